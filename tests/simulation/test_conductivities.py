"""Two conductivities, and the one-sided problem."""

import numpy as np
import pytest
import pyvista

import sekerka
from helpers.measures import cell_volumes, volumes
from helpers.solver_cases import ELLIPSE, ball, last_state, small_case

ONLY_INSIDE, ONLY_OUTSIDE = {"conductivity_outside": 0}, {"conductivity_inside": 0}
TOPOLOGY = "scheme.topology=true", "scheme.remesh=true"


def kinds(states):
    return [event.kind for state in states for event in state.events if event.kind != "remesh"]


def test_equal_values_change_nothing():
    one = last_state(small_case(2, material={"conductivity": 3}))
    two = last_state(small_case(2, material={"conductivity_inside": 3, "conductivity_outside": 3}))
    assert np.array_equal(one.points, two.points)
    assert (one.dissipation, one.bulk_dofs) == (two.dissipation, two.bulk_dofs)


@pytest.mark.parametrize("key", ["conductivity_inside", "conductivity_outside"])
def test_results_are_continuous_at_both_ends_and_iterations_stay_few(key):
    def last(value):
        settings = "scheme.enrich=true", "solver.preset=schur", "time.end=0.02"
        return last_state(small_case(2, *settings, material={"conductivity": 1, key: value}))

    equal, near, zero = last(1), last(1 - 1e-7), last(0)
    assert abs(near.points - equal.points).max() < 1e-7
    assert abs(zero.points - equal.points).max() > 5e-3
    for tiny in map(last, (1e-6, 1e-30)):
        assert abs(tiny.points - zero.points).max() < 1e-6
        assert max(tiny.linear_iterations, zero.linear_iterations) <= 2 * equal.linear_iterations


@pytest.mark.parametrize("inside", [0, 0.5, 20])
def test_the_energy_falls_by_the_weighted_dissipation(inside):
    material = {"conductivity_inside": inside, "conductivity_outside": 2, "latent_heat": 3}
    step = 0.004 / max(inside, 2)
    case = small_case(2, material=material, time={"step": step, "end": 4 * step})
    *_, before, after = sekerka.states(case)
    spent = step * max(inside, 2) * after.dissipation
    assert 1 <= 3 * (before.energy - after.energy) / spent < 1.05


@pytest.mark.parametrize(
    "material", [ONLY_OUTSIDE, {"conductivity": 1, "conductivity_inside": 1e6}]
)
def test_a_circle_grows_alike_whatever_conducts_within_it(material):
    """With kinetics, in a held disc: R′ = (2 − 1/R) / (R ln(4/R) + β)."""
    case = small_case(
        2, "scheme.order=2", "time.step=0.05", "time.end=0.2",
        domain={"radius": 4, "coarse": 16, "fine": 32}, interface=[ball(1.5, 0, 0)],
        boundary={"value": -2}, material=material | {"kinetic": 0.5},
    )  # fmt: skip
    first, *_, last = (np.sqrt(state.volume / np.pi) for state in sekerka.states(case))
    middle = (first + last) / 2
    speed = (2 - 1 / middle) / (middle * np.log(4 / middle) + 0.5)
    assert (last - first) / 0.2 == pytest.approx(speed, rel=0.015)


def test_good_conductors_ripen_at_the_pace_of_the_poor_one_between_them():
    def last(inside):
        pair = [ball(1.4, -1.9, 0), ball(1, 1.9, 0.2)]
        settings = f"material.conductivity_inside={inside}", "scheme.enrich=true"
        settings += ("material.conductivity_outside=1",)
        return last_state(
            small_case(2, *settings, "time.step=0.05", "time.end=0.2", interface=pair)
        )

    equal, high, higher = last(1), last(1e4), last(1e6)
    assert volumes(higher)[1] - np.pi == pytest.approx(volumes(equal)[1] - np.pi, rel=0.03)
    assert volumes(higher)[1] == pytest.approx(volumes(high)[1], rel=1e-5)
    assert higher.linear_iterations <= 2 * equal.linear_iterations


FLATTENED = "anisotropy.matrices=[[[1, 0], [0, 0.3]]]"
APART = {
    "in the same cells": (2, [ball(1.5, -1.5, 0.1), ball(0.8, 0.81, 0.1)], ()),
    "specks": (2, [ELLIPSE, ball(0.02, 3.1, 3.07), ball(0.1, -3.1, 3)], TOPOLOGY),
    "anisotropic": (2, [ball(1.5, -2, 0), ball(0.6, 1, 0)], (FLATTENED,)),
    "in the same cells, 3d": (3, [ball(1.9, -1.8, 0, 0.1), ball(1.3, 1.6, 0.1, 0)], ()),
}  # fmt: skip


