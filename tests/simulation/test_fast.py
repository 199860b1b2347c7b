"""The variant "fast": its accuracy, its two theorems, and its company with the other features."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from mpi4py import MPI

import sekerka
from helpers.solver_cases import (
    ball,
    cube_front,
    last_state,
    random_matrices,
    small_case,
    small_front,
)
from sekerka._bulk.band import Band
from sekerka._bulk.refine import Mesher
from sekerka._bulk.space import create_space
from sekerka._coupling.exact import exact_coupling
from sekerka._coupling.matrix import couple
from sekerka._geometry.domain import Domain
from sekerka._interface.local import LocalInterface
from sekerka._setup.resolve import resolve
from sekerka._simulation import checks, scheme
from sekerka._simulation.prediction import extrapolated
from sekerka._verification.known import KNOWN

FAST = "scheme.variant=fast"


@pytest.mark.parametrize(
    ("time", "variant"),
    [({}, "fast"), ({"step": 0.01}, "paper"), ({"step": 0.01, "tolerance": 1e-3}, "fast")],
)
def test_only_fixed_steps_default_to_the_paper(time, variant):
    assert resolve(small_case(2, time={"end": 1, **time})).case.scheme.variant == variant


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("fraction", [0.0, 0.2, 0.5])
def test_the_kink_resists_a_flat_interface_as_in_one_dimension(dim, fraction):
    """On a face of a large cube, at the fraction ξ of a cell of size 1: ξ (1 − ξ)."""
    from sekerka._geometry.halve import halved
    from sekerka._geometry.validate import build_front

    cube = cube_front(dim, 2 + fraction)
    points, cells = cube.points, cube.cells
    for _ in range(3):
        points, (cells,) = halved(points, cells)
    front, comm = build_front(points, cells), MPI.COMM_SELF
    domain = Domain(np.array([[-4.0] * dim, [4.0] * dim]))
    space = create_space(comm, Mesher(comm, domain, 2, 8).build(front, Band(0, np.inf)), domain)
    local = LocalInterface(comm, front, domain.bounds)
    kinks = local.gathered(
        couple(local, front, local.part(front), space, exact_coupling(front, space.patch)).kinks
    )
    is_amid = (abs(front.points) < 1).sum(axis=1) == dim - 1
    assert is_amid.sum() >= 4 * dim
    assert kinks[is_amid] == pytest.approx(fraction * (1 - fraction), abs=1e-12)
    assert (kinks >= 0).all()


@pytest.mark.parametrize(("name", "gain"), [("ellipse", 10), ("circles", 10)])
def test_it_has_a_fraction_of_the_papers_error_in_fewer_steps(name, gain):
    known = KNOWN[name]()
    fast, paper = (
        last_state(sekerka.Case.from_dict(known.tables, [f"scheme.variant={variant}"]))
        for variant in ("fast", "paper")
    )
    assert gain * known.errors(fast)[2] < known.errors(paper)[2]
    assert fast.step < paper.step


@pytest.mark.parametrize("dim", [2, 3])
def test_its_steps_are_of_second_order(dim):
    """With vertices enough that their sliding, which changes a polygon's length, does not show."""

    def area(steps):
        settings = FAST, "time.end=0.32", f"time.step={0.32 / steps}", "domain.coarse=8"
        vertices = f"interface.0.vertices={48 if dim == 2 else 642}"
        return last_state(small_case(dim, *settings, vertices)).area

    coarse, middle, fine = map(area, (8, 16, 32))
    assert np.log2((coarse - middle) / (middle - fine)) > 1.7


@pytest.mark.parametrize("order", [1, 2])
def test_a_given_tolerance_errs_no_more_in_time_than_the_papers_scheme(order):
    def errors(variant):
        def area(**time):
            settings = f"scheme.variant={variant}", f"scheme.order={order}"
            settings += ("interface.0.vertices=192",)
            return last_state(small_case(2, *settings, time={"end": 0.3, **time})).area

        areas = np.array([area(tolerance=2e-3, measure=kind) for kind in ("worst", "typical")])
        return abs(areas - area(step=2e-3))

    assert (errors("fast") < (0.3 if order == 1 else 1.1) * errors("paper")).all()


FEATURES = {
    "plain": {},
    "kinetics": {"material": {"kinetic": 0.5}},
    "held": {"boundary": {"value": -1.5}},
    "crystal": {"anisotropy": {"preset": "cubic", "r": 9}},
    "poor": {"material": {"conductivity": 1, "conductivity_inside": 0.1}},
    "one-sided": {"material": {"conductivity_outside": 0}},
    "lumped": {"scheme": {"coupling": "lumped"}},
    "order 2": {"scheme": {"order": 2}},
    "paper's solver": {"solver": {"preset": "paper"}},
    "angle": {"boundary": {"contact_angle": 60}},
}


