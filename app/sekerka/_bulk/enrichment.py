"""Extra unknowns that let the bulk space kink at the interface.

Each cut edge gets the hat function of its cut point on the split cells. The old hat functions stay
as they are, so A keeps its entries, and gains rows and columns.
"""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import destroy, nest
from sekerka._bulk.cuts import EDGES, cut_fractions, split_cells
from sekerka._bulk.nearby import nearby_cells, nearby_pieces
from sekerka._bulk.patch import Patch
from sekerka._bulk.space import Space
from sekerka._geometry.front import Front
from sekerka._parallel import Comm
from sekerka._sparse import Entries, distribute, joined
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.simplex import diffusion_matrices


@dataclass(frozen=True, eq=False)
class CutPoints:
    """Cut point k is number `first` + k, and lies on the edge between the points `ends[k]`.

    There a function is its own coefficient plus the `shares[k]` of its values at those ends.
    """

    first: int
    ends: Ints
    shares: Floats

    def values(self, coefficients: Floats) -> Floats:
        values = coefficients.copy()
        values[self.first :] += (self.shares * values[self.ends]).sum(axis=1)
        return values

    def on_coefficients(self, entries: Entries, height: int) -> Entries:
        """A matrix that acts on values, as one that acts on coefficients."""
        rows, columns, values = entries.take(entries.columns >= self.first)
        cut = columns - self.first
        parts = [
            Entries(rows, ends[cut], values * shares[cut])
            for ends, shares in zip(self.ends.T, self.shares.T, strict=True)
        ]
        return joined([entries, *parts]).merged((height, self.first + len(self.ends)))


@dataclass(frozen=True, eq=False)
class EnrichedSpace(Space):
    """A rank's unknowns are those of `plain`, then its extra ones, and `stiffness` is nested so.

    `patch` has only the cells `near` the interface, split where they are cut. Its points are those
    of `plain`, then the cut points. All this is as in the `split`.
    """

    split: "Split"

    @property
    def plain(self) -> Space:
        return self.split.plain

    @property
    def candidates(self) -> tuple[Ints, Ints]:
        return self.split.candidates

    def on_coefficients(self, entries: Entries, height: int) -> Entries:
        return self.split.cuts.on_coefficients(entries, height)

    def pieces(self, coefficients: Floats) -> tuple[Floats, Ints, Ints]:
        return self.split.cuts.values(coefficients), self.split.near, self.patch.cells


@dataclass(frozen=True, eq=False)
class Split:
    """An `EnrichedSpace` that has no matrix yet. `extra` numbers the cut points on their own."""

    plain: Space
    patch: Patch
    numbers: Ints
    owned: int
    extra: Ints
    near: Ints
    cuts: CutPoints
    candidates: tuple[Ints, Ints]

    def space(self, stiffness: PETSc.Mat) -> EnrichedSpace:
        common = self.patch, self.numbers, self.owned, self.plain.held, stiffness, None, None
        return EnrichedSpace(*common, self.plain.nodes, self)


def enrich(comm: Comm, plain: Space, front: Front) -> EnrichedSpace:
    """The space `plain` with a kink along `front`, for equal conductivities."""
    split = split_along(comm, plain, front)
    rows = _extra_rows(split.patch, split.cuts.first)
    rows = split.cuts.on_coefficients(rows, len(split.extra))
    return split.space(nested(comm, split, plain.stiffness, rows))