@pytest.mark.parametrize("name", APART)
def test_particles_that_alone_conduct_keep_their_volumes(name):
    dim, interface, settings = APART[name]
    case = small_case(dim, "time.end=0.02", *settings, interface=interface, material=ONLY_INSIDE)
    first, *_, last = sekerka.states(case)
    assert volumes(last) == pytest.approx(volumes(first), rel=1e-10)


@pytest.mark.parametrize(("order", "hole"), [(1, 0.27), (2, 0.5)])
def test_a_hole_that_closes_takes_its_volume_from_its_own_particle(order, hole):
    interface = [ball(1.6, -1.5, 0), ball(hole, -0.9, 0), ball(0.9, 1.6, 0)]
    time = {"step": 0.004 * order**2, "end": 0.02 * order**2}
    settings = f"scheme.order={order}", *TOPOLOGY
    case = small_case(2, *settings, interface=interface, material=ONLY_INSIDE, time=time)
    states = list(sekerka.states(case))
    first, last = volumes(states[0]), volumes(states[-1])
    assert kinds(states) == ["vanish"]
    assert last == pytest.approx({0: first[0] + first[1], 2: first[2]}, rel=1e-10)


def test_the_matrix_within_a_ring_is_cut_off_from_the_held_wall():
    interface = [ball(3, 0, 0), ball(2, 0, 0), ball(0.9, -0.6, 0), ball(0.3, 1.1, 0)]
    case = small_case(
        2, *TOPOLOGY, "time.step=0.005", interface=interface, material=ONLY_OUTSIDE,
        boundary={"value": -2},
    )  # fmt: skip
    states = list(sekerka.states(case))
    first, last = volumes(states[0]), volumes(states[-1])
    assert kinds(states) == ["vanish"]
    assert last[0] > first[0] + 0.5
    assert last[1] + last[2] == pytest.approx(first[1] + first[2] + first[3], rel=1e-10)


@pytest.mark.parametrize(
    ("dim", "material"),
    [
        (2, {}),
        (2, ONLY_INSIDE),
        (2, ONLY_OUTSIDE),
        (2, {"conductivity": 1, "conductivity_inside": 10}),
        (3, ONLY_INSIDE),
    ],
)
def test_a_half_against_the_wall_moves_as_the_whole_does_at_order_two(dim, material):
    def fall(half):
        kind, count = ("ellipse", 64) if dim == 2 else ("ellipsoid", 362)
        body = {"shape": kind, "size": [6, 3.6, 3.6][:dim], "vertices": count}
        domain = {"box": [[-4 * (not half)] + [-4] * (dim - 1), [4] * dim], "coarse": 4}
        tables = {"boundary": {"contact_angle": 90}} if half else {}
        case = small_case(
            dim, "scheme.order=2", "time.step=0.02", f"time.end={0.04 if dim == 2 else 0.02}",
            domain=domain | {"fine": 32 if dim == 2 else 8}, interface=[body], material=material,
            **tables,
        )  # fmt: skip
        first, *_, last = sekerka.states(case)
        assert last.order == 2
        assert abs(last.volume_loss) < 1e-13
        return 1 - last.energy / first.energy

    assert fall(half=True) == pytest.approx(fall(half=False), rel=0.01 if dim == 2 else 0.1)


def layer(*settings, **tables):
    """The enclosed phase fills y < 0, and a drop of it sits on the side xmax."""
    film = {"shape": "polygon", "corners": [[-5, -5], [5, -5], [5, 0.1], [-5, 0.1]]}
    interface = [film, ball(1, 4, 2.2)]
    return small_case(2, "boundary.contact_angle=90", *settings, interface=interface, **tables)


def test_a_layer_on_a_held_side_grows_through_itself_and_a_drop_beyond_does_not():
    held = {"value": -2, "on": "ymin"}
    first, *_, last = sekerka.states(layer(boundary=held, material=ONLY_INSIDE))
    grown = last.volume - first.volume
    assert grown == pytest.approx(8 * (np.sqrt(4.1**2 + 2 * 2 * 0.03) - 4.1), rel=2e-3)
    assert min(map(abs, volumes(last).values())) == pytest.approx(
        min(map(abs, volumes(first).values())), rel=1e-10
    )


