"""Linear functions on a bulk simplex, for the cells that DOLFINx doesn't integrate over."""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, inlined, kernel


@inlined
def facet_plane(points: Floats, cells: Ints, c: int, i: int) -> tuple[int, float, float, float]:
    """A vertex of the facet opposite vertex i of cell c, and the wedge product of its edges.

    If the cells list their vertices in one global order, both cells at a facet get the same bits.
    """
    o, a = cells[c, 1 if i == 0 else 0], cells[c, 2 if i <= 1 else 1]
    ax, ay = points[a, 0] - points[o, 0], points[a, 1] - points[o, 1]
    if cells.shape[1] == 3:
        return o, -ay, ax, 0.0
    b = cells[c, 3 if i <= 2 else 2]
    az, bz = points[a, 2] - points[o, 2], points[b, 2] - points[o, 2]
    bx, by = points[b, 0] - points[o, 0], points[b, 1] - points[o, 1]
    return o, ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx


@inlined
def height(x: Floats, k: int, points: Floats, plane: tuple[int, float, float, float]) -> float:
    """A multiple of the signed distance of the point x[k] from a `facet_plane`."""
    o, nx, ny, nz = plane
    planar = nx * (x[k, 0] - points[o, 0]) + ny * (x[k, 1] - points[o, 1])
    return planar if x.shape[1] == 2 else planar + nz * (x[k, 2] - points[o, 2])


@kernel
def diffusion_matrices(points: Floats, cells: Ints) -> Floats:
    """[c, i, k]: (∇φ_i, ∇φ_k) on cell c."""
    corners = cells.shape[1]
    matrices = np.empty((len(cells), corners, corners))
    g = np.empty((corners, 3))
    for c in range(len(cells)):
        for i in range(corners):
            plane = facet_plane(points, cells, c, i)
            top = height(points, cells[c, i], points, plane)
            g[i, 0], g[i, 1], g[i, 2] = plane[1] / top, plane[2] / top, plane[3] / top
        volume = abs(top) / (2 if corners == 3 else 6)
        for i in range(corners):
            for k in range(corners):
                product = g[i, 0] * g[k, 0] + g[i, 1] * g[k, 1] + g[i, 2] * g[k, 2]
                matrices[c, i, k] = volume * product
    return matrices
