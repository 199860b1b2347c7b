"""Where cells of the interface cross or touch each other, or the cells of another surface."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sekerka._geometry.cells import corners
from sekerka._geometry.parts import Part, Share, in_shares, part_near
from sekerka._geometry.points import bounds_of
from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import LEAF_SIZE, Tree, bounding_boxes
from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel
from sekerka_forms.triples import Vector, between, corner, cross, dot

# Cells touch when they are nearer than this share of the front's extent.
TOUCHING = 1e-12
_CLEAR = 1e4  # times that: cells so far apart need no closer look

type _Meshes = tuple[Floats, Ints, Floats, Ints]  # the points and cells of two


class Crossing(NamedTuple):
    place: Floats
    cell: int
    other: int


def as_arrays(found: list[Crossing], dim: int) -> tuple[Floats, Ints]:
    """Their places, and their pairs of cells."""
    pairs = np.array([(one.cell, one.other) for one in found], dtype=np.int64).reshape(-1, 2)
    return np.reshape([one.place for one in found], (-1, dim)), pairs


def touching_distance(front: Surface) -> float:
    """The distance that rounding cannot tell from zero, wherever the front lies."""
    return touching_within(bounds_of(front.points))


@kernel
def touching_within(box: Floats) -> float:
    return TOUCHING * (box[1] - box[0]).max() + 1e-15 * np.abs(box).max()


def find_crossing(front: Surface, other: Surface, *, neighbours: bool = True) -> Crossing | None:
    """Where the first cell of `front` meets one of `other`, which may be `front`.

    With `neighbours`, cells that share a vertex count if they also meet somewhere else.
    """
    if front.torus is not None:
        assert other is front
        return next(
            iter(all_crossings(front, np.arange(len(front.cells)), neighbours=neighbours, most=1)),
            None,
        )
    slack, ours = touching_distance(other), Part(front, np.arange(len(front.cells)))
    theirs = Part(other, np.arange(len(other.cells)))
    if other is not front and not front.has_tree:
        ours = part_near(front, other.tree.boxes + np.repeat([-slack, slack], 3))
    return next(_crossings(ours, theirs, None, neighbours, slack), None)


def all_crossings(
    front: Surface, cells: Ints, *, neighbours: bool = True, most: int | None = None
) -> list[Crossing]:
    """One for each of these cells, which ascend, that has any. Only their surroundings are seen."""
    if front.torus is not None:
        return _in_torus(
            front, partial(all_crossings, cells=cells, neighbours=neighbours, most=most)
        )
    slack = touching_distance(front)
    part = part_near(front, bounding_boxes(front.points, front.cells.take(cells, axis=0), slack))
    found = _crossings(part, part, np.searchsorted(part.cells, cells), neighbours, slack)
    return list(islice(found, most))


def shared_crossings(front: Surface, *, neighbours: bool, most: int) -> list[Crossing]:
    """`all_crossings` of all cells. Collective."""
    if front.torus is not None:
        return _in_torus(front, partial(shared_crossings, neighbours=neighbours, most=most))
    slack = touching_distance(front)

    def search(share: Share) -> list[Crossing]:
        part, own = Part(share.surface, share.cells), np.flatnonzero(share.is_own)
        return list(islice(_crossings(part, part, own, neighbours, slack), most))

    return sorted(chain(*in_shares(front, slack, search)), key=lambda one: one.cell)[:most]


def _in_torus(front: Surface, search: Callable[[Surface], list[Crossing]]) -> list[Crossing]:
    """A cell that straddles a seam reaches beyond it by less than an edge."""
    plain, copy = front.unrolled(front.longest_edge)
    found = (one for one in search(plain) if one.cell < len(front.cells))
    return [one._replace(other=int(copy.origins[one.other])) for one in found]


def _crossings(
    ours: Part, theirs: Part, chosen: Ints | None, neighbours: bool, slack: float
) -> Iterator[Crossing]:
    """The first that each `chosen` cell of our part meets. By default one crossing, the first."""
    a, b = ours.surface, theirs.surface
    meshes, options = (a.points, a.cells, b.points, b.cells), (a is b, neighbours)
    is_wanted = np.full(len(a.cells), chosen is None)
    if chosen is not None:
        is_wanted[chosen] = True
    partners = _partners(a.tree, b.tree, meshes, options, slack, is_wanted, chosen is None)
    is_met = partners < len(b.cells)
    for i in np.flatnonzero(is_met)[:1] if chosen is None else chosen[is_met[chosen]]:
        place = np.zeros(3)
        _meet(meshes, i, partners[i], options, slack, place)
        yield Crossing(place[: a.dim], int(ours.cells[i]), int(theirs.cells[partners[i]]))


@inlined
def _between(a: Floats, i: int, b: Floats, j: int) -> Vector:
    """From a[i] to b[j]."""
    return between(corner(a, i), corner(b, j))


@inlined
def _clip(low: float, high: float, start: float, end: float) -> tuple[float, float]:
    """The part of [low, high] on which (1 − t) start + t end ≥ 0."""
    if start < 0 and end < 0:
        return 1.0, 0.0
    if start < 0:
        return max(low, start / (start - end)), high
    return low, min(high, start / (start - end)) if end < 0 else high


@in_place
def _hit(ends: Floats, p: int, q: int, points: Floats, cells: Ints, j: int, slack: float) -> float:
    """The share of the way from ends[p] to ends[q] at which it meets cell j, or −1.

    The segment is clipped to the cell thickened by `slack`, so coplanar cells are no special case.
    """
    dim = cells.shape[1]
    o = cells[j, 0]
    side = _between(points, o, points, cells[j, 1])
    normal = cross(side, _between(points, o, points, cells[j, 2]) if dim == 3 else (0.0, 0.0, 1.0))
    margin = slack * np.sqrt(dot(normal, normal))
    if margin == 0:
        return -1.0
    start, end = (
        dot(normal, _between(points, o, ends, p)),
        dot(normal, _between(points, o, ends, q)),
    )
    low, high = _clip(0.0, 1.0, margin + start, margin + end)
    low, high = _clip(low, high, margin - start, margin - end)
    for k in range(dim):
        if low > high:
            return -1.0
        o = cells[j, k]
        inward = _between(points, o, points, cells[j, (k + 1) % dim])
        if dim == 3:
            inward = cross(normal, inward)
        margin = slack * np.sqrt(dot(inward, inward))
        start = dot(inward, _between(points, o, ends, p))
        low, high = _clip(
            low, high, margin + start, margin + dot(inward, _between(points, o, ends, q))
        )
    return (low + high) / 2 if low <= high else -1.0


@inlined
def _is_aside(
    ends: Floats, own: Ints, k: int, shared: int, points: Floats, cells: Ints, j: int, slack: float
) -> bool:
    """Whether triangle k, but for its `shared` corners, lies clear of triangle j's plane."""
    o = cells[j, 0]
    normal = cross(
        _between(points, o, points, cells[j, 1]), _between(points, o, points, cells[j, 2])
    )
    low, high = np.inf, -np.inf
    for a in range(3):
        if not shared >> a & 1:
            height = dot(normal, _between(points, o, ends, own[k, a]))
            low, high = min(low, height), max(high, height)
    clear = max(low, -high)
    return 0 < clear < np.inf and clear**2 > (_CLEAR * slack) ** 2 * dot(normal, normal)


