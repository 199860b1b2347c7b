"""The extrapolation and the distance between interfaces, on made-up levels."""

from collections import Counter
from copy import deepcopy
from types import SimpleNamespace

import numpy as np
import pytest

from helpers.cases import CIRCLE, CUBE, SPHERE, SQUARE, problem
from sekerka._converge import topology
from sekerka._converge.estimate import estimate, numbers
from sekerka._converge.findings import assess
from sekerka._converge.levels import stages
from sekerka._converge.position import apart, positions
from sekerka._pictures.laws import tip_speed

SIZES = 0.5 ** np.arange(3)
INSCRIBED = {"scheme": {"variant": "paper"}}


def staged(in_time, in_space):
    """The errors of all stages, from the two parts of each level's."""
    return np.array([in_space[level] + in_time[steps] for level, steps in stages(len(in_time))])


def judged(in_time, in_space, gains=(2, 2), obstacle=""):
    return estimate(numbers(7 + staged(in_time, in_space), 1e-9), gains, obstacle)


def assert_bars(bars, errors, most):
    assert (abs(errors) <= bars).all() and (bars <= most * abs(errors)).all()


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("levels", [2, 3, 4])
def test_a_pure_power_is_extrapolated_exactly(order, levels):
    errors = -0.1 * 0.5 ** (order * np.arange(levels))
    found = judged(errors / 4, 3 * errors / 4, (2**order,) * 2)
    assert found.extrapolated == pytest.approx(7)
    assert_bars(found.errors, errors, 1.51 if levels > 2 else 4)
    assert found.order == (None if levels == 2 else pytest.approx(order))
    assert ("assumed" in found.note) == found.is_bound == (levels == 2)


def test_errors_in_time_and_space_that_cancel_do_not_hide_each_other():
    in_time, in_space = 0.4 * SIZES**2, -0.2 * SIZES  # levels 1 and 2 differ by just 0.025
    found = judged(in_time, in_space, (4, 2))
    assert found.extrapolated == pytest.approx(7) and not found.is_bound
    assert_bars(found.time_errors, in_time, 1.51)
    assert_bars(found.space_errors, in_space, 1.51)
    same = judged(0.2 * SIZES, -0.2 * SIZES)
    assert max(same.differences) < 1e-12 and min(same.errors) > 0.01 and same.time_errors[0] > 0.2


@pytest.mark.parametrize("order", [1, 2])
def test_with_a_second_term_of_any_size_the_bars_nearly_always_hold(order):
    holds = []
    for angle in np.linspace(0, np.pi, 200):
        errors = 0.1 * (np.cos(angle) + np.sin(angle) * SIZES) * SIZES**order
        holds.append(abs(errors) <= judged(0 * SIZES, errors, (2**order,) * 2).errors)
    assert np.mean(holds, axis=0).min() > 0.9


@pytest.mark.parametrize(
    ("errors", "why"),
    [
        ((1, -0.5, 0.25), "no steady rate"),
        ((1, 0.2, 0.2), "no steady rate"),
        ((1, 0.2, 0.1999), "no steady rate"),
        ((0.1, 0.2, -0.1), "do not shrink"),
    ],
)
def test_levels_that_show_no_order_get_a_bound(errors, why):
    found = judged(0 * SIZES, errors)
    assert found.is_bound and found.order is found.extrapolated is None and why in found.note
    assert_bars(found.errors, np.array(errors), 8)


@pytest.mark.parametrize("obstacle", ["", "the topologies differ"])
def test_slow_convergence_is_bounded_and_none_is_named(obstacle):
    for ratio in (1.25, 1.4, 1.5):
        errors = ratio ** -np.arange(3.0)
        assert_bars(
            judged(0 * SIZES, errors, obstacle=obstacle).errors * np.array(1.001), errors, 2
        )
    assert "in doubt" in judged(0 * SIZES, 0.7 ** -np.arange(3.0), obstacle=obstacle).note


@pytest.mark.parametrize("middle", [0.0440, 0.0460])
def test_two_changes_that_are_about_equal_are_far_from_the_end(middle):
    errors = np.array([0.06, middle, 0.03])
    assert_bars(judged(np.zeros(3), errors).errors, errors, 3)


def test_rounding_shows_no_order():
    found = judged(0 * SIZES, 4e-13 * SIZES)
    assert found.order is None and max(found.errors) < 1e-12 and "rounding" in found.note


def test_the_tips_speed_is_the_late_slope_however_the_steps_crowd():
    times = 8 * np.linspace(0, 1, 300) ** 4
    assert tip_speed(times, times**2) == pytest.approx(2 * 7, rel=1e-4)
    assert tip_speed(times[:1], times[:1]) is None


def by_mesh(fronts):
    """For levels that have no error in time."""
    return positions([fronts[level] for level, _ in stages(len(fronts))], 1e-9)


