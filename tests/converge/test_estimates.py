"""The extrapolation and the distance between interfaces, on made-up levels."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from helpers.cases import CIRCLE, CUBE, SPHERE, SQUARE, problem
from sekerka._converge import topology
from sekerka._converge.estimate import estimate, numbers
from sekerka._converge.findings import assess
from sekerka._converge.position import apart, positions

SIZES = 0.5 ** np.arange(3)


def judged(errors, order):
    return estimate(numbers([7 + error for error in errors], 1e-9), order)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("levels", [2, 3, 4])
def test_a_pure_power_is_extrapolated_exactly(order, levels):
    errors = -0.1 * 0.5 ** (order * np.arange(levels))
    found = judged(errors, order)
    assert (found.extrapolated, *found.errors) == pytest.approx([7, *-errors])
    assert found.order == (None if levels == 2 else pytest.approx(order))
    assert ("assumed" in found.note) == (levels == 2)


@pytest.mark.parametrize("order", [1, 2])
def test_with_a_second_term_of_any_size_a_figure_is_right_or_missing(order):
    given = 0
    for angle in np.linspace(0, np.pi, 200):
        errors = 0.1 * (np.cos(angle) + np.sin(angle) * SIZES) * SIZES**order
        found = judged(errors, order)
        assert found.note or None not in found.errors
        for ours, true in zip(found.errors, abs(errors), strict=True):
            given += ours is not None
            # Only a level that hits the limit by luck may be judged too harshly.
            assert ours is None or (true / 2 < ours < 2 * max(true, abs(errors[1])))
    assert given > 400


@pytest.mark.parametrize("errors", [(0.1, 0.2, 0.4), (0.3, 0.2, 0.1), (1, -1, 1), (0.1, 0.1, 0.2)])
def test_levels_that_do_not_converge_get_no_figure(errors):
    found = judged(errors, 1)
    assert (found.order, found.extrapolated, found.errors) == (None, None, (None,) * 3)
    assert "do not converge" in found.note


@pytest.mark.parametrize("last", [0.02, 0.0201, 0.0199])
def test_two_levels_that_agree_by_chance_vouch_only_for_the_coarsest(last):
    found = judged((1, 0.02, last), 1)
    assert found.errors == (pytest.approx(0.98, rel=0.01), None, None)
    assert found.order is found.extrapolated is None and "no steady rate" in found.note


def test_rounding_shows_no_order():
    found = judged((4e-13, 2e-13, 1e-13), 1)
    assert found.order is None and max(found.errors) < 1e-12 and "rounding" in found.note


def round_front(dim, radius, vertices):
    entry = (CIRCLE if dim == 2 else SPHERE) | {"radius": radius, "vertices": vertices}
    return problem(entry, domain=(SQUARE if dim == 2 else CUBE) | {"fine": 16}).front


@pytest.mark.parametrize(("dim", "counts"), [(2, (30, 61, 123)), (3, (200, 642, 3074))])
def test_distances_are_between_the_smooth_shapes_and_extrapolate(dim, counts):
    errors = 0.02 * SIZES**2
    fronts = [round_front(dim, 2 + error, n) for error, n in zip(errors, counts, strict=True)]
    sag = fronts[0].edge_lengths.max() ** 2 / 16
    assert apart(fronts[0], round_front(dim, 2.02, counts[2])) < 0.03 * sag
    found = estimate(positions(fronts, 1e-9), 2)
    assert found.errors == pytest.approx(errors, rel=0.05)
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
        ).front
        for error, count in zip(errors, counts, strict=True)
    ]
    found = estimate(positions(fronts, 1e-9), 1)
    # The contact line is what errs most: by 1/sin θ times the error in the radius.
    assert found.errors == pytest.approx(errors / np.sin(np.arccos(0.45)), rel=0.15)
    assert np.linalg.norm(found.extrapolated - centre, axis=1) == pytest.approx(2, abs=0.003)
    assert (found.extrapolated[fronts[-1].sides > 0, -1] == -4).all()


def test_an_interface_that_swings_to_and_fro_is_not_extrapolated():
    fronts = [round_front(2, radius, 200) for radius in (2.04, 1.98, 2.01)]
    found = estimate(positions(fronts, 1e-9), 1)
    assert found.extrapolated is found.errors[-1] is None and "back" in found.note


def made_up(*places, energy=1.0, **events):
    entries = [CIRCLE | {"radius": 0.5, "center": [x, 0]} for x in places]
    front = problem(entries, domain=SQUARE | {"fine": 64}).front
    state = SimpleNamespace(_front=front, energy=energy, volume=1.0, volume_loss=0.0, step=1)
    return SimpleNamespace(state=state, events=Counter(events), folder="", h_f=1, seconds=0)


def test_topologies_are_compared_by_their_story_and_their_survivors():
    pair = made_up(-3, 3, vanish=1, remesh=2)
    assert topology.difference(pair, made_up(3, -3, vanish=1, remesh=5)) is None
    assert "2 and 3 components" in topology.difference(pair, made_up(-3, 1, 3))
    assert "not with the same" in topology.difference(pair, made_up(1, 3, vanish=1))
    for kind in ("merge", "land", "leave"):
        assert kind in topology.difference(pair, made_up(-3, 3, vanish=1, **{kind: 1}))


def test_a_coarse_level_of_another_topology_is_left_out_if_three_remain(tmp_path):
    runs = [made_up(0, energy=9.0), *(made_up(-3, 3, energy=7 + size) for size in SIZES)]
    found = assess(problem(), runs, 4, tmp_path).energy
    assert found.errors == (None, 1, 0.5, 0.25) and "levels 0 and 1 differ" in found.note
    assert assess(problem(), runs[:3], 3, tmp_path).energy.errors == (None,) * 3
