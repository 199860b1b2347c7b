"""Triangles from polygons, convex or not."""

import numpy as np

from sekerka._files.equal_rows import first_alike
from sekerka_forms.kernel import Floats, Ints

_FLAT = 1e-9  # an area, in units of the ear's squared sides, that counts as none
_IN_LINE = 1e-11  # the height of a triangle over its longest side
_MOST_SWAPS = 50  # along one side; any flat triangle that is left is reported with its place


def split_polygons(points: Floats, polygons: Ints) -> Ints:
    """Triangles that cover polygons of one size, wound like them. Some may name a vertex twice."""
    if polygons.shape[1] == 3:
        return polygons
    from manifold3d import triangulate

    corners = points[polygons] - points[polygons[:, :1]]
    normals = np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + np.finfo(float).tiny
    if polygons.shape[1] == 4:
        own = (_best_ears(corners, normals)[:, None] + [1, 2, 3, 3, 0, 1]) % 4
    else:
        along = np.linalg.svd(normals[:, None])[2][:, 1]  # any direction in each plane
        planar = corners @ np.stack([along, np.cross(normals, along)], axis=2)
        own = np.array([triangulate([ring], allow_convex=False).ravel() for ring in planar])
    return np.take_along_axis(polygons, own.astype(np.int64), axis=1).reshape(-1, 3)


def _best_ears(corners: Floats, normals: Floats) -> Ints:
    """The corner of each quadrilateral that is cut off as the best shaped triangle."""
    ahead = np.roll(corners, -1, axis=1) - corners
    behind = np.roll(ahead, 1, axis=1)
    squares = (ahead**2 + behind**2 + (ahead + behind) ** 2).sum(axis=2) + np.finfo(float).tiny
    shapes = (np.cross(behind, ahead) * normals[:, None]).sum(axis=2) / squares
    worse = np.minimum(shapes, np.roll(shapes, 2, axis=1))  # of the ear and of what it leaves
    ratings = np.where(worse > _FLAT, shapes, worse)
    best = ratings.max(axis=1, keepdims=True)
    return (ratings >= best - 1e-5 * np.abs(best)).argmax(axis=1)  # rounding decides no tie


def without_flat_triangles(points: Floats, triangles: Ints) -> Ints:
    """The same surface, with each triangle whose corners are in line swapped with its neighbour.

    CAD programs close a T-junction with such a triangle.
    """
    triangles = triangles.copy()
    for _ in range(_MOST_SWAPS):
        edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
        vectors = (points[edges[:, 1]] - points[edges[:, 0]]).reshape(-1, 3, 3)
        squares = (vectors**2).sum(axis=2)
        areas = np.linalg.norm(np.cross(vectors[:, 0], vectors[:, 1]), axis=1)
        is_flat = areas <= _IN_LINE * squares.max(axis=1)
        if not is_flat.any():
            break
        names = first_alike(edges)
        partners = np.bincount(names, np.arange(len(edges))).astype(np.int64)[names]
        partners -= np.arange(len(edges))
        sides = 3 * np.flatnonzero(is_flat) + squares[is_flat].argmax(axis=1)
        sides = sides[np.bincount(names)[names[sides]] == 2]
        sides = sides[~is_flat[partners[sides] // 3]]
        sides = sides[np.unique(partners[sides] // 3, return_index=True)[1]]  # one for a neighbour
        if not len(sides):
            break
        flat, neighbours = sides // 3, partners[sides] // 3
        middle = triangles[flat, (sides + 2) % 3]
        (a, b), c = edges[partners[sides]].T, triangles[neighbours, (partners[sides] + 2) % 3]
        triangles[flat] = np.column_stack([a, middle, c])
        triangles[neighbours] = np.column_stack([middle, b, c])
    return triangles