@in_place
def _meet(
    meshes: _Meshes, i: int, j: int, options: tuple[bool, bool], slack: float, place: Floats
) -> bool:
    """Two cells meet if an edge of one does. The `options` are as for `_partners`."""
    points, cells, other_points, other_cells = meshes
    dim, shared_i, shared_j = cells.shape[1], 0, 0  # a bit for each corner that the other has too
    for a in range(dim if options[0] else 0):
        for b in range(dim):
            if cells[i, a] == cells[j, b]:
                shared_i, shared_j = shared_i | 1 << a, shared_j | 1 << b
    if dim == 3 and (
        _is_aside(other_points, other_cells, j, shared_j, points, cells, i, slack)
        or _is_aside(points, cells, i, shared_i, other_points, other_cells, j, slack)
    ):
        return False
    for turn in range(2):
        ends, own, k = (other_points, other_cells, j) if turn else (points, cells, i)
        targets, theirs, m = (points, cells, i) if turn else (other_points, other_cells, j)
        shared = shared_j if turn else shared_i
        for a in range(dim):
            if shared >> a & 1:
                continue
            # An edge that ends in a shared corner meets the other cell there anyway.
            b = a if shared >> (a + 1) % dim & 1 else (a + 1) % dim
            p, q = own[k, a], own[k, b]
            t = _hit(ends, p, q, targets, theirs, m, slack)
            if t >= 0:
                for axis in range(dim):
                    place[axis] = ends[p, axis] + t * (ends[q, axis] - ends[p, axis])
                return True
    return False


