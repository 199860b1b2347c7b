"""Linear functions on a bulk simplex, for the cells that DOLFINx doesn't integrate over."""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, inlined, kernel

# Tuples stay in registers, where the entries of an array would be loaded again and again.
type Point = tuple[float, float, float]


@inlined
def corner(points: Floats, k: int) -> Point:
    return points[k, 0], points[k, 1], points[k, 2] if points.shape[1] == 3 else 0.0


@inlined
def between(tail: Point, head: Point) -> Point:
    return head[0] - tail[0], head[1] - tail[1], head[2] - tail[2]


@inlined
def cross(a: Point, b: Point) -> Point:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def facet_plane(points: Floats, cells: Ints, c: int, i: int) -> tuple[Point, Point]:
    """A vertex of the facet opposite vertex i of cell c, and the wedge product of its edges.

    If the cells list their vertices in one global order, both cells at a facet get the same bits.
    """
    origin = corner(points, cells[c, 1 if i == 0 else 0])
    edge = between(origin, corner(points, cells[c, 2 if i <= 1 else 1]))
    if cells.shape[1] == 3:
        return origin, (-edge[1], edge[0], 0.0)
    return origin, cross(edge, between(origin, corner(points, cells[c, 3 if i <= 2 else 2])))


@inlined
def height(p: Point, origin: Point, normal: Point) -> float:
    """A multiple of the signed distance of p from a plane."""
    x, y, z = between(origin, p)
    return normal[0] * x + normal[1] * y + normal[2] * z


@kernel
def diffusion_matrices(points: Floats, cells: Ints) -> Floats:
    """[c, i, k]: (∇φ_i, ∇φ_k) on cell c."""
    corners = cells.shape[1]
    matrices = np.empty((len(cells), corners, corners))
    g = np.empty((corners, 3))
    for c in range(len(cells)):
        for i in range(corners):
            origin, normal = facet_plane(points, cells, c, i)
            top = height(corner(points, cells[c, i]), origin, normal)
            g[i, 0], g[i, 1], g[i, 2] = normal[0] / top, normal[1] / top, normal[2] / top
        volume = abs(top) / (2 if corners == 3 else 6)
        for i in range(corners):
            for k in range(corners):
                product = g[i, 0] * g[k, 0] + g[i, 1] * g[k, 1] + g[i, 2] * g[k, 2]
                matrices[c, i, k] = volume * product
    return matrices
