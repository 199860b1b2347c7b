"""Build the bulk mesh: coarse far from the interface, fine in a band around it."""

import dolfinx
import numpy as np
from mpi4py import MPI

from sekerka._bulk import coarse
from sekerka._bulk.band import Band
from sekerka._bulk.distribute import create_mesh, rebalance
from sekerka._bulk.periodic import matching
from sekerka._geometry.distance import within
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, share
from sekerka_forms.kernel import Floats, Ints

# The longest edge of a fine cell is √d h_f, and the shortest that must still be split is 2 h_f.
_LONGEST = 1.0613
# Plaza's refinement compares edge lengths, and lets the vertex numbers or the rounding break a tie.
# So we refine a copy of the domain in which neither has a say. For a box that is the lattice of
# unit cubes, where all is exact and the result is the paper's mesh. Other meshes are sheared a bit.
_SHEAR = 1e-9 * np.array([[1.37, 2.91, 0.53], [0.0, 3.79, 4.61], [0.0, 0.0, 7.19]])
_EARLY_REACH = 0.7713
_IMBALANCE = 1.05
_MOST_PASSES = 64


class Mesher:
    """Builds meshes of one domain. DOLFINx can't coarsen, so each starts from the coarse mesh.

    A mesh depends on the geometry alone, and not on the number of ranks.
    """

    def __init__(
        self,
        comm: Comm,
        domain: Domain,
        coarse_cells: int,
        fine_cells: int,
        wall: Front | None = None,
    ) -> None:
        """The cells that a scaffold's `wall` cuts are fine too."""
        self.comm, self.domain, self._wall = comm, domain, wall
        self.cell_size, dim = domain.size / domain.reached(coarse_cells, fine_cells), domain.dim
        self._passes = _MOST_PASSES
        # A point p of the copy stands for origin + chart p.
        self._origin, self._chart = np.zeros(dim), np.eye(dim) + _SHEAR[:dim, :dim]
        if domain.cells is None:
            self._divisions, self._passes = domain.divisions(coarse_cells, fine_cells)
            self._origin = domain.bounds[0]
            self._chart = np.diag(np.ptp(domain.bounds, axis=0) / self._divisions)
        self._bounds = (domain.bounds - self._origin) / np.diag(self._chart)  # of the copy
        self._limit = _LONGEST * np.sqrt(domain.dim) * self.cell_size
        self._start: dolfinx.mesh.Mesh | None = None

    def build(self, front: Front, band: Band) -> dolfinx.mesh.Mesh:
        """Split the long edges near `front`, pass by pass.

        A box needs one pass for each halving. More would only tidy the band's outer rim, at the
        cost of the largest mesh again.
        """
        if band.grading == np.inf:
            mesh = self._coarse_mesh(self._passes)
            mesh.geometry.x[:, : front.dim] = self._positions(mesh.geometry.x)
            return mesh
        mesh = start = self._start = self._start or self._coarse_mesh()
        for _ in range(self._passes):
            edges, lengths = self._edges_to_split(mesh, front, band)
            if self.comm.allreduce(len(edges)) == 0:
                break
            if self.comm.size > 1 and (balanced := self._balance(mesh, edges, lengths)) is not mesh:
                mesh = balanced
                edges, _ = self._edges_to_split(mesh, front, band)
            # The default partitioner leaks a communicator at each call on one rank.
            mesh, _, _ = dolfinx.mesh.refine(mesh, edges, None, dolfinx.mesh.RefinementOption.none)
        if mesh is start:
            self._start = None
        mesh.geometry.x[:, : front.dim] = self._positions(mesh.geometry.x)
        return mesh

    def _coarse_mesh(self, halvings: int = 0) -> dolfinx.mesh.Mesh:
        comm, domain = self.comm, self.domain
        if domain.points is None or domain.cells is None:
            points, cells = coarse.lattice_part(comm, self._divisions * 2**halvings)
            points /= 2**halvings
        else:
            points = domain.points[share(len(domain.points), comm)]
            points = _transformed(points, np.linalg.inv(self._chart))
            cells = domain.cells[share(len(domain.cells), comm)]
        return create_mesh(comm, points, cells)

    def _positions(self, points: Floats) -> Floats:
        return self._origin + _transformed(points, self._chart)

    def _edges_to_split(
        self, mesh: dolfinx.mesh.Mesh, front: Front, band: Band
    ) -> tuple[Ints, Floats]:
        """The long edges whose diametral balls reach the band, and their lengths.

        The diametral balls of a simplex's edges cover it, so no piece of interface is missed.
        """
        topology, dim = mesh.topology, front.dim
        topology.create_entities(1)
        node_of_vertex = np.empty(len(mesh.geometry.x), dtype=np.int32)
        node_of_vertex[topology.connectivity(dim, 0).array] = mesh.geometry.dofmaps[0].ravel()
        x = self._positions(mesh.geometry.x[node_of_vertex])
        tails, heads = topology.connectivity(1, 0).array.reshape(-1, 2).T
        lengths = np.sqrt(sum((axis[heads] - axis[tails]) ** 2 for axis in x.T))
        long = np.flatnonzero(lengths > self._limit)
        # Before the last pass we reach further, so that the next one starts from regular cells.
        radii = np.where(lengths[long] > 2 * self._limit, _EARLY_REACH, 0.5)
        reach = band.width + lengths[long] * (radii + band.grading / self._limit)
        middles = (x[tails[long]] + x[heads[long]]) / 2
        near: Ints = long[within(front, middles, reach)]
        if self._wall is not None:
            near = np.union1d(
                near, long[within(self._wall, middles, 1.013 * radii * lengths[long])]
            )
        if (torus := self.domain.torus) is not None:
            lattice = mesh.geometry.x[node_of_vertex]
            squares = np.asarray(sum((axis[heads] - axis[tails]) ** 2 for axis in lattice.T))
            near = matching(self.comm, torus, mesh, near, (x[tails] + x[heads]) / 2, squares)
        return near.astype(np.int32), lengths[near]

    def _balance(self, mesh: dolfinx.mesh.Mesh, edges: Ints, lengths: Floats) -> dolfinx.mesh.Mesh:
        """Share out the cells by the number that each will turn into, while they are still few."""
        dim, topology = self.domain.dim, mesh.topology
        halvings = np.ceil(np.log2(lengths / self._limit))
        gain = np.zeros(topology.connectivity(1, 0).num_nodes)
        gain[edges] = (2**dim - 1) * 2 ** ((dim - 1) * (halvings - 1))
        of_cells = topology.connectivity(dim, 1).array.reshape(-1, dim * (dim + 1) // 2)
        weights = 1 + gain[of_cells].mean(axis=1)
        mine = float(weights.sum())
        mean = self.comm.allreduce(mine) / self.comm.size
        if self.comm.allreduce(mine, MPI.MAX) <= _IMBALANCE * mean:
            return mesh
        return rebalance(self.comm, mesh, weights, self._bounds)


def _transformed(points: Floats, matrix: Floats) -> Floats:
    """Not by BLAS, whose rounding of a point may depend on its place in the array."""
    return np.column_stack(
        [sum(w * x for w, x in zip(row, points.T, strict=False)) for row in matrix]
    )
