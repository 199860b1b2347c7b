"""Uniform refinement of segments, triangles and tetrahedra, which leaves their shape as it is."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from sekerka._geometry.front import Front
from sekerka._geometry.torus import Torus, near
from sekerka_forms.kernel import Floats, Ints

# A simplex's corners come first, and then the midpoints of its edges, as `combinations` lists them.
_CHILDREN = {
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    4: [[0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]],
}
# Within a tetrahedron an octahedron is left: each of its diagonals, with the ring round it.
_DIAGONALS = np.array([[4, 9], [5, 8], [6, 7]])
_RINGS = np.array([[5, 6, 8, 7], [4, 6, 9, 7], [4, 5, 9, 8]])
_NUDGES = np.array([1.0, 1.0013, 1.0029])  # so that rounding does not choose among equal diagonals


def halved(points: Floats, *meshes: Ints, torus: Torus | None = None) -> tuple[Floats, list[Ints]]:
    """The points with the edges' midpoints after them, and each mesh on those.

    The children of a cell follow one another. Those of a segment or triangle are oriented as it is.
    """
    count = len(points)
    ends = [np.sort(cells[:, list(combinations(range(cells.shape[1]), 2))]) for cells in meshes]
    keys = [pairs[..., 0] * np.int64(count) + pairs[..., 1] for pairs in ends]
    edges = np.unique(np.concatenate([each.ravel() for each in keys]))
    tails = points[edges // count]
    points = np.vstack([points, (tails + near(torus, points[edges % count], tails)) / 2])
    return points, [
        _children(points, np.hstack([cells, count + np.searchsorted(edges, own)]), cells.shape[1])
        for cells, own in zip(meshes, keys, strict=True)
    ]


def halved_front(front: Front) -> Front:
    points, (cells,) = halved(front.points, front.cells, torus=front.torus)
    labels = np.empty(len(points), dtype=np.int64)
    labels[cells.reshape(len(front.cells), -1)] = front.labels[front.cells[:, :1]]
    return replace(front, points=points, cells=cells, labels=labels, sources=None)


def _children(points: Floats, nodes: Ints, corners: int) -> Ints:
    children = nodes[:, _CHILDREN[corners]]
    if corners == 4:  # the shortest diagonal keeps the cells from flattening
        ends = points[nodes[:, _DIAGONALS]]
        best = (_NUDGES * np.linalg.norm(ends[:, :, 0] - ends[:, :, 1], axis=2)).argmin(axis=1)
        diagonal, ring = (np.take_along_axis(nodes, x[best], axis=1) for x in (_DIAGONALS, _RINGS))
        sides = np.stack([ring, np.roll(ring, 1, axis=1)], axis=2)
        inner = np.concatenate([np.repeat(diagonal[:, None], 4, axis=1), sides], axis=2)
        children = np.concatenate([children, inner], axis=1)
    return np.ascontiguousarray(children.reshape(-1, corners))
