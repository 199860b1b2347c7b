"""Linear functions on a bulk simplex, for the cells that DOLFINx doesn't integrate over."""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.triples import Vector, between, corner, cross, dot


@inlined
def facet_plane(points: Floats, cells: Ints, c: int, i: int) -> tuple[Vector, Vector]:
    """A vertex of the facet opposite vertex i of cell c, and the wedge product of its edges.

    If the cells list their vertices in one global order, both cells at a facet get the same bits.
    """
    origin = corner(points, cells[c, 1 if i == 0 else 0])
    edge = between(origin, corner(points, cells[c, 2 if i <= 1 else 1]))
    if cells.shape[1] == 3:
        return origin, (-edge[1], edge[0], 0.0)
    return origin, cross(edge, between(origin, corner(points, cells[c, 3 if i <= 2 else 2])))


@inlined
def height(p: Vector, origin: Vector, normal: Vector) -> float:
    """A multiple of the signed distance of p from a plane."""
    return dot(normal, between(origin, p))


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
