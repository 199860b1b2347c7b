"""Assemble element matrices of the interface into a PETSc matrix.

PETSc can do that from a list of entries, but sorts the list anew whenever surgery has changed the
elements, which takes longer than a step.
"""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from sekerka._parallel import Comm
from sekerka_forms.kernel import Floats, Ints, inlined, kernel


class Graph(NamedTuple):
    """Row k has the neighbours `columns[starts[k] : starts[k + 1]]`, with itself among them.

    Corner a of element j is in row `rows[j, a]`, or −1 if it is another rank's. Corner b is its
    neighbour number `places[j, a, b]`, and row k is its own neighbour number `diagonal[k]`.
    """

    starts: Ints
    columns: Ints
    rows: Ints
    places: Ints
    diagonal: Ints

    @staticmethod
    def of(rows: Ints, numbers: Ints, count: int, first: int) -> "Graph":
        """`numbers` are the corners' global ones, and this rank has `count` from `first` on."""
        starts, columns, places, diagonal = _neighbours(rows, numbers, count, first)
        return Graph(starts, columns, rows, places, diagonal)


class Pattern:
    """For `height` rows and d columns at each vertex."""

    def __init__(self, graph: Graph, height: int) -> None:
        self._graph, self._shape = graph, (height, graph.rows.shape[1])
        expanded = _expanded(graph.starts, graph.columns, *self._shape)
        self._csr = tuple(indices.astype(PETSc.IntType, copy=False) for indices in expanded)

    def matrix(self, comm: Comm, rows: tuple[int, int], columns: tuple[int, int]) -> PETSc.Mat:
        matrix = PETSc.Mat().create(comm)
        matrix.setSizes((rows, columns))
        matrix.setBlockSizes(*self._shape)
        matrix.setType(PETSc.Mat.Type.AIJ)
        matrix.setPreallocationCSR(self._csr)
        return matrix

    def fill(self, matrix: PETSc.Mat, elements: Floats, vertices: Floats | None) -> None:
        height, d = self._shape
        vertices = np.empty((0, height, d)) if vertices is None else vertices
        values = _summed(self._graph, elements.reshape(-1, d, height, d, d), vertices)
        matrix.setValuesCSR(*self._csr, values)
        matrix.assemble()


@kernel
def _neighbours(rows: Ints, numbers: Ints, count: int, first: int) -> tuple[Ints, Ints, Ints, Ints]:
    d = rows.shape[1]
    room = np.zeros(count + 2, dtype=np.int64)
    for row in rows.ravel():
        room[row + 1] += d * (row >= 0)
    room = np.cumsum(room)
    found, sizes = np.empty(room[-1], dtype=np.int64), np.zeros(count + 1, dtype=np.int64)
    for j in range(len(rows)):
        for a in range(d):
            k = rows[j, a]
            for b in range(d if k >= 0 else 0):
                end = room[k] + sizes[k + 1]
                slot = _place(found, room[k], end, numbers[j, b])
                if slot == end or found[slot] != numbers[j, b]:
                    for later in range(end, slot, -1):
                        found[later] = found[later - 1]
                    found[slot] = numbers[j, b]
                    sizes[k + 1] += 1
    starts = np.cumsum(sizes)
    columns, diagonal = np.empty(starts[-1], dtype=np.int64), np.empty(count, dtype=np.int64)
    for k in range(count):
        for n in range(sizes[k + 1]):
            columns[starts[k] + n] = found[room[k] + n]
        diagonal[k] = _place(columns, starts[k], starts[k + 1], first + k) - starts[k]
    places = np.zeros((len(rows), d, d), dtype=np.int64)
    for j in range(len(rows)):
        for a in range(d):
            k = rows[j, a]
            for b in range(d if k >= 0 else 0):
                slot = _place(columns, starts[k], starts[k + 1], numbers[j, b])
                places[j, a, b] = slot - starts[k]
    return starts, columns, places, diagonal


@inlined
def _place(ascending: Ints, first: int, end: int, value: int) -> int:
    while first < end and ascending[first] < value:
        first += 1
    return first


@kernel
def _expanded(starts: Ints, columns: Ints, height: int, d: int) -> tuple[Ints, Ints]:
    new_starts = np.zeros(height * (len(starts) - 1) + 1, dtype=np.int32)
    new_columns, count = np.empty(height * d * len(columns), dtype=np.int32), 0
    for row in range(len(new_starts) - 1):
        for slot in range(starts[row // height], starts[row // height + 1]):
            for q in range(d):
                new_columns[count] = d * columns[slot] + q
                count += 1
        new_starts[row + 1] = count
    return new_starts, new_columns


@kernel
def _summed(graph: Graph, elements: Floats, vertices: Floats) -> Floats:
    starts, columns, rows, places, diagonal = graph
    _, d, height, _, _ = elements.shape
    values = np.zeros(height * d * len(columns))
    for j in range(len(rows)):
        for a in range(d):
            k = rows[j, a]
            for p in range(height if k >= 0 else 0):
                row = height * starts[k] + p * (starts[k + 1] - starts[k])
                for b in range(d):
                    for q in range(d):
                        values[d * (row + places[j, a, b]) + q] += elements[j, a, p, b, q]
    for k in range(len(vertices)):
        for p in range(height):
            row = height * starts[k] + p * (starts[k + 1] - starts[k])
            for q in range(d):
                values[d * (row + diagonal[k]) + q] += vertices[k, p, q]
    return values
