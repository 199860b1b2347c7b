"""A tree of bounding boxes over simplices: the one search structure for interface and bulk."""

from typing import NamedTuple

import numpy as np

from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel

LEAF_SIZE = 4


class Tree(NamedTuple):
    """A complete binary tree: node n has the children 2n and 2n + 1, and node 1 is the root.

    A box is (x₀, y₀, z₀, x₁, y₁, z₁), with z = 0 in 2d. Leaf l is node `len(nodes) // 2 + l`, and
    holds the slots from `LEAF_SIZE * l` on. Slot s has the box `boxes[s]` of item `items[s]`.
    """

    nodes: Floats
    boxes: Floats
    items: Ints


def element_tree(points: Floats, cells: Ints) -> Tree:
    """The tree over the simplices `points[cells]`."""
    return Tree(*_build(bounding_boxes(points, cells, 0.0)))


@kernel
def bounding_boxes(points: Floats, cells: Ints, padding: float) -> Floats:
    """The box of each simplex, widened by `padding` on every side."""
    boxes = np.zeros((len(cells), 6))
    for j in range(len(cells)):
        for axis in range(points.shape[1]):
            low = high = points[cells[j, 0], axis]
            for k in range(1, cells.shape[1]):
                x = points[cells[j, k], axis]
                low, high = min(low, x), max(high, x)
            boxes[j, axis], boxes[j, axis + 3] = low - padding, high + padding
    return boxes


@in_place
def _select(centres: Floats, items: Ints, axis: int, first: int, last: int, nth: int) -> None:
    """Hoare's selection: reorder the slots first..last so that the nth is in its sorted place."""
    while first < last:
        pivot = centres[nth, axis]
        i, j = first, last
        while i <= j:
            while centres[i, axis] < pivot:
                i += 1
            while centres[j, axis] > pivot:
                j -= 1
            if i <= j:
                items[i], items[j] = items[j], items[i]
                for c in range(3):
                    centres[i, c], centres[j, c] = centres[j, c], centres[i, c]
                i, j = i + 1, j - 1
        if j < nth:
            first = i
        if nth < i:
            last = j


@kernel
def _build(boxes: Floats) -> tuple[Floats, Floats, Ints]:
    count, leaves = len(boxes), 1
    while leaves * LEAF_SIZE < count:
        leaves *= 2
    items = np.arange(count)
    centres = np.empty((count, 3))
    for s in range(count):
        for c in range(3):
            centres[s, c] = boxes[s, c] + boxes[s, c + 3]
    width = leaves * LEAF_SIZE
    while width > LEAF_SIZE:
        for first in range(0, count - width // 2, width):
            end = min(first + width, count)
            axis, longest = 0, -1.0
            for c in range(3):
                low = high = centres[first, c]
                for s in range(first, end, 1 + (end - first) // 61):  # a sample picks well enough
                    low, high = min(low, centres[s, c]), max(high, centres[s, c])
                if high - low > longest:
                    axis, longest = c, high - low
            _select(centres, items, axis, first, end - 1, first + width // 2)
        width //= 2
    ordered = np.empty((count, 6))
    nodes = np.empty((2 * leaves, 6))
    for n in range(2 * leaves):
        for c in range(3):
            nodes[n, c], nodes[n, c + 3] = np.inf, -np.inf
    for s in range(count):
        n = leaves + s // LEAF_SIZE
        for c in range(3):
            ordered[s, c], ordered[s, c + 3] = boxes[items[s], c], boxes[items[s], c + 3]
            nodes[n, c] = min(nodes[n, c], ordered[s, c])
            nodes[n, c + 3] = max(nodes[n, c + 3], ordered[s, c + 3])
    for n in range(leaves - 1, 0, -1):
        for c in range(3):
            nodes[n, c] = min(nodes[2 * n, c], nodes[2 * n + 1, c])
            nodes[n, c + 3] = max(nodes[2 * n, c + 3], nodes[2 * n + 1, c + 3])
    return nodes, ordered, items


@inlined
def boxes_meet(a: Floats, i: int, b: Floats, j: int) -> bool:
    return (
        (a[i, 0] <= b[j, 3])
        & (b[j, 0] <= a[i, 3])
        & (a[i, 1] <= b[j, 4])
        & (b[j, 1] <= a[i, 4])
        & (a[i, 2] <= b[j, 5])
        & (b[j, 2] <= a[i, 5])
    )


@inlined
def next_branch(node: int) -> int:
    """The node that a depth-first walk visits after it is done with `node`; 0 at the end."""
    while node & 1:
        node >>= 1
    return node + 1 if node else 0


@in_place
def _collect(tree: Tree, queries: Floats, starts: Ints, found: Ints, first: int) -> int:
    """Answer the queries from `first` on until `found` is full. Returns the first one left."""
    nodes, boxes, items = tree
    leaves = len(nodes) // 2
    for q in range(first, len(queries)):
        count, node = starts[q], 1
        while node:
            if not boxes_meet(nodes, node, queries, q):
                node = next_branch(node)
            elif node < leaves:
                node *= 2
            else:
                if count + LEAF_SIZE > len(found):
                    return q
                slot = (node - leaves) * LEAF_SIZE
                for s in range(slot, min(slot + LEAF_SIZE, len(items))):
                    found[count] = items[s]
                    count += boxes_meet(boxes, s, queries, q)
                node = next_branch(node)
        starts[q + 1] = count
    return len(queries)


def overlaps(tree: Tree, queries: Floats) -> tuple[Ints, Ints]:
    """`(starts, found)`: box q of `queries` meets the items `found[starts[q] : starts[q + 1]]`."""
    starts = np.zeros(len(queries) + 1, dtype=np.int64)
    found = np.empty(32 * len(queries) + 1024, dtype=np.int32)
    done = 0
    while (done := _collect(tree, queries, starts, found, done)) < len(queries):
        larger = np.empty(3 * len(found), dtype=np.int32)
        larger[: starts[done]] = found[: starts[done]]
        found = larger
    return starts, found[: starts[-1]]
