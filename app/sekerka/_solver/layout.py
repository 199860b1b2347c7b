"""How the interface's unknowns, and the work of assembling them, are shared among the ranks."""

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Product
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, concatenate
from sekerka._solver.pattern import Graph, Pattern
from sekerka._sparse import check_indices
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.normals import lumped

_IMBALANCE = 1.3  # is worth it if no component is then shared between ranks


class Layout:
    """Each rank owns a compact set of vertices, and assembles all the elements that touch them.

    It holds for as long as the interface keeps its elements, and so do its matrices' patterns.
    """

    def __init__(self, comm: Comm, front: Front) -> None:
        self.comm, self.dim, self._all_cells = comm, front.dim, front.cells
        count = len(front.points)
        # The search tree lists elements so that neighbours are close. Keeping components together
        # too leaves the ranks' blocks of S as good as independent.
        elements = front.tree.items[
            np.argsort(front.component_of_cell[front.tree.items], stable=True)
        ]
        visits = front.cells[elements].ravel()
        self._order = visits[np.sort(np.unique(visits, return_index=True)[1])]
        self.rows = np.empty(count, dtype=np.int64)
        self.rows[self._order] = np.arange(count)

        ends, self.is_decoupled = _ends(np.bincount(front.component_of_vertex), comm.size)
        mine = slice(*ends[comm.rank : comm.rank + 2])
        self.owned = self._order[mine]
        is_mine = (mine.start <= self.rows) & (self.rows < mine.stop)
        self.elements = elements[is_mine[front.cells[elements]].any(axis=1)]
        self.cells = front.cells[self.elements]
        self._slots = np.where(is_mine, self.rows - mine.start, -1)[self.cells]
        self.scalars = (len(self.owned), count)
        self.vectors = (self.dim * len(self.owned), self.dim * count)

        graph = Graph.of(self._slots, self.rows[self.cells], len(self.owned), mine.start)
        check_indices(comm, self.dim**2 * len(graph.columns), self.vectors[1])
        self._patterns = {height: Pattern(graph, height) for height in (1, self.dim)}
        self.sweep = Product(self._patterns[1].matrix(comm, self.scalars, self.vectors))
        self.tangent = self._patterns[self.dim].matrix(comm, self.vectors, self.vectors)

    def fits(self, front: Front) -> bool:
        return front.cells is self._all_cells

    def replicate(self, owned: Floats) -> Floats:
        """Values for all vertices, from each rank's own."""
        whole = owned if self.comm.size == 1 else concatenate(self.comm, owned)
        return whole.take(self.rows, axis=0)

    def spread(self, owned: Floats) -> Floats:
        """An array over all vertices that has this rank's values, and zeros elsewhere."""
        whole = np.zeros((len(self.rows), *owned.shape[1:]))
        whole[self.owned] = owned
        return whole

    def assemble(self, terms: Floats, weights: Floats) -> Floats:
        """Sum vectors [j, ℓ, a, p] of this rank's elements, by weights [j, ℓ], at its vertices."""
        return _sum_at(self._slots, terms, weights, len(self.owned))

    def lump(self, per_element: Floats) -> Floats:
        """Deal a vector [j, p] of each element equally to its vertices."""
        return lumped(self._slots, per_element, len(self.owned))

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

    def fill(self, matrix: PETSc.Mat, elements: Floats, vertices: Floats | None = None) -> None:
        """Set `sweep`, `tangent` or a copy, from element matrices [j, a, p, b, q] (for `sweep`
        with no p) and any [k, p, q] of this rank's vertices."""
        self._patterns[matrix.getBlockSizes()[0]].fill(matrix, elements, vertices)

    def destroy(self) -> None:
        self.sweep.destroy()
        self.sweep.matrix.destroy()
        self.tangent.destroy()


def _ends(sizes: Ints, ranks: int) -> tuple[list[int], bool]:
    """Where the ranks' vertices begin and end, and whether each rank has whole components only."""
    borders = np.append(0, np.cumsum(sizes))
    even = borders[-1] * np.arange(ranks + 1) // ranks
    nearest = borders[np.searchsorted((borders[1:] + borders[:-1]) / 2, even)]
    is_fair = bool(np.diff(nearest).max() <= _IMBALANCE * borders[-1] / ranks)
    return (nearest if is_fair else even).tolist(), is_fair


@kernel
def _sum_at(slots: Ints, terms: Floats, weights: Floats, count: int) -> Floats:
    d = slots.shape[1]
    sums = np.zeros((count, d))
    for j in range(len(slots)):
        for a in range(d):
            if slots[j, a] >= 0:
                for ell in range(weights.shape[1]):
                    for p in range(d):
                        sums[slots[j, a], p] += weights[j, ell] * terms[j, ell, a, p]
    return sums
