"""The patch of the interface that one rank works on."""

from functools import cached_property
from weakref import ref

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Halo
from sekerka._geometry.cells import touching
from sekerka._geometry.curve import owners, z_keys
from sekerka._geometry.front import Front
from sekerka._interface.blocks import BlockMatrix, Graph
from sekerka._parallel import Comm, concatenate, reduce
from sekerka._sparse import check_indices
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import lumped, swept_normals
from sekerka_forms.sweep import swept_volumes

_IMBALANCE = 1.3  # is worth it if no component is then shared between ranks


class LocalInterface:
    """A rank owns the `count` vertices in its stretch of the curve through the domain's `bounds`,
    and has all the `cells` that touch them. These index its `vertices`: its own, then its halo.

    Vertex k of the whole has the row `rows[k]` in a vector or matrix. All this holds for as long as
    the interface keeps its cells. Methods that give more than own values are collective.
    """

    def __init__(self, comm: Comm, front: Front, bounds: Floats) -> None:
        self.comm, self.dim, self._all_cells = comm, front.dim, ref(front.cells)
        ranks, self.is_decoupled = _ranks(front, comm.size, bounds)
        is_mine = ranks == comm.rank
        owned = np.flatnonzero(is_mine)
        self.owned = owned[np.argsort(z_keys(front.points[owned], bounds))]
        self.count, self.total = len(owned), len(front.points)
        self.rows = np.empty(self.total, dtype=np.int32)
        self._counts = np.bincount(ranks, minlength=comm.size)
        self.rows[concatenate(comm, self.owned, self._counts)] = np.arange(self.total)

        cells = front.cells.compress(touching(front.cells, is_mine), axis=0)
        halo = np.unique(cells[~is_mine[cells]])
        self.vertices = np.append(self.owned, halo[np.argsort(self.rows[halo])])
        slots = np.empty(self.total, dtype=np.int64)
        slots[self.vertices] = np.arange(len(self.vertices))
        cells = slots[cells]
        self.cells = cells.take(np.argsort(cells[:, 0]), axis=0)
        self._halo = Halo(comm, self.count, self.rows[self.vertices[self.count :]])
        self.scalars = self.count, self.total
        self.vectors = self.dim * self.count, self.dim * self.total

    def fits(self, front: Front) -> bool:
        return front.cells is self._all_cells()

    def part(self, front: Front) -> Front:
        """Its masses and vertex normals are those of the whole at this rank's own vertices."""
        points = front.points.take(self.vertices, axis=0)
        return front.like(points, self.cells, front.labels[self.vertices])

    def with_halo(self, own: Floats) -> Floats:
        return own if self.comm.size == 1 else np.concatenate([own, self._halo.fetch(own)])

    def update_halo(self, values: Floats) -> None:
        if self.comm.size > 1:
            values[self.count :] = self._halo.fetch(values[: self.count])

    def gathered(self, own: Floats) -> Floats:
        """Values for all vertices of the whole."""
        whole = own if self.comm.size == 1 else concatenate(self.comm, own, self._counts)
        return whole.take(self.rows, axis=0)

    def sums(self, groups: Ints, own: Floats, count: int) -> Floats:
        """Over all vertices, in so many groups."""
        return reduce(self.comm, np.bincount(groups, own, count).astype(float))

    def lump(self, per_cell: Floats) -> Floats:
        """Deal a vector of each cell equally to its vertices, and give those of our own."""
        return lumped(self.cells, per_cell, len(self.vertices))[: self.count]

    def swept(self, part: Front, moved: Front) -> Floats:
        """The volume that each own vertex sweeps in a move that keeps the rim on the wall."""
        (points, cells), shifts = part.charted, moved.points - part.points
        normals = self.lump(swept_normals(points, part.chart.spread(shifts), cells))
        return swept_volumes(normals, shifts[: self.count])

    @cached_property
    def graph(self) -> Graph:
        graph = Graph.of(self.cells, self.count, self.rows[self.vertices])
        check_indices(self.comm, self.dim**2 * len(graph.columns), self.vectors[1])
        return graph

    def matrix(self, size: int) -> BlockMatrix:
        """With so many rows and columns for each vertex."""
        return BlockMatrix(self.comm, self.graph, size, self.total)

    def along(self, vectors: Floats, matrix: PETSc.Mat) -> PETSc.Mat:
        """A matrix with a row for each vertex, times the vertex's vector: d rows for each."""
        first, end = matrix.getOwnershipRange()
        starts = np.arange(self.vectors[0] + 1, dtype=PETSc.IntType)
        columns = np.repeat(np.arange(first, end, dtype=PETSc.IntType), self.dim)
        weights = PETSc.Mat().createAIJ(
            (self.vectors, self.scalars), csr=(starts, columns, vectors.ravel()), comm=self.comm
        )
        product = weights.matMult(matrix)
        weights.destroy()
        return product

    def destroy(self) -> None:
        self._halo.destroy()


def _ranks(front: Front, size: int, bounds: Floats) -> tuple[Ints, bool]:
    """That of each vertex, and whether each rank has whole components only.

    Then the ranks' blocks of the interface's matrix are independent.
    """
    ranks = owners(front, size, bounds)
    if size == 1 or len(front.identities) < size:
        return ranks, size == 1
    component = front.component_of_vertex
    sizes = np.bincount(component)
    order = np.argsort(np.bincount(component, ranks) / sizes, stable=True)
    dealt = np.empty(len(sizes), dtype=np.int32)
    dealt[order] = (np.cumsum(sizes[order]) - sizes[order] / 2) * size / len(ranks)
    is_fair = bool(np.bincount(dealt, sizes).max() <= _IMBALANCE * len(ranks) / size)
    return (dealt[component] if is_fair else ranks), is_fair