def split_along(comm: Comm, plain: Space, front: Front) -> Split:
    """Split the cells that `front` cuts, and number the cut points."""
    points, count = plain.patch.points, len(plain.patch.points)
    starts, found = nearby_cells(front, plain.patch)
    is_near = np.zeros(len(plain.patch.cells), dtype=bool)
    is_near[found] = True
    near = np.flatnonzero(is_near)
    cells, edges = plain.patch.cells[near], EDGES[front.dim]

    fractions = cut_fractions(front, plain.patch, near, starts, found)
    cell, edge = np.nonzero(fractions > 0)
    keys = cells[cell, edges[edge, 0]].astype(np.int64) * count + cells[cell, edges[edge, 1]]
    keys, first, which = np.unique(keys, return_index=True, return_inverse=True)
    (tails, heads), t = np.divmod(keys, max(count, 1)), fractions[cell[first], edge[first]]
    new_points = np.full(fractions.shape, -1, dtype=np.int32)
    new_points[cell, edge] = count + which
    cut_points = (1 - t[:, None]) * points[tails] + t[:, None] * points[heads]
    pieces, first_pieces = split_cells(cells, edges, new_points)
    weights = plain.patch.weights
    weights = None if weights is None else np.repeat(weights[near], np.diff(first_pieces))
    patch = Patch.in_global_order(np.vstack([points, cut_points]), pieces, weights)
    cuts = CutPoints(
        count, np.column_stack([tails, heads]).astype(np.int32), np.column_stack([1 - t, t])
    )
    candidates = nearby_pieces(front, patch, starts, (np.cumsum(is_near) - 1)[found], first_pieces)

    ends = plain.stiffness.getOwnershipRanges()[1:].astype(np.int64)
    extra, owned = _number_edges(comm, plain.numbers[tails], plain.numbers[heads], ends)
    extra_ends = np.cumsum(comm.allgather(owned))
    numbers = np.concatenate(
        [
            plain.numbers + np.append(0, extra_ends)[np.searchsorted(ends, plain.numbers, "right")],
            extra + ends[np.searchsorted(extra_ends, extra, "right")],
        ]
    )
    return Split(plain, patch, numbers, plain.owned + owned, extra, near, cuts, candidates)


def nested(comm: Comm, split: Split, block: PETSc.Mat, rows: Entries) -> PETSc.Mat:
    """The matrix with this `block` for the old unknowns, and these `rows` for the cut points."""
    plain, extra, count = split.plain, split.extra, split.cuts.first
    owned = split.owned - plain.owned
    is_old = rows.columns < count
    old = rows.take(is_old & ~np.isin(rows.columns, plain.held))
    mixed = distribute(comm, old.renumbered(extra, plain.numbers), (owned, plain.owned))
    new = rows.take(~is_old)
    new = new._replace(columns=new.columns - count)
    own = distribute(comm, new.renumbered(extra, extra), (owned, owned))
    mirrored = mixed.transpose(PETSc.Mat())
    stiffness = nest(comm, [[block, mirrored], [mixed, own]])
    destroy(mixed, mirrored, own)  # the nest holds on to them
    return stiffness


def element_entries(points: Floats, cells: Ints, conductivities: Floats) -> Entries:
    """The stiffness matrix of these cells' own hat functions, cell by cell."""
    corners = cells.shape[1]
    values = (conductivities[:, None, None] * diffusion_matrices(points, cells)).ravel()
    return Entries(np.repeat(cells, corners), np.tile(cells, corners).ravel(), values)


def _extra_rows(patch: Patch, count: int) -> Entries:
    """The rows for the cut points of the stiffness matrix of the split cells' own hat functions."""
    chosen = np.flatnonzero(patch.cells.max(axis=1, initial=0) >= count)
    cells = patch.cells[chosen]
    cell, corner = np.nonzero(cells >= count)
    values = diffusion_matrices(patch.points, cells)[cell, corner]
    if patch.weights is not None:
        values *= patch.weights[chosen[cell], None]
    rows = np.repeat(cells[cell, corner] - count, cells.shape[1])
    shape = (len(patch.points) - count, len(patch.points))
    return Entries(rows, cells[cell].ravel(), values.ravel()).merged(shape)


def _number_edges(comm: Comm, tails: Ints, heads: Ints, ends: Ints) -> tuple[Ints, int]:
    """Global numbers for edges, and how many are this rank's: those whose tails it owns."""
    keys = tails * ends[-1] + heads
    order = np.argsort(keys)
    asked = comm.alltoall(np.split(keys[order], np.searchsorted(tails[order], ends[:-1])))
    mine = np.unique(np.concatenate(asked))
    offset = comm.scan(len(mine)) - len(mine)
    numbers = np.empty(len(keys), dtype=np.int64)
    numbers[order] = np.concatenate(
        comm.alltoall([offset + np.searchsorted(mine, question) for question in asked])
    )
    return numbers, len(mine)
