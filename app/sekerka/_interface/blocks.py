"""Matrices on the interface, as a block for each pair of neighbouring vertices.

The terms add to an array of such blocks, which serves for products as it is. For a preconditioner,
PETSc is handed the memory of its rows. Its own assembly would search for each entry, and begin anew
whenever surgery has changed the cells.
"""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Product
from sekerka._parallel import Comm
from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel
from sekerka_forms.triples import corner, dot


class Graph(NamedTuple):
    """Block e ties the own vertex `rows[e]` to the vertex `columns[e]`, which has the global
    number `numbers[columns[e]]`. Those of vertex k begin at `starts[k]`, and ascend.

    `places[j, a, b]` is the block of corners a and b of cell j, or −1 if a is another rank's.
    `diagonal[k]` ties k to itself.
    """

    starts: Ints
    rows: Ints
    columns: Ints
    places: Ints
    diagonal: Ints
    numbers: Ints

    @staticmethod
    def of(cells: Ints, count: int, numbers: Ints) -> "Graph":
        """The first `count` vertices are this rank's own."""
        return Graph(*_neighbours(cells, count), numbers)

    def zeros(self, *shape: int) -> Floats:
        return np.zeros((len(self.columns), *shape))

    def times(self, blocks: Floats, vectors: Floats) -> Floats:
        """The own rows of a product with a vector at each vertex, be it in the halo."""
        rows = blocks if blocks.ndim == 3 else blocks[:, None]
        return _product(self.starts, self.columns, rows, vectors).ravel()


class BlockMatrix(Product):
    """Its blocks have `d` rows and columns. The interface has `total` vertices."""

    def __init__(self, comm: Comm, graph: Graph, d: int, total: int) -> None:
        count = len(graph.diagonal)
        # PETSc keeps the columns of other ranks apart, and wants their global numbers.
        is_own, self._parts, arrays = graph.columns < count, [], []
        for is_taken, numbers in (is_own, graph.columns), (~is_own, graph.numbers[graph.columns]):
            blocks = np.flatnonzero(is_taken).astype(np.int32)
            starts = np.searchsorted(blocks, graph.starts)
            values = np.zeros(d * d * len(blocks))
            indices = _expanded(starts, numbers[blocks], d)
            self._parts.append((starts, blocks, values))
            arrays.append((*(x.astype(PETSc.IntType, copy=False) for x in indices), values))
        sizes = d * count, d * total
        csr = arrays[0] if comm.size == 1 else arrays
        super().__init__(PETSc.Mat().createAIJWithArrays((sizes, sizes), csr, d, comm))
        self.matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, True)  # spares each fill a poll

    def fill(self, blocks: Floats) -> None:
        for part in self._parts:
            _copy(blocks, *part)
        self.matrix.assemble()

    def destroy(self) -> None:
        super().destroy()
        self.matrix.destroy()


@kernel
def _product(starts: Ints, columns: Ints, blocks: Floats, vectors: Floats) -> Floats:
    height, entries = blocks.shape[1], blocks.reshape(-1, blocks.shape[2])
    rows = np.empty((len(starts) - 1, height))
    for k in range(len(rows)):
        x = y = z = 0.0
        for slot in range(starts[k], starts[k + 1]):
            vector, first = corner(vectors, columns[slot]), height * slot
            x += dot(corner(entries, first), vector)
            if height > 1:
                y += dot(corner(entries, first + 1), vector)
            if height > 2:
                z += dot(corner(entries, first + 2), vector)
        for p in range(height):
            rows[k, p] = (x, y, z)[p]
    return rows


@kernel
def _neighbours(cells: Ints, count: int) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    d = cells.shape[1]
    room = np.zeros(count + 1, dtype=np.int64)
    for vertex in cells.ravel():
        if vertex < count:
            room[vertex + 1] += d
    room = np.cumsum(room)
    found, sizes = np.empty(room[-1], dtype=np.int32), np.zeros(count + 1, dtype=np.int64)
    for j in range(len(cells)):
        for a in range(d):
            k = cells[j, a]
            for b in range(d if k < count else 0):
                end = room[k] + sizes[k + 1]
                slot = _place(found, room[k], end, cells[j, b])
                if slot == end or found[slot] != cells[j, b]:
                    for later in range(end, slot, -1):
                        found[later] = found[later - 1]
                    found[slot] = cells[j, b]
                    sizes[k + 1] += 1
    starts = np.cumsum(sizes)
    rows, columns = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.int32)
    diagonal = np.empty(count, dtype=np.int32)
    for k in range(count):
        for n in range(sizes[k + 1]):
            rows[starts[k] + n], columns[starts[k] + n] = k, found[room[k] + n]
        diagonal[k] = _place(columns, starts[k], starts[k + 1], k)
    places = np.full((len(cells), d, d), -1, dtype=np.int32)
    for j in range(len(cells)):
        for a in range(d):
            k = cells[j, a]
            for b in range(d if k < count else 0):
                places[j, a, b] = _place(columns, starts[k], starts[k + 1], cells[j, b])
    return starts, rows, columns, places, diagonal


@inlined
def _place(ascending: Ints, first: int, end: int, value: int) -> int:
    place = first
    for slot in range(first, end):  # counting beats a search that has to guess its branches
        place += ascending[slot] < value
    return place


@kernel
def _expanded(starts: Ints, columns: Ints, d: int) -> tuple[Ints, Ints]:
    new_starts = np.zeros(d * (len(starts) - 1) + 1, dtype=np.int32)
    new_columns, count = np.empty(d * d * len(columns), dtype=np.int32), 0
    for k in range(len(starts) - 1):
        for p in range(d):
            for slot in range(starts[k], starts[k + 1]):
                for q in range(d):
                    new_columns[count] = d * columns[slot] + q
                    count += 1
            new_starts[d * k + p + 1] = count
    return new_starts, new_columns


@in_place
def _copy(blocks: Floats, starts: Ints, taken: Ints, values: Floats) -> None:
    count = 0
    for k in range(len(starts) - 1):
        for p in range(blocks.shape[1]):
            for slot in range(starts[k], starts[k + 1]):
                for q in range(blocks.shape[2]):
                    values[count] = blocks[taken[slot], p, q]
                    count += 1
