"""Sparse matrices as lists of entries, and their sum over the ranks as a PETSc matrix.

SciPy's classes do the same, but their checks take longer than a small problem's whole step.
"""

from typing import NamedTuple

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from sekerka._errors import SimulationError
from sekerka._parallel import MOST_INDEX, Comm, concatenate, reduce, sent
from sekerka_forms.kernel import Floats, Ints, kernel

_SHORT_ROW = 96  # up to here, sorting by insertion is the quickest
_ROUNDING = 1e-11  # of the largest entry in a row

type Csr = tuple[Ints, Ints, Floats]  # compressed rows: their starts, columns and values


class Entries(NamedTuple):
    """Entries in the same place add up."""

    rows: Ints
    columns: Ints
    values: Floats

    def take(self, which: np.ndarray) -> "Entries":
        return Entries(self.rows[which], self.columns[which], self.values[which])

    def renumbered(self, rows: Ints, columns: Ints) -> "Entries":
        return Entries(rows[self.rows], columns[self.columns], self.values)

    def transposed(self) -> "Entries":
        return Entries(self.columns, self.rows, self.values)

    def row_sums(self, height: int) -> Floats:
        return np.bincount(self.rows, self.values, height).astype(float)

    def times(self, x: Floats, height: int) -> Floats:
        return self._replace(values=self.values * x[self.columns]).row_sums(height)

    def merged(self, shape: tuple[int, int]) -> "Entries":
        """One entry for each place, row by row."""
        rows, columns = (indices.astype(np.int32, copy=False) for indices in self[:2])
        return Entries(*_merge(rows, columns, self.values, *shape))


