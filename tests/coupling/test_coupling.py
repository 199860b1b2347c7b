import numpy as np
import pytest
from mpi4py import MPI
from scipy.sparse import csr_array

from helpers.solver_cases import box, cube_front, small_front, space_around
from sekerka._bulk.enrichment import enrich
from sekerka._coupling.exact import exact_coupling
from sekerka._coupling.lumped import lumped_coupling
from sekerka._equations.bulk_flow import BulkMesh
from sekerka._equations.frame import Frame
from sekerka._equations.rule import Rule
from sekerka._equations.transport import Transport
from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._interface.local import LocalInterface


def awkward_fronts(dim):
    """On facets, edges and vertices of the mesh; a hair beside them; and on its diagonal planes."""
    yield cube_front(dim, 2.0)
    for hair in (1e-16, 3e-15, -1e-12, 1e-9):
        yield cube_front(dim, 1.0, hair)
    cube = cube_front(dim, 1.0)
    yield cube.moved_to(
        cube.points + 4e-16 * np.random.default_rng(0).normal(size=cube.points.shape)
    )
    turn = np.eye(dim)
    turn[:2, :2] = [[1, 1], [-1, 1]]
    yield cube.moved_to(cube.points @ turn)
    yield small_front(dim)


def matrix(entries, front, patch):
    shape = len(front.points), len(patch.points)
    return csr_array((entries.values, (entries.rows, entries.columns)), shape)


def times_mass(front, values):
    """⟨χ_k, v⟩ for the linear interpolant v of the values."""
    d, local = front.dim, values[front.cells]
    moments = front.measures[:, None] * (local + local.sum(axis=1, keepdims=True)) / (d * (d + 1))
    return np.bincount(front.cells.ravel(), moments.ravel())


@pytest.mark.parametrize("dim", [2, 3])
def test_each_piece_counts_once_and_linear_functions_are_exact(dim):
    slope = np.array([0.3, -1.1, 0.7])[:dim]
    for front in awkward_fronts(dim):
        plain = space_around(front, 16)
        for patch in (plain.patch, enrich(MPI.COMM_WORLD, plain, front).patch):
            exact, linear = matrix(exact_coupling(front, patch), front, patch), patch.points @ slope
            assert exact.sum(axis=1) == pytest.approx(front.masses, rel=1e-11)
            assert exact @ linear == pytest.approx(
                times_mass(front, front.points @ slope), abs=1e-10
            )
            assert exact.data.min() > -1e-12
        lumped = matrix(lumped_coupling(MPI.COMM_WORLD, front, plain.patch), front, plain.patch)
        assert lumped.sum(axis=1) == pytest.approx(front.masses, rel=1e-12)
        expected = front.masses * (front.points @ slope)
        assert lumped @ (plain.patch.points @ slope) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_kink_within_elements_is_integrated_exactly(dim):
    """|x| is linear on each cell, and kinks within the sides of the cube [−1, 1.6]^d."""
    front = cube_front(dim, 1.3, center=0.3)
    patch = space_around(front, 16).patch
    ends, sides = (1 + 1.6) * 2.6 ** (dim - 1), 2 * (dim - 1) * 2.6 ** (dim - 2) * (1 + 1.6**2) / 2
    integral = (matrix(exact_coupling(front, patch), front, patch) @ abs(patch.points[:, 0])).sum()
    assert integral == pytest.approx(ends + sides, rel=1e-12)


def test_an_interface_outside_the_mesh_is_noticed():
    inside = cube_front(2, 1.0)
    space, beyond = (
        space_around(inside, 16),
        Front(inside.points + 3.5, inside.cells, inside.labels),
    )
    local = LocalInterface(MPI.COMM_WORLD, beyond, box(2).bounds)
    for exact in (True, False):
        with pytest.raises(StepFailure, match="does not cover"):
            Transport().in_step(Frame(Rule(beyond, 1, True), local, 1), BulkMesh(space, 0.5, exact))
