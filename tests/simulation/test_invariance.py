"""Changes of the input that must change nothing but the units or the numbering of the result."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from helpers.solver_cases import ELLIPSE, ELLIPSOID, last_state, random_matrices, small_case
from sekerka._geometry.front import Front
from sekerka._setup.resolve import resolve
from sekerka._simulation.loop import Simulation


def run(problem):
    with Simulation(problem, MPI.COMM_WORLD) as simulation:
        while not simulation.finished:
            simulation.advance()
        return simulation.state


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("dim", [2, 3])
def test_renumbering(dim, order):
    problem, random = resolve(small_case(dim, f"scheme.order={order}")), np.random.default_rng(0)
    front = problem.front
    shuffle = random.permutation(len(front.points))
    cells = random.permutation(np.argsort(shuffle)[front.cells])
    other = replace(problem, front=Front(front.points[shuffle], cells, front.labels))
    assert abs(run(other).points - run(problem).points[shuffle]).max() < 1e-8


@pytest.mark.parametrize("dim", [2, 3])
def test_turning_shape_and_anisotropy_by_a_symmetry_of_the_mesh(dim):
    matrices = random_matrices(np.random.default_rng(1), dim, 2)
    problem = resolve(small_case(dim, anisotropy={"matrices": matrices.tolist(), "r": 3}))
    turn = -np.eye(2) if dim == 2 else np.roll(np.eye(3), 1, axis=0)
    front = problem.front.moved_to(problem.front.points @ turn.T)
    turned = replace(problem, front=front, matrices=turn @ matrices @ turn.T)
    assert abs(run(turned).points - run(problem).points @ turn.T).max() < 1e-8


def test_any_rotation_in_a_disc_changes_no_more_than_the_mesh_error():
    domain = {"radius": 4, "coarse": 16, "fine": 64}
    problem = resolve(small_case(2, "scheme.order=2", "time.end=0.1", domain=domain))
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    turned = replace(problem, front=problem.front.moved_to(problem.front.points @ turn.T))
    assert abs(run(turned).points - run(problem).points @ turn.T).max() < 1e-3


@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e3, 0), (1, 1e5)])
@pytest.mark.parametrize(
    ("dim", "order", "round_wall"), [(2, 1, False), (2, 2, True), (3, 2, False)]
)
@pytest.mark.parametrize(("variant", "leeway"), [("paper", 1e-8), ("fast", 1e-3)])
def test_scaling_and_shifting(dim, order, round_wall, scale, shift, variant, leeway):
    """A rough solve may be off by a tenth of time.tolerance, and rounding decides how."""

    def state(s, c):
        shape = (ELLIPSE if dim == 2 else ELLIPSOID) | {"scale": s, "translate": [c] * dim}
        box = {"box": [[c - 4 * s] * dim, [c + 3.7 * s] * dim]}
        wall = {"radius": 4 * s, "center": [c] * dim} if round_wall else box
        return last_state(
            small_case(
                dim,
                f"scheme.order={order}",
                f"scheme.variant={variant}",
                domain=wall | {"coarse": 5, "fine": 40 if dim == 2 else 10},
                interface=[shape],
                material={"kinetic": 0.1 * s},
                boundary={"value": -2 / s},
                time={"end": 0.02 * s**3, "step": 0.01 * s**3, "tolerance": 0.01 * s},
            )
        )

    plain, other = state(1, 0), state(scale, shift)
    assert (other.step, other.bulk_dofs) == (plain.step, plain.bulk_dofs)
    assert abs((other.points - shift) / scale - plain.points).max() < leeway
    assert other.energy / scale ** (dim - 1) == pytest.approx(plain.energy, rel=leeway)
    dissipation = other.dissipation / scale ** (dim - 4)
    assert dissipation == pytest.approx(plain.dissipation, rel=10 * leeway)
    assert other.velocity * scale**2 == pytest.approx(plain.velocity, abs=100 * leeway)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_identity_matrix_is_isotropy_however_it_is_split(dim):
    isotropic = last_state(small_case(dim))
    halves = [(np.eye(dim) / 2 ** (2 / 3)).tolist()] * 2
    for anisotropy in ({"matrices": [np.eye(dim).tolist()]}, {"matrices": halves, "r": 3}):
        state = last_state(small_case(dim, anisotropy=anisotropy))
        assert abs(state.points - isotropic.points).max() < 1e-9
        assert state.energy == pytest.approx(state.area, rel=1e-12)


def test_material_constants_only_set_the_unit_of_time():
    material = {"surface_tension": 3, "conductivity": 5, "latent_heat": 1.5}
    faster = last_state(small_case(2, material=material, time={"end": 0.003, "step": 0.001}))
    plain = last_state(small_case(2))
    assert abs(faster.points - plain.points).max() < 1e-9
    assert faster.potential.x.array == pytest.approx(3 * plain.potential.x.array, abs=1e-6)
    assert faster.curvature == pytest.approx(plain.curvature, abs=1e-6)
