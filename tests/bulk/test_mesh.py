import numpy as np
import pytest
from mpi4py import MPI

import sekerka
from helpers.measures import cell_volumes
from helpers.solver_cases import box, cube_front, small_case, small_front, space_around
from sekerka._algebra import Product
from sekerka._bulk.distribute import deal
from sekerka._bulk.enrichment import enrich
from sekerka._geometry.distance import distances
from sekerka._geometry.domain import Domain


def sizes(points, cells):
    """The side of the cube that so many cells would fill."""
    dim = points.shape[1]
    return (cell_volumes(points, cells) * (2 if dim == 2 else 6)) ** (1 / dim)


@pytest.mark.parametrize(("dim", "fine"), [(2, 128), (3, 32)])
def test_cells_are_fine_at_the_interface_and_coarse_far_from_it(dim, fine):
    front = cube_front(dim, 0.4, center=1.93)
    patch = space_around(front, fine).patch
    size, is_inside = sizes(patch.points, patch.cells), abs(patch.points - 1.93).max(axis=1) < 0.4
    is_cut = is_inside[patch.cells].any(axis=1) & ~is_inside[patch.cells].all(axis=1)
    assert size[is_cut] == pytest.approx(8 / fine)
    assert size.max() > 2
    assert cell_volumes(patch.points, patch.cells).sum() == pytest.approx(8**dim)


def test_the_fine_band_follows_the_interface_and_is_kept_between_steps():
    case = small_case(2, "domain.fine=64", "time.end=0.6", "interface.size=[7, 1.5]")
    unknowns = []
    for state in list(sekerka.states(case))[1:]:
        points, cells, _ = state._potential.piece()
        touching = distances(state._front, points[cells].mean(axis=1))[0] < 0.03
        assert sizes(points, cells)[touching] == pytest.approx(1 / 8)
        unknowns.append(state.bulk_dofs)
    assert 2 <= np.count_nonzero(np.diff(unknowns)) <= len(unknowns) / 4


def test_a_long_box_gets_cells_that_are_nearly_square():
    domain = Domain(np.array([[-4, -0.7], [4, 0.7]]))
    patch = space_around(cube_front(2, 0.3), 100, domain=domain).patch
    edges = np.linalg.norm(
        patch.points[patch.cells] - patch.points[patch.cells[:, [1, 2, 0]]], axis=2
    )
    assert (edges.max(axis=1) / edges.min(axis=1)).max() < 2
    assert sizes(patch.points, patch.cells).min() <= 8 / 100
    assert cell_volumes(patch.points, patch.cells).sum() == pytest.approx(8 * 1.4)


@pytest.mark.parametrize("dim", [2, 3])
def test_split_cells_form_a_conforming_mesh_with_nodes_on_the_interface(dim):
    front = small_front(dim)
    plain = space_around(front, 16)
    space = enrich(MPI.COMM_WORLD, plain, front)
    points = space.patch.points
    assert distances(front, points[plain.owned :])[0].max() < 1e-12
    cells = np.vstack([np.delete(plain.patch.cells, space.split.near, axis=0), space.patch.cells])
    assert cell_volumes(points, cells).sum() == pytest.approx(8**dim)
    facets = np.vstack([np.delete(np.sort(cells), i, axis=1) for i in range(dim + 1)])
    facets, counts = np.unique(facets, axis=0, return_counts=True)
    on_wall = (abs(points[facets].mean(axis=1)) == 4).any(axis=1)
    assert (counts == np.where(on_wall, 1, 2)).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_the_enriched_matrix_integrates_the_gradient_on_the_split_cells(dim):
    front = small_front(dim)
    plain = space_around(front, 8)
    space = enrich(MPI.COMM_WORLD, plain, front)
    coefficients = np.random.default_rng(0).normal(size=space.owned)
    values, points = space.split.cuts.values(coefficients[space.numbers]), space.patch.points
    cells = np.vstack([np.delete(plain.patch.cells, space.split.near, axis=0), space.patch.cells])
    rises = values[cells[:, 1:]] - values[cells[:, :1]]
    gradients = np.linalg.solve(points[cells[:, 1:]] - points[cells[:, :1]], rises[..., None])
    expected = cell_volumes(points, cells) @ (gradients**2).sum(axis=(1, 2))
    assert coefficients @ Product(space.stiffness)(coefficients) == pytest.approx(expected)


def test_dealing_gives_each_rank_an_equal_weight():
    class FourRanks:
        """One process that holds all the cells, and deals them for four."""

        size = 4
        allreduce, Allreduce = MPI.COMM_SELF.allreduce, MPI.COMM_SELF.Allreduce

    random = np.random.default_rng(0)
    centres, weights = random.normal(size=(5000, 3)), random.uniform(1, 50, 5000)
    loads = np.bincount(deal(FourRanks(), centres, weights, box(3).bounds), weights)
    assert loads == pytest.approx(np.full(4, weights.sum() / 4), rel=0.01)


def test_building_meshes_leaks_no_communicator():
    def next_free_handle():
        spare = [MPI.COMM_WORLD.Dup() for _ in range(40)]
        highest = max(comm.py2f() & 0xFFFF for comm in spare)
        for comm in spare:
            comm.Free()
        return highest

    case = small_case(2, "solver.preset=paper", "scheme.conserve_volume=false", "time.end=0.6")
    kept, handles = [], []
    for state in sekerka.states(case):
        kept.append(state)
        if state.step in (5, 60):
            handles.append(next_free_handle())
    assert handles[1] - handles[0] < 20
