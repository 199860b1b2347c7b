"""Where an open front ends on the sides of a box, and the pieces of the wall that close it.

Side s is the lower (s even) or the upper end of axis s // 2. A vertex lies on a side if it has that
coordinate bit for bit. The *rim* is the front's boundary: its contact points in 2d, and the
segments of its contact lines in 3d.
"""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.torus import Torus, near
from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel
from sekerka_forms.wetting import conormals

_OUTER_NORMALS = (np.eye(3)[:, None] * np.array([[-1.0], [1.0]])).reshape(-1, 3)


class Rim(NamedTuple):
    """Facet i is that of cell `cells[i]` which begins at its corner `corners[i]`.

    It has the d − 1 `vertices[i]`, in the cell's order, and lies on side `sides[i]`.
    """

    cells: Ints
    corners: Ints
    vertices: Ints
    sides: Ints

    def conormals(self, points: Floats, torus: Torus | None = None) -> Floats:
        """The measure of each facet times its normal within the wall, out of the covered part."""
        walls = outer_normals(points.shape[1]).take(self.sides, axis=0)
        facets = points.take(self.vertices, axis=0)
        return conormals(near(torus, facets, facets[:, :1]), walls, self.corners)

    def sides_at(self, count: int) -> Ints:
        """For each of the front's `count` vertices, bit s is set if it has a facet on side s."""
        bits = np.zeros(count, dtype=np.int64)
        np.bitwise_or.at(bits, self.vertices, 1 << self.sides[:, None])
        return bits


class Closure(NamedTuple):
    """What the wall adds to the cones over each component's cells. All is negative for a hole.

    `moments` are about the apex, `covers` has the measure that is covered of each side, and
    `corners` says which of the box's corners lie within the component.
    """

    volumes: Floats
    moments: Floats
    covers: Floats
    corners: Ints


def outer_normals(dim: int) -> Floats:
    """Of the box, a row for each side."""
    return _OUTER_NORMALS[: 2 * dim, :dim].copy()


_ALONG_EDGES = np.cross(outer_normals(3)[:, None], outer_normals(3))


def heights(box: Floats, points: Floats) -> Floats:
    """[k, s]: how far point k lies within side s."""
    return np.stack([points - box[0], box[1] - points], axis=2).reshape(len(points), box.size)


def side_measures(box: Floats) -> Floats:
    extents = box[1] - box[0]
    return np.repeat(extents.prod() / extents, 2)


def box_corners(box: Floats) -> Floats:
    """Bit a of a corner's number says whether it lies at the upper end of axis a."""
    dim = box.shape[1]
    return np.where(np.arange(2**dim)[:, None] >> np.arange(dim) & 1, box[1], box[0])


@kernel
def sides_of(box: Floats, points: Floats) -> Ints:
    """For each point, bit s is set if it lies on side s."""
    bits = np.zeros(len(points), dtype=np.int64)
    for p in range(points.shape[1]):
        lower, upper = box[0, p], box[1, p]
        for k in range(len(points)):
            bits[k] |= ((points[k, p] == lower) + 2 * (points[k, p] == upper)) << 2 * p
    return bits