def joined(parts: list[Entries]) -> Entries:
    return Entries(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def check_indices(comm: Comm, entries: int, rows: int) -> None:
    """For a matrix with so many `rows` in all, and `entries` on this rank. Collective.

    The set-up has refused what starts too large, but a run can grow.
    """
    if rows > MOST_INDEX:
        raise SimulationError(
            f"a matrix would have {rows:,} rows, and 32-bit indices end at {MOST_INDEX:,}: "
            "lower domain.fine"
        )
    if (most := reduce(comm, np.array([entries], np.int64), MPI.MAX)[0]) > MOST_INDEX:
        raise SimulationError(
            f"one rank would hold {most:,} entries of a matrix, and 32-bit indices end at "
            f"{MOST_INDEX:,}: use more ranks"
        )


def distribute(comm: Comm, part: Entries, owned: tuple[int, int]) -> PETSc.Mat:
    """The sum of the ranks' parts, which have global indices.

    `owned` says how many rows and columns of the sum belong to this rank.
    """
    ends = np.cumsum(concatenate(comm, np.array([owned]), np.ones(comm.size, np.int64)), axis=0)
    (first, left), (end, right) = (ends[comm.rank] - owned).tolist(), ends[comm.rank].tolist()
    if comm.size > 1:
        foreign = part.take(np.flatnonzero((part.rows < first) | (part.rows >= end)))
        owners = np.searchsorted(ends[:-1, 0], foreign.rows, side="right")
        got = sent(comm, np.column_stack(foreign), owners).T
        part = joined([part, Entries(got[0].astype(np.int64), got[1].astype(np.int64), got[2])])
    rows, columns = (part.rows - first).astype(np.int32), part.columns.astype(PETSc.IntType)
    csr = _compress(rows, columns, part.values, owned[0])
    check_indices(comm, csr[0][-1], int(ends[-1].max()))
    csr = csr[0].astype(PETSc.IntType), *csr[1:]
    return PETSc.Mat().createAIJWithArrays(
        tuple(zip(owned, ends[-1].tolist(), strict=True)),
        csr if comm.size == 1 else _parted(*csr, left, right),
        comm=comm,
    )


@kernel
def _parted(starts: Ints, columns: Ints, values: Floats, left: int, right: int) -> tuple[Csr, Csr]:
    """As PETSc keeps a rank's rows: the columns from `left` to `right` apart from the others."""
    inner = int(np.count_nonzero((columns >= left) & (columns < right)))
    outer = len(columns) - inner
    own = np.zeros_like(starts), np.empty(inner, columns.dtype), np.empty(inner)
    others = np.zeros_like(starts), np.empty(outer, columns.dtype), np.empty(outer)
    inner = outer = 0
    for row in range(len(starts) - 1):
        for k in range(starts[row], starts[row + 1]):
            if left <= columns[k] < right:
                own[1][inner], own[2][inner], inner = columns[k] - left, values[k], inner + 1
            else:
                others[1][outer], others[2][outer], outer = columns[k], values[k], outer + 1
        own[0][row + 1], others[0][row + 1] = inner, outer
    return own, others


@kernel
def without_zeros(
    starts: Ints, columns: Ints, values: Floats, rows: int
) -> tuple[Ints, Ints, Floats]:
    """Right angles make half the entries of a box's matrix zero. They would slow each product."""
    new_starts = np.zeros(rows + 1, dtype=np.int64)
    new_columns, new_values = np.empty(starts[rows], np.int32), np.empty(starts[rows])
    count = 0
    for row in range(rows):
        largest = 0.0
        for entry in range(starts[row], starts[row + 1]):
            largest = max(largest, abs(values[entry]))
        for entry in range(starts[row], starts[row + 1]):
            if abs(values[entry]) > _ROUNDING * largest:
                new_columns[count], new_values[count] = columns[entry], values[entry]
                count += 1
        new_starts[row + 1] = count
    return new_starts, new_columns[:count], new_values[:count]


@kernel
def grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """The positions of key k are `order[starts[k] : starts[k + 1]]`."""
    starts = np.zeros(count + 2, dtype=np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    order = np.empty(len(keys), dtype=np.int64)
    for entry in range(len(keys)):
        order[starts[keys[entry] + 1]] = entry
        starts[keys[entry] + 1] += 1
    return starts[:-1], order


@kernel
def _merge(
    rows: Ints, columns: Ints, values: Floats, height: int, width: int
) -> tuple[Ints, Ints, Floats]:
    starts, order = grouped(rows, height)
    new_rows, new_columns, sums = np.empty_like(rows), np.empty_like(columns), np.empty_like(values)
    slots, count = np.full(width, -1), 0
    for row in range(height):
        first = count
        for k in range(starts[row], starts[row + 1]):
            column = columns[order[k]]
            if slots[column] < first:
                slots[column], new_rows[count], new_columns[count] = count, row, column
                sums[count] = 0.0
                count += 1
            sums[slots[column]] += values[order[k]]
    return new_rows[:count], new_columns[:count], sums[:count]


@kernel
def _compress(rows: Ints, columns: Ints, values: Floats, height: int) -> tuple[Ints, Ints, Floats]:
    """Compressed rows, each with its columns ascending and once only. Rows beyond go."""
    starts, order = grouped(
        np.where((rows < 0) | (rows > height), np.int32(height), rows), height + 1
    )
    new_starts = np.zeros(height + 1, dtype=np.int64)
    new_columns, sums, count = np.empty_like(columns), np.empty_like(values), 0
    for row in range(height):
        first, end = starts[row], starts[row + 1]
        gap = 1
        while end - first > _SHORT_ROW and 9 * gap < end - first:
            gap = 3 * gap + 1
        while gap:  # Shell's sort
            for k in range(first + gap, end):
                entry, slot = order[k], k
                while slot >= first + gap and columns[order[slot - gap]] > columns[entry]:
                    order[slot] = order[slot - gap]
                    slot -= gap
                order[slot] = entry
            gap //= 3
        for k in range(first, end):
            if k == first or columns[order[k]] != new_columns[count - 1]:
                new_columns[count], sums[count] = columns[order[k]], 0.0
                count += 1
            sums[count - 1] += values[order[k]]
        new_starts[row + 1] = count
    return new_starts, new_columns[:count], sums[:count]
