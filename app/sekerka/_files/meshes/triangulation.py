"""Triangles from polygons, convex or not."""

import numpy as np

from sekerka._files.equal_rows import first_alike
from sekerka._files.faults import FormatError
from sekerka_forms.kernel import Floats, Ints, kernel

_FLAT = 1e-9  # an area, in units of the ear's squared sides, that counts as none
_NO_EAR = -1.0
_IN_LINE = 1e-11  # the height of a triangle over its longest side
_MOST_SWAPS = 50  # along one side; any flat triangle that is left is reported with its place


def split_polygons(points: Floats, polygons: Ints) -> Ints:
    """Triangles that cover polygons of one size, wound like them. Some may name a vertex twice."""
    if polygons.shape[1] == 3:
        return polygons
    corners = points[polygons] - points[polygons[:, :1]]
    normals = np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    triangles = np.empty((len(polygons), polygons.shape[1] - 2, 3), dtype=np.int64)
    failed = _clip_ears(points, polygons, normals / np.where(lengths > 0, lengths, 1), triangles)
    if failed >= 0:
        place = ", ".join(f"{x:.6g}" for x in points[polygons[failed]].mean(axis=0))
        raise FormatError(f"the polygon near ({place}) crosses itself or has no area")
    return triangles.reshape(-1, 3)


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


@kernel
def _turn(points: Floats, normal: Floats, a: int, b: int, c: int) -> float:
    """Twice the area of a triangle, seen along `normal`."""
    total = 0.0
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        total += normal[i] * (
            (points[b, j] - points[a, j]) * (points[c, k] - points[a, k])
            - (points[b, k] - points[a, k]) * (points[c, j] - points[a, j])
        )
    return total


@kernel
def _rate_ear(points: Floats, normal: Floats, ring: Ints, size: int, at: int) -> float:
    """How well shaped the triangle is that cuts off `ring[at]`, if it lies within the polygon."""
    a, b, c = ring[(at + size - 1) % size], ring[at], ring[(at + 1) % size]
    if a == b or b == c or a == c:  # noqa: SIM109 (a tuple of mixed types is slow to compile)
        return np.inf
    squares = 0.0
    for i in range(3):
        x, y, z = points[a, i], points[b, i], points[c, i]
        squares += (x - y) ** 2 + (y - z) ** 2 + (z - x) ** 2
    area, slack = _turn(points, normal, a, b, c), _FLAT * squares
    if area <= slack:
        return _NO_EAR
    for k in range(size):
        p = ring[k]
        # A vertex on the cut spoils it too: the rest of the polygon could end up without area.
        if (
            (p != a) & (p != b) & (p != c)
            and _turn(points, normal, c, a, p) >= -slack
            and _turn(points, normal, a, b, p) >= -slack
            and _turn(points, normal, b, c, p) >= -slack
        ):
            return _NO_EAR
    return area / squares


@kernel
def _clip_ears(points: Floats, polygons: Ints, normals: Floats, triangles: Ints) -> int:
    """Fill `triangles`, always cutting off the best ear. Returns a polygon without any, or −1."""
    ratings = np.empty(polygons.shape[1])
    for j in range(len(polygons)):
        ring, size = polygons[j].copy(), polygons.shape[1]
        for k in range(size):
            ratings[k] = _rate_ear(points, normals[j], ring, size, k)
        while size >= 3:
            best = 0
            for k in range(size):
                if ratings[k] > max(ratings[best], 0.0) * (1 + 1e-5):  # rounding decides no tie
                    best = k
            if ratings[best] == _NO_EAR:
                return j
            for k in range(3):
                triangles[j, size - 3, k] = ring[(best + size + k - 1) % size]
            size -= 1
            for k in range(best, size):
                ring[k], ratings[k] = ring[k + 1], ratings[k + 1]
            # Cutting off an ear changes only its neighbours, unless that was a repeated vertex.
            for k in range(size):
                if size <= 8 or (k - best + 1) % size <= 1:
                    ratings[k] = _rate_ear(points, normals[j], ring, size, k)
    return -1
