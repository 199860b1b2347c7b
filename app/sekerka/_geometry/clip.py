"""Cutting away what sticks out of a box."""

from dataclasses import replace

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.components import numbered
from sekerka._geometry.front import Front
from sekerka._geometry.rim import loose_facets, outer_normals
from sekerka._geometry.torus import Torus, apart
from sekerka_forms.kernel import Floats, Ints

_RETREAT = 1e-3  # of the shortest edge there


def clip(points: Floats, cells: Ints, box: Floats, snap: float) -> Front | None:
    """What lies within the box, if anything. Its `sources` are among these points, in order.

    A vertex within `snap` of a side is put on it, and cells that lie in a side go. Cuts may leave
    slivers, and in rare cases a flaw: see `wall.first_flaw`.
    """
    points, sources = points.copy(), np.arange(len(points))
    for axis in range(box.shape[1]):
        for inward, level in zip((1, -1), box[:, axis], strict=True):
            heights = inward * (points[:, axis] - level)
            if heights.min() > snap:
                continue
            snapped, old = np.flatnonzero((np.abs(heights) <= snap) & (heights != 0)), len(points)
            points[snapped, axis], heights[snapped], sources[snapped] = level, 0, -1
            cells, a, b, shares = above(points, cells, heights)
            points = np.vstack([points, points[a] + shares[:, None] * (points[b] - points[a])])
            points[old:, axis] = level
            sources = np.append(sources, np.full(len(points) - old, -1))
    return _let_go(numbered(points, cells, box, sources)) if len(cells) else None


def _let_go(front: Front) -> Front:
    """Draw vertices back from the sides that they only touch, or that would pin them."""
    dim, sides = front.dim, front.sides
    rows, corners = np.nonzero(loose_facets(front.cells))
    facets = front.cells[rows[:, None], (corners[:, None] + np.arange(dim - 1)) % dim]
    shared, owed = np.bitwise_and.reduce(sides[facets], axis=1), np.zeros_like(sides)
    np.bitwise_or.at(owed, facets, (shared & -shared)[:, None])  # the lowest of several
    if (owed == sides).all():
        return front
    outward = ((sides & ~owed)[:, None] >> np.arange(2 * dim) & 1) @ outer_normals(dim)
    shortest = np.full(len(sides), np.inf)
    np.minimum.at(shortest, front.cells, front.edge_lengths.min(axis=1, keepdims=True))
    points = front.points - _RETREAT * shortest[:, None] * outward
    return replace(front, points=points, sources=np.where(owed == sides, front.vertex_map, -1))


def above(
    points: Floats, cells: Ints, heights: Floats, torus: Torus | None = None
) -> tuple[Ints, Ints, Ints, Floats]:
    """The parts of the cells with positive height. New vertices, at height 0, come last.

    Also gives the two ends of the edge that each of those is on, and how far along it.
    """
    is_kept, is_cut = touching(cells, heights > 0), touching(cells, heights < 0)
    whole, cut = (cells.compress(is_kept & flags, axis=0) for flags in (~is_cut, is_cut))
    signs, following, count = np.sign(heights[cut]), np.roll(cut, -1, axis=1), len(points)
    crosses = signs * np.roll(signs, -1, axis=1) < 0
    keys = np.minimum(cut, following) * count + np.maximum(cut, following)
    edges, numbers = np.unique(keys[crosses], return_inverse=True)
    a, b = np.divmod(edges, count)
    shares = heights[a] / (heights[a] - heights[b])
    points = np.vstack([points, points[a] + shares[:, None] * apart(torus, points[b] - points[a])])
    middles = np.full(cut.shape, -1)
    middles[crosses] = count + numbers
    if cells.shape[1] == 2:
        return np.vstack([whole, np.where(signs > 0, cut, middles)]), a, b, shares
    # Round each triangle, its remaining corners and its cut points make a polygon of 3 or 4.
    rings = np.stack([np.where(signs >= 0, cut, -1), middles], axis=2).reshape(-1, 6)
    rings = np.take_along_axis(rings, np.argsort(rings < 0, axis=1, stable=True), axis=1)[:, :4]
    quads = rings[rings[:, 3] >= 0]
    diagonals = np.linalg.norm(apart(torus, points[quads[:, :2]] - points[quads[:, 2:]]), axis=2)
    is_turned = 1.001 * diagonals[:, 1] < diagonals[:, 0]  # a tie goes to the first
    quads[is_turned] = np.roll(quads[is_turned], 1, axis=1)
    cells = np.vstack([whole, rings[rings[:, 3] < 0, :3], quads[:, :3], quads[:, [0, 2, 3]]])
    return cells, a, b, shares