def round_front(dim, radius, vertices):
    entry = (CIRCLE if dim == 2 else SPHERE) | {"radius": radius, "vertices": vertices}
    return problem(entry, domain=(SQUARE if dim == 2 else CUBE) | {"fine": 16}, **INSCRIBED).front


@pytest.mark.parametrize(("dim", "counts"), [(2, (30, 61, 123)), (3, (200, 642, 3074))])
def test_distances_are_between_the_smooth_shapes_and_extrapolate(dim, counts):
    errors = 0.02 * SIZES**2
    fronts = [round_front(dim, 2 + error, n) for error, n in zip(errors, counts, strict=True)]
    sag = fronts[0].edge_lengths.max() ** 2 / 16
    assert apart(fronts[0], round_front(dim, 2.02, counts[2])) < 0.03 * sag
    found = estimate(by_mesh(fronts), (4, 4))
    assert_bars(found.errors, errors, 1.6)
    assert np.linalg.norm(found.extrapolated, axis=1) == pytest.approx(2, abs=1e-4)


@pytest.mark.parametrize(("dim", "counts"), [(2, (61, 121, 241)), (3, (642, 2562, 10242))])
def test_caps_on_the_wall_extrapolate_to_their_sphere_and_stay_on_the_wall(dim, counts):
    shape, box = (CIRCLE, SQUARE) if dim == 2 else (SPHERE, CUBE)
    centre, errors = [0] * (dim - 1) + [-4.9], 0.04 * SIZES
    fronts = [
        problem(
            shape | {"radius": 2 + error, "center": centre, "vertices": count},
            domain=box | {"fine": 16},
            boundary={"contact_angle": 60},
            **INSCRIBED,
        ).front
        for error, count in zip(errors, counts, strict=True)
    ]
    found = estimate(by_mesh(fronts), (2, 2))
    # The contact line is what errs most: by 1/sin θ times the error in the radius.
    assert_bars(found.errors, errors / np.sin(np.arccos(0.45)), 1.8)
    assert np.linalg.norm(found.extrapolated - centre, axis=1) == pytest.approx(2, abs=0.003)
    assert (found.extrapolated[fronts[-1].sides > 0, -1] == -4).all()


def test_an_interface_that_swings_to_and_fro_is_not_extrapolated():
    fronts = [round_front(2, radius, 200) for radius in (2.04, 1.98, 2.01)]
    found = estimate(by_mesh(fronts), (2, 2))
    assert found.extrapolated is None and found.is_bound and found.errors[-1] > 0.01


def made_up(*places, **events):
    entries = [CIRCLE | {"radius": 0.5, "center": [x, 0]} for x in places]
    front = problem(entries, domain=SQUARE | {"fine": 64}).front
    state = SimpleNamespace(_front=front, _whole=None, volume=1.0, volume_loss=0.0, step=1)
    state.euler_characteristic = len(places)
    return SimpleNamespace(state=state, events=Counter(events), h_f=1, seconds=0)


def test_topologies_are_compared_by_their_story_and_their_survivors():
    pair = made_up(-3, 3, vanish=1, remesh=2)
    assert topology.difference(pair, made_up(3, -3, vanish=1, remesh=5)) is None
    assert "2 and 3 components" in topology.difference(pair, made_up(-3, 1, 3))
    assert "not with the same" in topology.difference(pair, made_up(1, 3, vanish=1))
    for kind in ("merge", "land", "leave"):
        assert kind in topology.difference(pair, made_up(-3, 3, vanish=1, **{kind: 1}))


def test_a_coarse_level_of_another_topology_spoils_no_order_if_three_remain(tmp_path):
    one, two, runs = made_up(0), made_up(-3, 3), []
    for k, stage in enumerate(stages(4)):
        run, energy = deepcopy(two if stage.level else one), 7 + 0.5**stage.level
        run.stage, run.folder = stage, tmp_path / str(k)
        run.state.energy = run.state.area = energy
        run.folder.mkdir()
        if k:
            rows = f"step,time,advance,x,y,z\n0,0,0,0,0,0\n1,2,{2 * energy},0,0,0\n"
            (run.folder / "tip.csv").write_text(rows)
        runs.append(run)
    found = assess(problem(), runs, 4, tmp_path)
    assert (found.energy.extrapolated, found.energy.order) == pytest.approx((7, 1))
    assert found.interface.errors[0] is None and "differ in topology" in found.interface.note
    assert (found.tip_speed.extrapolated, found.tip_advance.extrapolated) == pytest.approx((7, 14))
    assert found.rows[0]["error_tip_speed"] is found.mean_radius is None
    found = assess(problem(), runs[:5], 3, tmp_path).energy
    assert found.is_bound and "differ in topology" in found.note
    assert_bars(found.errors, SIZES, 1.5)
