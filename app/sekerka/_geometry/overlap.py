"""The part of a surface that lies within a front, exactly, though no cell is ever split.

A cell's part is bounded by the segments in which the other's cells cut it, and by pieces of its own
edges. Its area and its moments are sums over those, which need not be put in order. The two meshes
must be in general position, but for their rims, which may lie in one wall.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.cells import area_normal, linked
from sekerka._geometry.components import compacted
from sekerka._geometry.front import Front
from sekerka._geometry.parts import sharers
from sekerka._geometry.points import lengths
from sekerka._geometry.tree import bounding_boxes, overlaps
from sekerka._team import dealt
from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel
from sekerka_forms.triples import Vector, between, corner, cross, dot

_PUSH = 1e-10  # in edges: the second mesh's rim counts as so far beyond the wall
_BATCH = 1 << 16  # pairs of cells


class Cuts(NamedTuple):
    """Where the `cells[n]` of two meshes meet: in a segment, or in 2d in a point.

    `places[n, m, e]` are the barycentric coordinates of its end e in the cell of mesh m, and
    `edges[n, m, e]` is the edge of that cell on which the end lies, or −1. The part of a cell that
    is within the other mesh lies to the left of the way from end 0 to end 1. A point has both ends,
    of which only one is on the edge: end 1 if that part comes after it.
    """

    cells: Ints
    places: Floats
    edges: NDArray[np.int8]


class Part(NamedTuple):
    """Which vertices are within the other mesh, and which `cells` it cuts.

    Of those, `moments` has the integral of each corner's hat over the part within, and `edges` the
    length within of each edge, both as shares of the whole measure.
    """

    is_within: NDArray[np.bool_]
    cells: Ints
    moments: Floats
    edges: Floats


def cuts_of(first: Front, second: Front) -> Cuts:
    """Of two plain meshes. The second is searched by its tree. Collective within a team."""
    count = sharers(first)
    found = dealt(partial(_cuts_in_run, first, second, count), range(count))
    return Cuts(*map(np.concatenate, zip(*found, strict=True)))


def _cuts_in_run(first: Front, second: Front, count: int, number: int) -> Cuts:
    start, end = (len(first.cells) * k // count for k in (number, number + 1))
    push = _PUSH * float(np.ptp(second.points[second.cells[0]])) + 1e-13 * abs(first.points).max()
    boxes = bounding_boxes(first.points, first.cells[start:end], 2 * push)
    starts, others = overlaps(second.tree, boxes)
    own, found = start + np.repeat(np.arange(end - start), np.diff(starts)), []
    meshes = (first.points, first.cells, first.sides), (second.points, second.cells, second.sides)
    places, edges = np.zeros((_BATCH, 2, 2, first.dim)), np.zeros((_BATCH, 2, 2), dtype=np.int8)
    for k in range(0, len(own) + 1, _BATCH):
        pairs = np.column_stack([own[k : k + _BATCH], others[k : k + _BATCH]])
        met = _meet(*meshes, pairs, push, places, edges)
        found.append((pairs[:met].copy(), places[:met].copy(), edges[:met].copy()))
    return Cuts(*map(np.concatenate, zip(*found, strict=True)))


def part_within(
    mesh: Front, cuts: Cuts, which: int, holds: Callable[[Floats], NDArray[np.bool_]]
) -> Part:
    """Of the first or the second mesh of the `cuts`. `holds` is for the other one."""
    dim, (cells, rows) = mesh.dim, compacted(len(mesh.cells), cuts.cells[:, which].copy())
    nets, inside, moments = np.zeros((3, len(cells), dim))
    _tally(rows, cuts.places[:, which], cuts.edges[:, which], nets, inside, moments)
    corners, count = mesh.cells.take(cells, axis=0), 1 if dim == 2 else 3
    tails, heads, nets = (
        corners[:, :count],
        np.roll(corners, -1, axis=1)[:, :count],
        nets[:, :count],
    )
    level = np.column_stack([tails[nets == 0], *[heads[nets == 0]] * (dim - 1)])
    links = np.vstack([mesh.cells, level])
    links[cells] = 0  # of a cell that is cut, only the edges that are level join their ends
    roots = linked(len(mesh.points), links)
    states = np.full(len(roots), -1)
    for ends, sign in (tails, -1), (heads, 1):
        states[roots[ends[nets != 0]]] = sign * nets[nets != 0] > 0
    if len(unknown := np.flatnonzero((roots == np.arange(len(roots))) & (states < 0))):
        states[unknown] = holds(mesh.points[unknown])
    is_within = states[roots] > 0
    moments += is_within[corners[:, :1]] / dim
    return Part(is_within, cells, moments.clip(0, 1 / dim), inside[:, :count] + is_within[tails])


def total_length(mesh: Front, cuts: Cuts) -> float:
    """Of the cuts, whose first mesh this is. In 2d, their number."""
    if mesh.dim == 2:
        return float(len(cuts.cells))
    corners = mesh.points.take(mesh.cells.take(cuts.cells[:, 0], axis=0), axis=0)
    ways = np.einsum("na,nap->np", cuts.places[:, 0, 1] - cuts.places[:, 0, 0], corners)
    return float(lengths(ways).sum())


@in_place
def _tally(
    rows: Ints, places: Floats, edges: Ints, nets: Floats, inside: Floats, moments: Floats
) -> None:
    """What the cuts change, along each edge and, as cones from the last corner, in the cell."""
    dim = places.shape[2]
    for n, row in enumerate(rows):
        if dim == 3:
            area = places[n, 0, 0] * places[n, 1, 1] - places[n, 0, 1] * places[n, 1, 0]
            for a in range(3):
                moments[row, a] += area * (places[n, 0, a] + places[n, 1, a] + (a == 2)) / 3
        for end in range(2):
            edge = edges[n, end]
            if edge < 0:
                continue
            sign, rest = 2 * end - 1, places[n, end, edge]
            nets[row, edge] += sign
            inside[row, edge] += sign * rest
            if edge == 0:
                moments[row, 0] += sign * rest**2 / dim
                moments[row, 1] += sign * rest * (2 - rest) / dim
                moments[row, dim - 1] += sign * rest * (dim - 2) / dim


@inlined
def _pushed(points: Floats, sides: Ints, k: int, push: float) -> Vector:
    (x, y, z), bits = corner(points, k), sides[k]
    return (
        x + push * ((bits >> 1 & 1) - (bits & 1)),
        y + push * ((bits >> 3 & 1) - (bits >> 2 & 1)),
        z + push * ((bits >> 5 & 1) - (bits >> 4 & 1)),
    )


@inlined
def _row(x: Floats, m: int, a: int) -> Vector:
    return x[m, a, 0], x[m, a, 1], x[m, a, 2]


@inlined
def _passes_left(x: Floats, numbers: Ints, a: int, b: int) -> bool:
    """Of edge a of one triangle and edge b of the other. All their cells get the same bits."""
    first = 1 * (numbers[0, a] > numbers[0, (a + 1) % 3])
    second = 1 * (numbers[1, b] > numbers[1, (b + 1) % 3])
    p, q, r, s = (a + first) % 3, (a + 1 - first) % 3, (b + second) % 3, (b + 1 - second) % 3
    across = cross(between(_row(x, 0, p), _row(x, 0, q)), between(_row(x, 1, r), _row(x, 1, s)))
    return (dot(across, between(_row(x, 0, p), _row(x, 1, r))) > 0) != (first != second)


@inlined
def _locate(x: Floats, m: int, point: Vector, found: Floats) -> None:
    """The barycentric coordinates of a point in the plane of triangle m."""
    u, v = between(_row(x, m, 0), _row(x, m, 1)), between(_row(x, m, 0), _row(x, m, 2))
    arm, normal = between(_row(x, m, 0), point), cross(u, v)
    square = dot(normal, normal) + 1e-300
    found[1], found[2] = dot(cross(arm, v), normal) / square, dot(cross(u, arm), normal) / square
    found[0] = 1 - found[1] - found[2]


@kernel
def _meet(
    first: tuple[Floats, Ints, Ints],
    second: tuple[Floats, Ints, Ints],
    pairs: Ints,
    push: float,
    places: Floats,
    edges: Ints,
) -> int:
    """Move the pairs that meet to the front, fill in their rows, and give their number."""
    dim, count = places.shape[3], 0
    x, heights, turns = np.zeros((2, 3, 3)), np.zeros((2, 3)), np.zeros((3, 3), dtype=np.int64)
    numbers, sides, own = np.zeros((2, 3), np.int64), np.zeros((2, 3), np.int64), np.arange(dim)
    cell = own.reshape(1, dim)
    for n in range(len(pairs)):
        for a in range(dim):
            u, v = first[1][pairs[n, 0], a], second[1][pairs[n, 1], a]
            numbers[0, a], numbers[1, a], sides[0, a], sides[1, a] = u, v, first[2][u], second[2][v]
            x[0, a, 0], x[0, a, 1], x[0, a, 2] = corner(first[0], u)
            x[1, a, 0], x[1, a, 1], x[1, a, 2] = _pushed(second[0], second[2], v, push)
        is_apart = False
        for m in range(2):
            normal, below = area_normal(x[1 - m], cell, 0), 0
            for a in range(dim):
                heights[m, a] = dot(normal, between(_row(x, 1 - m, 0), _row(x, m, a)))
                below += heights[m, a] < 0
            is_apart |= below % dim == 0
        if is_apart:
            continue
        for a in range(3 * (dim - 2)):
            for b in range(3):
                turns[a, b] = _passes_left(x, numbers, a, b)
        places[count], edges[count], ends = 0.0, -1, 0
        for m in range(2):
            for a in range(2 * dim - 3):
                b = (a + 1) % dim
                turned = turns[a].sum() if m == 0 else turns[:, a].sum()
                if (heights[m, a] < 0) == (heights[m, b] < 0) or turned % 3:
                    continue
                t, end = heights[m, a] / (heights[m, a] - heights[m, b]), 1 * (heights[m, b] < 0)
                places[count, m, end, a], places[count, m, end, b] = 1 - t, t
                edges[count, m, end] = a
                ends += 1 + 7 * (end != m)
                if dim == 2:
                    continue
                (p, q, r), (dp, dq, dr) = _row(x, m, a), between(_row(x, m, a), _row(x, m, b))
                _locate(
                    x, 1 - m, (p + t * dp, q + t * dq, r + t * dr), places[count, 1 - m, 1 - end]
                )
                for c in range(3 * (m == 0)):  # a cut that ends on the wall ends on both rims
                    if sides[0, a] & sides[0, b] & sides[1, c] & sides[1, (c + 1) % 3]:
                        edges[count, 1, 1 - end] = c
        if ends == 9 or dim == 2:  # one of each
            pairs[count, 0], pairs[count, 1] = pairs[n, 0], pairs[n, 1]
            count += 1
    return count
