"""Extra unknowns that let the bulk space kink at the interface.

Each cut edge gets the hat function of its cut point on the split cells. The old hat functions stay
as they are, so A keeps its entries, and gains rows and columns.
"""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array, eye_array, vstack

from sekerka._algebra import distribute, nest
from sekerka._bulk.cuts import EDGES, cut_fractions, split_cells
from sekerka._bulk.nearby import nearby_cells
from sekerka._bulk.patch import Patch
from sekerka._bulk.space import Space
from sekerka._geometry.front import Front
from sekerka._parallel import Comm
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.simplex import diffusion_matrices


@dataclass(frozen=True, eq=False)
class EnrichedSpace(Space):
    """A rank's unknowns are those of `plain`, then its extra ones, and `stiffness` is nested so.

    `patch` has only the cells `near` the interface, split where they are cut. Its points are those
    of `plain`, then the cut points, and `to_values` takes their coefficients to values there.
    """

    plain: Space
    near: Ints
    to_values: csr_array


def plain_part(space: Space) -> Space:
    return space.plain if isinstance(space, EnrichedSpace) else space


def enrich(comm: Comm, plain: Space, front: Front) -> EnrichedSpace:
    """The space `plain` with a kink along `front`."""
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
    patch = Patch.in_global_order(
        np.vstack([points, cut_points]), split_cells(cells, edges, new_points)
    )
    to_values = _to_values(count, tails, heads, t)

    ends = plain.stiffness.getOwnershipRanges()[1:].astype(np.int64)
    extra, owned = _number_edges(comm, plain.numbers[tails], plain.numbers[heads], ends)
    extra_ends = np.cumsum(comm.allgather(owned))
    numbers = np.concatenate(
        [
            plain.numbers + np.append(0, extra_ends)[np.searchsorted(ends, plain.numbers, "right")],
            extra + ends[np.searchsorted(extra_ends, extra, "right")],
        ]
    )
    rows = _extra_rows(patch, count) @ to_values
    rows.data[np.isin(rows.indices, plain.held)] = 0
    mixed = distribute(comm, rows[:, :count], extra, plain.numbers, (owned, plain.owned))
    own = distribute(comm, rows[:, count:], extra, extra, (owned, owned))
    mirrored = mixed.transpose(PETSc.Mat())
    stiffness = nest(comm, [[plain.stiffness, mirrored], [mixed, own]])
    for block in (mixed, mirrored, own):
        block.destroy()  # the nest holds on to them
    return EnrichedSpace(
        patch, numbers, plain.owned + owned, plain.held, stiffness, plain, near, to_values
    )


def _to_values(count: int, tails: Ints, heads: Ints, t: Floats) -> csr_array:
    """At a cut point, a function is its own coefficient plus the old functions' value there."""
    cuts, total = len(t), count + len(t)
    columns = np.column_stack([tails, heads, count + np.arange(cuts)]).ravel()
    weights = np.column_stack([1 - t, t, np.ones(cuts)]).ravel()
    at_cuts = csr_array((weights, columns, 3 * np.arange(cuts + 1)), (cuts, total))
    return vstack([eye_array(count, total, format="csr"), at_cuts], format="csr")


def _extra_rows(patch: Patch, count: int) -> csr_array:
    """The rows for the cut points of the stiffness matrix of the split cells' own hat functions."""
    cell, corner = np.nonzero(patch.cells >= count)
    values = diffusion_matrices(patch.points, patch.cells)[cell, corner]
    corners, total = patch.cells.shape[1], len(patch.points)
    by_corner = csr_array(
        (values.ravel(), patch.cells[cell].ravel(), corners * np.arange(len(cell) + 1)),
        (len(cell), total),
    )
    gather = csr_array(
        (np.ones(len(cell)), (patch.cells[cell, corner] - count, np.arange(len(cell)))),
        (total - count, len(cell)),
    )
    return gather @ by_corner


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
