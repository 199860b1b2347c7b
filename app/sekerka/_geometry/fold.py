"""A mesh in a periodic box, cut at the seams and put into the box, where it ends on the sides."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.torus import Torus
from sekerka_forms.kernel import Floats, Ints


class Folded(NamedTuple):
    """`values` are the given ones at the `points`. The mesh's own vertices come first."""

    points: Floats
    cells: Ints
    values: Floats
    parents: Ints  # for each point, a vertex of the mesh at or beside it


def folded(torus: Torus, points: Floats, cells: Ints, values: Floats | None = None) -> Folded:
    """`values` has a row for each vertex. No cell is left that reaches across the box."""
    dim, parents = points.shape[1], np.arange(len(points))
    rows = np.column_stack([torus.wrapped(points), *([] if values is None else [values])])
    for axis in np.flatnonzero(torus.axes):
        lower, upper = torus.bounds[:, axis]
        rows[:, axis] = rows[:, axis].clip(np.nextafter(lower, upper), np.nextafter(upper, lower))
        seam = Torus(torus.bounds, np.arange(dim) == axis)
        across = seam.straddles(np.ascontiguousarray(rows[:, :dim]), cells)
        is_high = rows[:, axis] > (lower + upper) / 2
        pieces, tails, heads = _split(cells[across], is_high[cells[across]], len(rows))
        steps = rows[heads] - rows[tails]
        steps[:, :dim] -= torus.jumps(steps[:, :dim])
        before, after = upper - rows[tails, axis], rows[heads, axis] - lower
        new = np.tile(rows[tails] + (before / (before + after))[:, None] * steps, (2, 1))
        new[:, axis] = np.repeat([upper, lower], len(tails))
        later = np.flatnonzero(torus.axes[axis + 1 :]) + axis + 1
        new[:, later] = torus.wrapped(new[:, :dim])[:, later]
        rows, parents = np.vstack([rows, new]), np.concatenate([parents, *[parents[tails]] * 2])
        cells = np.vstack([np.delete(cells, across, axis=0), pieces])
    return Folded(np.ascontiguousarray(rows[:, :dim]), cells, rows[:, dim:], parents)


def _split(cells: Ints, is_high: np.ndarray, count: int) -> tuple[Ints, Ints, Ints]:
    """The pieces of cells that have corners on both sides of a seam, and the edges that cross it.

    Edge e runs from the upper side of the box to the lower. It gets the vertex `count` + e on the
    upper side, and on the lower side one that is later by the number of edges.
    """
    if cells.shape[1] == 3:  # the corner that is alone on its side comes first
        alone = np.argmax(is_high != (is_high.sum(axis=1) > 1)[:, None], axis=1)
        turn = (alone[:, None] + np.arange(3)) % 3
        cells, is_high = (np.take_along_axis(x, turn, axis=1) for x in (cells, is_high))
    first, others, starts_high = cells[:, :1], cells[:, 1:], is_high[:, :1]
    keys = np.where(starts_high, first * count + others, others * count + first)
    edges, numbers = np.unique(keys, return_inverse=True)
    numbers = count + numbers.reshape(keys.shape)
    near, far = numbers + len(edges) * ~starts_high, numbers + len(edges) * starts_high
    pieces = [np.hstack([first, near]), np.hstack([far[:, :1], others])]
    if cells.shape[1] == 3:
        pieces.append(np.column_stack([far[:, 0], others[:, 1], far[:, 1]]))
    return np.vstack(pieces), *np.divmod(edges, count)