@pytest.mark.parametrize(
    ("dim", "feature"),
    [
        (d, name)
        for d in (2, 3)
        for name in FEATURES
        if d == 2 or name not in ("poor", "paper's solver")
    ],
)
def test_with_each_feature_it_keeps_both_theorems_and_agrees_with_the_paper(dim, feature):
    def run(**time):
        bounds = [[0.5 if feature == "angle" else -4] + [-4] * (dim - 1), [4] * dim]
        fine = 32 if dim == 2 else 12
        tables = {"domain": {"box": bounds, "fine": fine}, "time": {"end": 0.1, **time}}
        return list(sekerka.states(small_case(dim, **tables, **FEATURES[feature])))

    states, paper = run(), run(step=0.1 / 8)
    for old, new in pairwise(states):
        assert new.free_energy - new.surgery_energy <= old.free_energy
        assert feature == "held" or abs(new.volume_loss) < 1e-13
    assert [state.order for state in states].count(2) >= len(states) - 3
    ours, theirs = (
        each[0].free_energy - each[-1].free_energy + sum(state.surgery_energy for state in each[1:])
        for each in (states, paper)
    )
    assert ours == pytest.approx(theirs, rel=0.25)


@pytest.mark.parametrize("seed", range(6))
def test_its_first_order_step_obeys_the_energy_inequality_however_long(seed):
    random, dim = np.random.default_rng(seed), 2 + seed % 2
    anisotropy = {"matrices": random_matrices(random, dim, 2).tolist(), "r": (1, 4, 9)[seed % 3]}
    step = 10.0 ** (seed - 5)
    case = small_case(dim, FAST, anisotropy=anisotropy, time={"end": step, "step": step})
    old, new = sekerka.states(case)
    assert new.order == 1 and new.dissipation > 0 and abs(new.volume_loss) < 1e-13
    assert new.energy + step * new.dissipation <= old.energy * (1 + 1e-12)


def test_a_rough_solve_that_misses_the_inequality_is_carried_on(monkeypatch):
    seen, excess = [], checks.energy_excess

    def strict(physics, rule, solution, tolerance):
        seen.append(rule.accuracy)
        return 1.0 if rule.accuracy else excess(physics, rule, solution, tolerance)

    monkeypatch.setattr(checks, "energy_excess", strict)
    assert last_state(small_case(2, FAST, "time.end=0.01")).step == 1
    assert seen[0] > 0 == seen[-1]


def test_the_kink_is_part_of_the_bulks_loss_and_of_no_kinetics():
    """The reported dissipation alone pays for the energy, and the curvature is the shape's."""
    case = small_case(2, FAST, "time.step=2e-3", "time.end=0.06", "interface.0.vertices=96")
    *_, old, middle, new = sekerka.states(case)
    loss = (old.energy - new.energy) / (new.time - old.time)
    assert middle.dissipation == pytest.approx(loss, rel=0.005)
    assert new._front.masses @ new.curvature == pytest.approx(-2 * np.pi, rel=0.005)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_solvers_error_is_far_below_that_of_the_steps(dim, monkeypatch):
    def area(step):
        settings = FAST, "solver.preset=schur", "time.end=0.3", f"time.step={step}"
        return last_state(small_case(dim, *settings)).area

    rough = area(0.03)
    monkeypatch.setattr(scheme, "accuracy", lambda *_: 0.0)
    exact = area(0.03)
    assert 0 < abs(rough - exact) < 0.1 * abs(exact - area(0.0075))


@pytest.mark.parametrize("dim", [2, 3])
def test_a_prediction_turns_no_element_over_and_stays_in_the_box(dim):
    front = replace(small_front(dim), box=np.array([[-4.0] * dim, [4.0] * dim]))
    local = LocalInterface(MPI.COMM_SELF, front, front.box)
    is_tip = front.points[:, 0] == front.points[:, 0].max()
    for speed in (-0.1, 0.1, -3, 3):
        shifts = speed * front.vertex_normals * (is_tip | (abs(speed) < 1))[:, None]
        own = extrapolated(local, local.part(front), shifts[local.owned])
        ahead = front.moved_to(front.points + local.gathered(own))
        assert abs(ahead.points).max() < 4
        if abs(speed) < 1:
            moves = ((ahead.points - front.points) * front.vertex_normals).sum(axis=1)
            assert moves == pytest.approx((shifts * front.vertex_normals).sum(axis=1))
        else:
            assert ((ahead.area_normals * front.area_normals).sum(axis=1) > 0).all()


def test_one_uniform_mesh_serves_a_structure_that_fills_the_box():
    balls = [ball(1.2, *(2.0 * (2 * np.array(k) - 1))) for k in np.ndindex(2, 2, 2)]
    case = small_case(3, "domain.fine=12", interface=balls, time={"end": 0.01})
    assert {state.bulk_dofs for state in sekerka.states(case)} == {0, 13**3}
