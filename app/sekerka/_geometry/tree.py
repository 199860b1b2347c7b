"""A tree of bounding boxes over simplices: the one search structure for interface and bulk."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.points import in_space
from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel

LEAF_SIZE = 4
_ITEM = 2**32 - 1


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


def as_boxes(lows: Floats, highs: Floats) -> Floats:
    """Those with these lower and upper corners."""
    return np.hstack([in_space(lows), in_space(highs)])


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
def _split(keys: Ints, first: int, end: int, middle: int) -> None:
    """Reorder these slots so that the lower keys, which all differ, come before the middle.

    The inner loop has no branch, as the processor could not foresee it.
    """
    while first < middle < end:
        a, b, c = keys[first], keys[(first + end) // 2], keys[end - 1]
        pivot = max(a, c) if end - first == 2 else max(min(a, b), min(max(a, b), c))
        lower = np.uint64(first)
        for s in range(np.uint64(first), np.uint64(end)):
            key = keys[s]
            keys[s] = keys[lower]
            keys[lower] = key
            lower += np.uint64(key < pivot)
        first, end = (
            (first, int(np.int64(lower))) if middle < lower else (int(np.int64(lower)), end)
        )


@kernel
def _centres(boxes: Floats) -> Ints:
    """As integers of 30 bits, on one scale for all axes."""
    lower, extent = np.zeros(3), 1e-300
    for c in range(3):
        low, high = np.inf, -np.inf
        for s in range(len(boxes)):
            low, high = min(low, boxes[s, c]), max(high, boxes[s, c + 3])
        lower[c], extent = 2 * low, max(extent, high - low)
    centres, scale = np.empty((len(boxes), 3), dtype=np.int32), 2**29 / extent
    for s in range(len(boxes)):
        for c in range(3):
            centres[s, c] = (boxes[s, c] + boxes[s, c + 3] - lower[c]) * scale
    return centres


@kernel
def _build(boxes: Floats) -> tuple[Floats, Floats, Ints]:
    count, leaves = len(boxes), 1
    while leaves * LEAF_SIZE < count:
        leaves *= 2
    # A key has a coordinate of the centre in its upper half, and the item in its lower.
    keys, centres, width = np.arange(count), _centres(boxes), leaves * LEAF_SIZE
    while width > LEAF_SIZE:
        for first in range(0, count - width // 2, width):
            end = min(first + width, count)
            axis, longest = 0, -1
            for c in range(3):
                low = high = centres[keys[first] & _ITEM, c]
                for s in range(first, end, 1 + (end - first) // 31):  # a sample picks well enough
                    x = centres[keys[s] & _ITEM, c]
                    low, high = min(low, x), max(high, x)
                if high - low > longest:
                    axis, longest = c, high - low
            for s in range(first, end):
                keys[s] = np.int64(centres[keys[s] & _ITEM, axis]) << 32 | keys[s] & _ITEM
            _split(keys, first, end, first + width // 2)
        width //= 2
    items = keys & _ITEM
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