def beside_a_held_side(body):
    """A layer on the side ymin makes the value count. The body is less than a cell from ymax."""
    film = {"shape": "polygon", "corners": [[-5, -5], [5, -5], [5, -3], [-5, -3]]}
    held = {"contact_angle": 90, "value": -1, "on": ["ymin", "ymax"]}
    time = {"step": 1e-5, "end": 1e-5}
    return small_case(2, interface=[film, body], material=ONLY_INSIDE, boundary=held, time=time)


def test_a_held_side_does_not_feed_a_thin_tip_across_a_gap():
    needle = {"shape": "ellipse", "size": [0.5, 3], "center": [0.61, 2.4]}
    first, last = map(volumes, sekerka.states(beside_a_held_side(needle)))
    assert last[1] == pytest.approx(first[1], rel=1e-10)
    with pytest.raises(sekerka.SimulationError, match="too coarse.*wall where u is held"):
        last_state(beside_a_held_side(ball(0.03, 1.1, 3.85)))


REFUSED = {
    "both 0": lambda: small_case(2, material=ONLY_INSIDE | ONLY_OUTSIDE),
    "conductivity_inside": lambda: small_case(2, material={"conductivity_inside": -1}),
    "enrich = false cannot": lambda: small_case(2, "scheme.enrich=false", material=ONLY_INSIDE),
    '"lumped" cannot': lambda: small_case(2, "scheme.coupling=lumped", material=ONLY_INSIDE),
    "only the outer phase": lambda: small_case(2, boundary={"value": 1}, material=ONLY_INSIDE),
    "outer phase touches": lambda: layer(boundary={"value": 1, "on": "ymax"}, material=ONLY_INSIDE),
    "only the enclosed": lambda: layer(boundary={"value": 1, "on": "ymin"}, material=ONLY_OUTSIDE),
}


@pytest.mark.parametrize("words", REFUSED)
def test_what_cannot_work_is_refused_with_the_reason(words):
    with pytest.raises(sekerka.InputError, match=words):
        last_state(REFUSED[words]())


def test_a_resumed_run_agrees_and_keeps_its_conductivities(tmp_path):
    case = small_case(2, "scheme.order=2", "time.end=0.02", material=ONLY_OUTSIDE)
    sekerka.run(case, out=tmp_path)
    with pytest.raises(sekerka.InputError, match="conductivity_inside cannot change"):
        sekerka.resume(tmp_path, overrides=["material.conductivity_inside=1"])
    resumed = sekerka.resume(tmp_path, overrides=["time.end=0.03"]).state
    whole = last_state(small_case(2, "scheme.order=2", material=ONLY_OUTSIDE))
    assert abs(resumed.points - whole.points).max() < 1e-8


@pytest.mark.parametrize("material", [ONLY_INSIDE, ONLY_OUTSIDE])
def test_there_is_no_potential_where_nothing_conducts(tmp_path, material):
    state = sekerka.run(small_case(2, "time.end=0.01", material=material), out=tmp_path).state
    bulk = pyvista.read(tmp_path / "snapshots" / "bulk_000001.vtu")
    area = cell_volumes(bulk.points[:, :2], bulk.cell_connectivity.reshape(-1, 3)).sum()
    assert (area if material is ONLY_INSIDE else 64 - area) == pytest.approx(state.volume, rel=5e-3)
    assert np.isfinite(bulk["u"]).all()
    u = state.potential
    x, y, _ = u.function_space.tabulate_dof_coordinates().T
    is_inside = np.hypot((x - 0.3) / 2, y - 0.1) < 1
    assert (np.isfinite(u.x.array) == (is_inside == (material is ONLY_INSIDE))).mean() > 0.99


def test_pieces_share_their_volume_once_they_merge_and_a_third_keeps_its_own():
    pair = [{"shape": "ellipse", "size": [1, 3.4], "center": [x, 0]} for x in (-1.66, -0.34)]
    case = small_case(
        2, *TOPOLOGY, "time.step=0.03", "time.end=0.15",
        interface=[*pair, ball(0.5, 1.6, 0)], material=ONLY_INSIDE,
    )  # fmt: skip
    states = list(sekerka.states(case))
    first, last = volumes(states[0]), volumes(states[-1])
    assert len(first) == 3
    assert "merge" in kinds(states)
    assert last.pop(2) == pytest.approx(first[2], rel=1e-10)
    assert sum(last.values()) == pytest.approx(first[0] + first[1], rel=1e-10)
