"""The search for cells that face one another across a narrow gap.

The tree is walked against itself. Each node also bounds the normals of its cells, so a smooth piece
of interface is dismissed as a whole, and the search costs little more than one pass over the cells.
"""

import numpy as np

from sekerka._geometry.distance import squared_distance
from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import LEAF_SIZE, Tree
from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.triples import corner, dot

OPPOSED = -0.53  # the largest cosine between the normals of facing cells


def facing_cells(front: Surface, reach: float) -> tuple[Ints, Floats, Floats]:
    """The pairs of cells with opposed normals that are nearer than `reach`, in both orders.

    For each pair (a, b), also the point of a that is nearest to b, and that distance.
    """
    pairs = np.empty((256 + len(front.cells), 2), dtype=np.int64)
    normals = front.area_normals, front.measures
    while (count := _opposed_boxes(front.tree, *normals, reach, pairs)) > len(pairs):
        pairs = np.empty((count, 2), dtype=np.int64)
    pairs = pairs[:count]
    if count == 0:
        return pairs, np.empty((0, front.dim)), np.empty(0)
    pairs = np.concatenate([pairs, pairs[:, ::-1]])
    points, gaps = _nearest_points(front.points, front.cells, pairs, reach)
    near = np.flatnonzero(gaps < reach)
    near = near[np.lexsort(pairs[near].T[::-1])]  # the tree's own order depends on rounding
    return pairs[near], points[near, : front.dim], gaps[near]


@inlined
def _squared_gap(boxes: Floats, a: int, b: int) -> float:
    squared = 0.0
    for c in range(3):
        squared += max(boxes[a, c] - boxes[b, c + 3], boxes[b, c] - boxes[a, c + 3], 0.0) ** 2
    return squared


@inlined
def _may_face(boxes: Floats, normals: Floats, a: int, b: int, reach: float) -> bool:
    cosine = 0.0
    for c in range(3):
        cosine += min(
            min(normals[a, c] * normals[b, c], normals[a, c + 3] * normals[b, c + 3]),
            min(normals[a, c] * normals[b, c + 3], normals[a, c + 3] * normals[b, c]),
        )
    return (_squared_gap(boxes, a, b) < reach * reach) & (cosine < OPPOSED)


@kernel
def _opposed_boxes(
    tree: Tree, area_normals: Floats, measures: Floats, reach: float, pairs: Ints
) -> int:
    """Fill `pairs` as far as it goes, and return how many there are."""
    nodes, boxes, items = tree
    leaves = len(nodes) // 2
    normals, cones = np.zeros((len(items), 3)), np.zeros((len(nodes), 6))
    for s in range(len(items)):
        n = leaves + s // LEAF_SIZE
        for c in range(area_normals.shape[1]):
            x = area_normals[items[s], c] / measures[items[s]]
            normals[s, c] = x
            cones[n, c] = min(cones[n, c], x) if s % LEAF_SIZE else x
            cones[n, c + 3] = max(cones[n, c + 3], x) if s % LEAF_SIZE else x
    for n in range(leaves - 1, 0, -1):
        for c in range(3):
            cones[n, c] = min(cones[2 * n, c], cones[2 * n + 1, c])
            cones[n, c + 3] = max(cones[2 * n, c + 3], cones[2 * n + 1, c + 3])
    stack = np.ones((256, 2), dtype=np.int64)
    count, top = 0, 1
    while top:
        top -= 1
        a, b = stack[top, 0], stack[top, 1]
        if a < leaves:
            for i in range(2 * a, 2 * a + 2):
                for j in range(max(i, 2 * b), 2 * b + 2):
                    stack[top, 0], stack[top, 1] = i, j
                    top += _may_face(nodes, cones, i, j, reach)
            continue
        first_a, first_b = (a - leaves) * LEAF_SIZE, (b - leaves) * LEAF_SIZE
        for s in range(first_a, min(first_a + LEAF_SIZE, len(items))):
            for t in range(max(s + 1, first_b), min(first_b + LEAF_SIZE, len(items))):
                cosine = dot(corner(normals, s), corner(normals, t))
                if cosine < OPPOSED and _squared_gap(boxes, s, t) < reach * reach:
                    if count < len(pairs):
                        pairs[count, 0], pairs[count, 1] = items[s], items[t]
                    count += 1
    return count


@kernel
def _nearest_points(
    points: Floats, cells: Ints, pairs: Ints, reach: float
) -> tuple[Floats, Floats]:
    """Among the vertices and edge midpoints of each first cell, the nearest to the second."""
    dim = points.shape[1]
    nearest, gaps = np.zeros((len(pairs), 3)), np.full(len(pairs), np.inf)
    for p in range(len(pairs)):
        for i in range(dim):
            for j in range(i, dim):
                v, w = cells[pairs[p, 0], i], cells[pairs[p, 0], j]
                x, y = (points[v, 0] + points[w, 0]) / 2, (points[v, 1] + points[w, 1]) / 2
                z = (points[v, 2] + points[w, 2]) / 2 if dim == 3 else 0.0
                gap = np.sqrt(squared_distance(points, cells, pairs[p, 1], x, y, z))
                if gap < gaps[p] - 1e-5 * reach:  # between parallel cells, the first one wins
                    gaps[p], nearest[p, 0], nearest[p, 1], nearest[p, 2] = gap, x, y, z
    return nearest, gaps
