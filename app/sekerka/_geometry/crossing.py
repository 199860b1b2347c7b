"""Where cells of the interface cross or touch each other, or the cells of another surface."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import bounding_boxes, overlaps
from sekerka_forms.kernel import Floats, Ints, in_place, inlined
from sekerka_forms.triples import Vector, between, corner, cross, dot

# Cells touch when they are nearer than this share of the front's extent.
TOUCHING = 1e-12
_CLEAR = 1e4  # times that: cells so far apart need no closer look
# Long thin cells have many neighbours each, so the candidate pairs are listed a batch at a time.
BATCH = 4096


class Crossing(NamedTuple):
    place: Floats
    cell: int
    other: int


def first_crossing(front: Surface) -> Floats | None:
    """A point where a cell meets one with which it shares no vertex.

    In 2d, a cell that folds back onto its neighbour counts too.
    """
    found = find_crossing(front, front, neighbours=front.dim == 2)
    return None if found is None else found.place


def touching_distance(front: Surface) -> float:
    """The distance that rounding cannot tell from zero, wherever the front lies."""
    box = front.tree.nodes[1].tolist()
    return TOUCHING * max(box[3 + k] - box[k] for k in range(3)) + 1e-15 * max(map(abs, box))


def find_crossing(
    front: Surface, other: Surface, part: Ints | None = None, *, neighbours: bool = True
) -> Crossing | None:
    """Where a cell of `front`, or of its `part`, meets a cell of `other`, which may be `front`.

    With `neighbours`, cells that share a vertex count if they also meet somewhere else.
    """
    slack = touching_distance(other)
    chosen = np.arange(len(front.cells)) if part is None else part
    same = other is front
    once = same and len(chosen) == len(front.cells)  # then every pair comes up twice
    place = np.zeros(3)
    for first in range(0, len(chosen), BATCH):
        batch = chosen[first : first + BATCH]
        starts, found = overlaps(
            other.tree, bounding_boxes(front.points, front.cells[batch], slack)
        )
        i, j = _search(
            (front.points, front.cells, other.points, other.cells),
            (batch, starts, found.astype(np.int64)),
            (same, once, neighbours),
            slack,
            place,
        )
        if i >= 0:
            return Crossing(place[: front.dim], int(i), int(j))
    return None


def all_crossings(
    front: Surface, cells: Ints, *, neighbours: bool = True, most: float = np.inf
) -> list[Crossing]:
    """One for each of these cells, which ascend, that has any."""
    found: list[Crossing] = []
    while len(found) < most and (one := find_crossing(front, front, cells, neighbours=neighbours)):
        found.append(one)
        cells = cells[np.searchsorted(cells, one.cell, side="right") :]
    return found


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
def _search(
    meshes: tuple[Floats, Ints, Floats, Ints],
    candidates: tuple[Ints, Ints, Ints],
    options: tuple[bool, bool, bool],
    slack: float,
    place: Floats,
) -> tuple[int, int]:
    """The first pair of cells that meet, or (−1, −1). Two cells meet if an edge of one does."""
    points, cells, other_points, other_cells = meshes
    batch, starts, found = candidates
    same, once, neighbours = options
    dim = cells.shape[1]
    for n in range(len(batch)):
        i = batch[n]
        for slot in range(starts[n], starts[n + 1]):
            j = found[slot]
            if same and (j == i or (once and j < i)):
                continue
            shared_i = shared_j = 0  # a bit for each corner that the other cell has too
            for a in range(dim if same else 0):
                for b in range(dim):
                    if cells[i, a] == cells[j, b]:
                        shared_i, shared_j = shared_i | 1 << a, shared_j | 1 << b
            if shared_i and not neighbours:
                continue
            if dim == 3 and (
                _is_aside(other_points, other_cells, j, shared_j, points, cells, i, slack)
                or _is_aside(points, cells, i, shared_i, other_points, other_cells, j, slack)
            ):
                continue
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
                        return i, j
    return -1, -1