@inlined
def _are_close(a: Floats, i: int, b: Floats, j: int, slack: float) -> bool:
    """Two boxes."""
    m, n, gap = np.uint64(i), np.uint64(j), -np.inf
    for c in range(3):
        gap = max(gap, max(a[m, c] - b[n, c + 3], b[n, c] - a[m, c + 3]))
    return gap <= slack


@inlined
def _are_neighbours(cells: Ints, i: int, j: int) -> bool:
    (a, b, c), (u, v, w) = corners(cells, i), corners(cells, j)
    return min(a ^ u, a ^ v, a ^ w, b ^ u, b ^ v, b ^ w, c ^ u, c ^ v, c ^ w) == 0


@kernel
def _partners(
    ours: Tree,
    theirs: Tree,
    meshes: _Meshes,
    options: tuple[bool, bool],
    slack: float,
    is_wanted: np.typing.NDArray[np.bool_],
    first_only: bool,
) -> Ints:
    """For each of our cells that `is_wanted`, the first of theirs that it meets, or their number.

    The `options` say whether the two are the same, and whether neighbours count. The trees are
    walked against each other. Branches are skipped that hold no wanted cell, or for the
    `first_only` just later ones.
    """
    (same, neighbours), count, others = options, len(ours.items), len(theirs.items)
    (nodes, boxes, items), (other_nodes, other_boxes, other_items) = ours, theirs
    leaves, other_leaves, cells = len(nodes) // 2, len(other_nodes) // 2, meshes[1]
    lowest, best = np.full(2 * leaves, count), count - 1
    for s in range(count):
        leaf = leaves + s // LEAF_SIZE
        lowest[leaf] = min(lowest[leaf], items[s] if is_wanted[items[s]] else count)
    for n in range(leaves - 1, 0, -1):
        lowest[n] = min(lowest[2 * n], lowest[2 * n + 1])
    partners, place = np.full(count, others), np.zeros(3)
    stack, top = np.ones((256, 2), dtype=np.int64), 1
    pairs = np.empty((LEAF_SIZE**2 + 1, 2), dtype=np.int64)
    while top:
        top -= 1
        a, b = stack[top, 0], stack[top, 1]
        if min(lowest[a], lowest[b if same else a]) > best:
            continue
        wide, other_wide = 1 + (a < leaves), 1 + (b < other_leaves)
        if wide + other_wide > 2:
            for m in range(wide * a, wide * (a + 1)):
                for n in range(max(other_wide * b, m * same), other_wide * (b + 1)):
                    stack[top, 0], stack[top, 1] = m, n
                    top += _are_close(nodes, m, other_nodes, n, slack)
            continue
        first, other_first, close = (a - leaves) * LEAF_SIZE, (b - other_leaves) * LEAF_SIZE, 0
        for s in range(first, min(first + LEAF_SIZE, count)):
            if _are_close(boxes, s, other_nodes, b, slack):
                end = min(other_first + LEAF_SIZE, others)
                for t in range(max(other_first, (s + 1) * same), end):
                    pairs[close, 0], pairs[close, 1] = items[s], other_items[t]
                    close += _are_close(boxes, s, other_boxes, t, slack)
        for k in range(close):
            i, j = pairs[k, 0], pairs[k, 1]
            if same and not neighbours and _are_neighbours(cells, i, j):
                continue
            if _meet(meshes, i, j, options, slack, place):
                partners[i] = min(partners[i], j)
                if same:
                    partners[j] = min(partners[j], i)
                if first_only:
                    best = min(best, i, j if same else i)
    return partners