@inlined
def height(box: Floats, points: Floats, k: int, side: int) -> float:
    """One of the `heights`."""
    return (points[k, side // 2] - box[side % 2, side // 2]) * (1 - side % 2 * 2)


@kernel
def loose_facets(cells: Ints) -> np.typing.NDArray[np.bool_]:
    """[j, k]: whether cell j is the only one at its facet that begins at its corner k."""
    dim, count = cells.shape[1], cells.max() + 1 if len(cells) else 0
    is_loose = np.ones(cells.size, dtype=np.bool_)
    # The facets at each vertex that is their lowest, as linked lists, with their highest.
    heads, following = np.full(count, -1), np.empty(cells.size, dtype=np.int64)
    highest = np.empty(cells.size, dtype=np.int64)
    for j in range(len(cells)):
        for k in range(dim):
            facet, a, b = j * dim + k, cells[j, k], cells[j, (k + 1) % 3 if dim == 3 else k]
            other = following[facet] = heads[min(a, b)]
            heads[min(a, b)], highest[facet] = facet, max(a, b)
            while other >= 0 and highest[other] != highest[facet]:
                other = following[other]
            if other >= 0:
                is_loose[facet] = is_loose[other] = False
    return is_loose.reshape(cells.shape)


def find_rim(cells: Ints, sides: Ints) -> Rim:
    """The facets that lie on a side."""
    return Rim(*_facets_on_sides(cells, np.flatnonzero(touching(cells, sides > 0)), sides))


@kernel
def _facets_on_sides(cells: Ints, near: Ints, sides: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    dim, count = cells.shape[1], 0
    found = np.empty((3, dim * len(near)), dtype=np.int64)
    vertices = np.empty((dim * len(near), dim - 1), dtype=np.int64)
    for j in near:
        for k in range(dim):
            a, b = cells[j, k], cells[j, (k + dim - 2) % dim]
            shared = sides[a] & sides[b]
            if shared:
                found[0, count], found[1, count], found[2, count] = j, k, int(np.log2(shared))
                vertices[count, 0], vertices[count, dim - 2] = a, b
                count += 1
    own = found[:, :count].copy()
    return own[0], own[1], vertices[:count].copy(), own[2]


def edge_points(rim: Rim, sides: Ints) -> tuple[Ints, Floats]:
    """The vertices on the box's edges, which in 2d are its sides.

    For each, also the unit vector along its edge that points out of the enclosed phase.
    """
    if rim.vertices.shape[1] == 1:
        return rim.vertices[:, 0], rim.conormals(np.zeros((len(sides), 2)))
    ends = rim.vertices[:, 1]
    others = sides[ends] & ~(1 << rim.sides)
    rows = np.flatnonzero(others)
    onward = np.log2(others[rows]).astype(np.int64)
    return ends[rows], _ALONG_EDGES[rim.sides[rows], onward]


def mirrored_radii(box: Floats, volumes: Floats, ends_met: Ints) -> Floats:
    """The size of each component with its mirror images: a quarter disc has the whole one's radius.

    One that spans a thin box is a layer or a cylinder, and has at least the radius of that.
    """
    dim, spans = box.shape[1], ends_met == 3
    measures = np.abs(volumes) * 2 ** (ends_met % 3 > 0).sum(axis=1)
    sections = measures / np.where(spans, box[1] - box[0], 1).prod(axis=1)
    across = np.maximum(dim - spans.sum(axis=1), 1)
    balls = np.array([np.nan, 1, np.pi, 4 * np.pi / 3])  # a layer is mirrored in the side it covers
    layers = (sections / balls[across]) ** (1 / across) * ~spans.all(axis=1)
    return np.maximum((measures / balls[dim]) ** (1 / dim), layers)


def closure(
    box: Floats,
    points: Floats,
    sides: Ints,
    rim: Rim,
    owners: Ints,
    apexes: Floats,
    cones: Floats,
    shares: tuple[Floats, Floats] | None = None,
) -> Closure:
    """Close each component by cones from its apex: over its rim, its edge points and its corners.

    An open component cuts the box in two. Its inside is the part with fewer of the box's corners,
    or else the smaller part, so that two insides are either nested or apart. `cones` is the volume
    of those over its cells. `shares` say how much of each facet counts, and of each vertex.
    """
    (count, dim), (vertices, along) = apexes.shape, edge_points(rim, sides)
    outward = rim.conormals(points)
    if shares is not None:
        outward, along = outward * shares[0][:, None], along * shares[1][vertices, None]
    sums = Closure(
        np.zeros(count),
        np.zeros((count, dim)),
        np.zeros((count, 2 * dim)),
        np.zeros((count, 2**dim), dtype=np.int64),
    )
    _add_rim(sums, box, points, owners, apexes, rim, outward)
    drops = _add_edges(sums, box, points, owners, apexes, vertices, sides[vertices], along)
    _add_corners(sums, box, apexes, cones, drops)
    return sums


@in_place
def _add_simplex(
    sums: Closure, box: Floats, apexes: Floats, owner: int, side: int, measure: float, arms: Floats
) -> None:
    """One on the wall. `arms` sums its corners but for the foot of the apex."""
    dim, room = box.shape[1], height(box, apexes, owner, side)
    cone = measure * room / dim
    sums.covers[owner, side] += measure
    sums.volumes[owner] += cone
    for p in range(dim):
        foot = room * (side % 2 * 2 - 1) * (p == side // 2)
        sums.moments[owner, p] += cone * (arms[p] + foot) / (dim + 1)


@kernel
def _add_rim(
    sums: Closure,
    box: Floats,
    points: Floats,
    owners: Ints,
    apexes: Floats,
    rim: Rim,
    outward: Floats,
) -> None:
    dim, arms = box.shape[1], np.empty(box.shape[1])
    for i in range(len(rim.cells)):
        a, b = rim.vertices[i, 0], rim.vertices[i, dim - 2]
        owner, measure = owners[a], 0.0
        for p in range(dim):
            arm = points[a, p] - apexes[owner, p]
            measure += arm * outward[i, p]
            arms[p] = arm + (dim - 2) * (points[b, p] - apexes[owner, p])
        _add_simplex(sums, box, apexes, owner, rim.sides[i], measure / (dim - 1), arms)


@kernel
def _add_edges(
    sums: Closure,
    box: Floats,
    points: Floats,
    owners: Ints,
    apexes: Floats,
    vertices: Ints,
    sides: Ints,
    along: Floats,
) -> Ints:
    """Gives [c, k, a]: how often the edge from corner k along axis a leaves c, less its entries."""
    dim, arms = box.shape[1], np.empty(box.shape[1])
    drops = np.zeros((len(apexes), 2**dim, dim), dtype=np.int64)
    for i, vertex in enumerate(vertices):
        owner, first, length = owners[vertex], 0, 0.0
        for p in range(dim):
            first |= (sides[i] >> 2 * p + 1 & 1) << p
            length += (points[vertex, p] - apexes[owner, p]) * along[i, p]
        for p in range(dim):
            drops[owner, first, p] += int(along[i, p])
            arms[p] = 2 * (points[vertex, p] - apexes[owner, p]) - length * along[i, p]
        for side in range(6 if dim == 3 else 0):
            if sides[i] >> side & 1:
                room = height(box, apexes, owner, int(np.log2(sides[i] ^ 1 << side)))
                _add_simplex(sums, box, apexes, owner, side, length * room / 2, arms)
    return drops


@kernel
def _add_corners(sums: Closure, box: Floats, apexes: Floats, cones: Floats, drops: Ints) -> None:
    """Find those that lie within each component, and add the blocks between them and its apex."""
    dim, blocks = box.shape[1], np.empty(2 ** box.shape[1])
    for c, states in enumerate(sums.corners):
        for k in range(1, 2**dim):
            axis = int(np.log2(k))
            states[k] = states[k - 2**axis] - drops[c, k - 2**axis, axis]
        least, behind, within = states.min(), cones[c] + sums.volumes[c], 0
        for k in range(2**dim):
            states[k], blocks[k] = states[k] - least, 1.0  # now 1 behind the component, and else 0
            for p in range(dim):
                blocks[k] *= abs(box[k >> p & 1, p] - apexes[c, p])
            behind, within = behind + states[k] * blocks[k], within + states[k]
        is_large = behind > 0.5001 * blocks.sum()  # off the half, where symmetric cases lie
        for k in range(2**dim):
            states[k] -= 2 * within + is_large > 2**dim
            sums.volumes[c] += states[k] * blocks[k]
            for p in range(dim):
                face = 1.0
                for q in range(dim):
                    face *= 1.0 if q == p else abs(box[k >> q & 1, q] - apexes[c, q])
                sums.covers[c, 2 * p + (k >> p & 1)] += states[k] * face
                sums.moments[c, p] += (
                    states[k] * blocks[k] * (box[k >> p & 1, p] - apexes[c, p]) / 2
                )
