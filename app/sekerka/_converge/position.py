"""How far apart two interfaces lie, whose meshes have nothing in common."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from sekerka._converge.estimate import Series, size
from sekerka._geometry import torus
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, lengths, unit
from sekerka._surgery.refine import smooth_normals
from sekerka_forms.kernel import Floats

_FLATTEST = 0.1  # the least sin² of a contact angle that the extrapolation allows for


def offsets(front: Front, points: Floats) -> Floats:
    """The vector to each point from the smooth shape through the front's vertices.

    The flat cells sag by O(h²), which at order 2 is as much as the error that is to be measured.
    """
    gaps, nearest = distances(front, points)
    cells = front.cells[nearest]
    corners = front.corners(nearest)
    points = torus.near(front.torus, points, corners[:, 0])
    weights = _barycentric(corners, points)
    feet = np.einsum("ka,kai->ki", weights, corners)
    # Exact on a circle or sphere, to O(h⁴). It is 0 on a facet, whose corners have no normal.
    rises = dots(weights, dots(corners - feet[:, None], _normals(front)[cells])) / 2
    normals = unit(front.area_normals[nearest])
    signs = np.where(dots(points - feet, normals) < 0, -1.0, 1.0)
    # The normal takes over for a point that lies in its cell, give or take rounding.
    outward = unit(signs[:, None] * (points - feet) + 1e-9 * abs(corners).max() * normals)
    return (signs * gaps - rises)[:, None] * outward


def farthest(front: Front, points: Floats) -> float:
    return float(lengths(offsets(front, points)).max())


def apart(a: Front, b: Front) -> float:
    """The largest distance of a vertex of either from the other."""
    return max(farthest(a, b.points), farthest(b, a.points))


def positions(fronts: Sequence[Front], rounding: float) -> Series:
    """Of the fronts of all stages. Each is given by where the finest one's vertices lie on it."""
    finest = fronts[-1]

    def places(front: Front) -> Floats:
        change = offsets(front, finest.points)
        # On the wall, a vertex slides as far as it takes to make that change.
        shares = dots(unit(change), unit(change) * finest.free)
        return finest.points - change * finest.free / np.maximum(shares, _FLATTEST)[:, None]

    def from_levels(points: Floats) -> list[float]:
        limit = finest.moved_to(points)
        return [*(apart(front, limit) for front in fronts[:-1:2]), size(points - finest.points)]

    extent = float(np.ptp(finest.points, axis=0).max())
    return Series([*map(places, fronts[:-1]), finest.points], from_levels, rounding * extent)


def _normals(front: Front) -> Floats:
    """On the wall, the cells give a vertex a one-sided normal. Its inner neighbours give a better
    one: on a circle or sphere, the normals at the ends of an edge are mirror images."""
    normals = smooth_normals(front)
    if front.is_open:
        a, b = np.hstack(list(permutations(front.cells.T, 2)))
        is_inward = (front.sides[a] > 0) & (front.sides[b] == 0)
        a, b = a[is_inward], b[is_inward]
        along, sums = (
            unit(torus.apart(front.torus, front.points[b] - front.points[a])),
            np.zeros_like(normals),
        )
        np.add.at(sums, a, normals[b] - 2 * dots(normals[b], along)[:, None] * along)
        normals[a] = unit(sums[a])
    return normals


def _barycentric(corners: Floats, points: Floats) -> Floats:
    """Of each point's projection on its cell, or of a place on the cell's edge beside that."""
    edges = corners[:, 1:] - corners[:, :1]
    along = np.linalg.solve(edges @ edges.mT, edges @ (points - corners[:, 0])[..., None])[..., 0]
    weights = np.maximum(np.column_stack([1 - along.sum(axis=1), along]), 0)
    return weights / weights.sum(axis=1, keepdims=True)
