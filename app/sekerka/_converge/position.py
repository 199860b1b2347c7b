"""How far apart two interfaces lie, whose meshes have nothing in common."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sekerka._converge.estimate import Series
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._surgery.pieces import dots, lengths, unit
from sekerka._surgery.refine import smooth_normals
from sekerka_forms.kernel import Floats


def offsets(front: Front, points: Floats) -> Floats:
    """The vector to each point from the smooth shape through the front's vertices.

    The flat cells sag by O(h²), which at order 2 is as much as the error that is to be measured.
    """
    gaps, nearest = distances(front, points)
    cells = front.cells[nearest]
    corners = front.points[cells]
    weights = _barycentric(corners, points)
    feet = np.einsum("ka,kai->ki", weights, corners)
    # Exact on a circle or sphere, to O(h⁴). It is 0 on a facet, whose corners have no normal.
    rises = dots(weights, dots(corners - feet[:, None], smooth_normals(front)[cells])) / 2
    return gaps[:, None] * unit(points - feet) - rises[:, None] * unit(front.area_normals[nearest])


def farthest(front: Front, points: Floats) -> float:
    return float(lengths(offsets(front, points)).max())


def apart(a: Front, b: Front) -> float:
    """The largest distance of a vertex of either from the other."""
    return max(farthest(a, b.points), farthest(b, a.points))


def positions(fronts: Sequence[Front], rounding: float) -> Series:
    """The limit is the finest mesh, moved on in the direction of its last change."""
    finest = fronts[-1]
    differences = [apart(a, b) for a, b in pairwise(fronts)]
    if len(fronts) > 2 and apart(fronts[-3], finest) < differences[-2] - differences[-1] / 2:
        differences[-1] *= -1  # the last change mostly undid the one before
    change = offsets(fronts[-2], finest.points)

    def errors(points: Floats) -> list[float]:
        limit, own = finest.moved_to(points), float(lengths(points - finest.points).max())
        return [*(apart(front, limit) for front in fronts[:-1]), own]

    size = float(np.ptp(finest.points, axis=0).max())
    return Series(differences, lambda tail: finest.points + tail * change, errors, rounding * size)


def _barycentric(corners: Floats, points: Floats) -> Floats:
    """Of each point's projection on its cell, or of a place on the cell's edge beside that."""
    edges = corners[:, 1:] - corners[:, :1]
    along = np.linalg.solve(edges @ edges.mT, edges @ (points - corners[:, 0])[..., None])[..., 0]
    weights = np.maximum(np.column_stack([1 - along.sum(axis=1), along]), 0)
    return weights / weights.sum(axis=1, keepdims=True)
