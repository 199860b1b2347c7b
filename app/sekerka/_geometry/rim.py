"""Where an open front ends on the sides of a box, and the pieces of the wall that close it.

Side s is the lower (s even) or the upper end of axis s // 2. A vertex lies on a side if it has that
coordinate bit for bit. The *rim* is the front's boundary: its contact points in 2d, and the
segments of its contact lines in 3d.
"""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.cells import touching
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.wetting import conormals


class Rim(NamedTuple):
    """Facet i is that of cell `cells[i]` which begins at its corner `corners[i]`.

    It has the d − 1 `vertices[i]`, in the cell's order, and lies on side `sides[i]`.
    """

    cells: Ints
    corners: Ints
    vertices: Ints
    sides: Ints

    def conormals(self, points: Floats) -> Floats:
        """The measure of each facet times its normal within the wall, out of the covered part."""
        walls = outer_normals(points.shape[1])[self.sides]
        return conormals(points[self.vertices], walls, self.corners)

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
    return (np.eye(dim)[:, None] * np.array([[-1.0], [1.0]])).reshape(-1, dim)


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


def sides_of(box: Floats, points: Floats) -> Ints:
    """For each point, bit s is set if it lies on side s."""
    bits = [(points[:, s // 2] == box[s % 2, s // 2]) << s for s in range(box.size)]
    return np.bitwise_or.reduce(bits)


def loose_facets(cells: Ints) -> np.typing.NDArray[np.bool_]:
    """[j, k]: whether cell j is the only one at its facet that begins at its corner k."""
    following = cells if cells.shape[1] == 2 else np.roll(cells, -1, axis=1)
    keys = np.minimum(cells, following) << 32 | np.maximum(cells, following)
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return (counts == 1)[which].reshape(cells.shape)


def find_rim(cells: Ints, sides: Ints) -> Rim:
    """The facets that lie on a side."""
    near = np.flatnonzero(touching(cells, sides > 0))
    facets = np.stack([np.roll(cells[near], -k, axis=1) for k in range(cells.shape[1] - 1)], axis=2)
    shared = np.bitwise_and.reduce(sides[facets], axis=2)
    rows, corners = np.nonzero(shared)
    on = np.log2(shared[rows, corners]).astype(np.int64)
    return Rim(near[rows], corners, facets[rows, corners], on)


def edge_points(rim: Rim, sides: Ints) -> tuple[Ints, Floats]:
    """The vertices on the box's edges, which in 2d are its sides.

    For each, also the unit vector along its edge that points out of the enclosed phase.
    """
    if rim.vertices.shape[1] == 1:
        return rim.vertices[:, 0], rim.conormals(np.zeros((len(sides), 2)))
    ends, normals = rim.vertices[:, 1], outer_normals(3)
    others = sides[ends] & ~(1 << rim.sides)
    rows = np.flatnonzero(others)
    onward = np.log2(others[rows]).astype(np.int64)
    return ends[rows], np.cross(normals[rim.sides[rows]], normals[onward])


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
    box: Floats, points: Floats, sides: Ints, rim: Rim, owners: Ints, apexes: Floats, cones: Floats
) -> Closure:
    """Close each component by cones from its apex: over its rim, its edge points and its corners.

    An open component cuts the box in two. Its inside is the part with fewer of the box's corners,
    or else the smaller part, so that two insides are either nested or apart. `cones` is the volume
    of those over its cells.
    """
    (count, dim), normals = apexes.shape, outer_normals(box.shape[1])
    room = heights(box, apexes)
    covers, volumes = np.zeros((count, 2 * dim)), np.zeros(count)
    moments = np.zeros((count, dim))

    def add(owner: Ints, side: Ints, measures: Floats, arms: Floats) -> None:
        """Simplices on the wall. `arms` sums their corners but for the foot of the apex."""
        cone = measures * room[owner, side] / dim
        foot = room[owner, side, None] * normals[side]
        np.add.at(covers, (owner, side), measures)
        np.add.at(volumes, owner, cone)
        np.add.at(moments, owner, cone[:, None] * (arms + foot) / (dim + 1))

    owner = owners[rim.vertices[:, 0]]
    arms = points[rim.vertices] - apexes[owner, None]
    measures = (arms[:, 0] * rim.conormals(points)).sum(axis=1) / (dim - 1)
    add(owner, rim.sides, measures, arms.sum(axis=1))

    vertices, along = edge_points(rim, sides)
    owner = owners[vertices]
    if dim == 3:
        arms = points[vertices] - apexes[owner]
        lengths = (arms * along).sum(axis=1)
        pair = np.nonzero(sides[vertices, None] >> np.arange(6) & 1)[1].reshape(-1, 2).T
        for side, other in (pair, pair[::-1]):
            add(owner, side, lengths * room[owner, other] / 2, 2 * arms - lengths[:, None] * along)

    corners = _corners_behind(count, owner, sides[vertices], along)
    spans = box_corners(box) - apexes[:, None]
    blocks = np.abs(spans).prod(axis=2)
    behind, share = cones + volumes + (corners * blocks).sum(axis=1), corners.mean(axis=1)
    is_large = behind > 0.5001 * blocks.sum(axis=1)  # off the half, where symmetric cases lie
    corners -= ((share > 0.5) | ((share == 0.5) & is_large))[:, None]
    faces = np.where(np.eye(dim, dtype=bool), 1.0, np.abs(spans)[:, :, None]).prod(axis=3)
    is_on = heights(box, box_corners(box)) == 0
    covers += (corners[..., None] * np.repeat(faces, 2, axis=2) * is_on).sum(axis=1)
    volumes += (corners * blocks).sum(axis=1)
    moments += np.einsum("ck,cki->ci", corners * blocks, spans) / 2
    return Closure(volumes, moments, covers, corners)


def _corners_behind(count: int, owner: Ints, sides: Ints, along: Floats) -> Ints:
    """[c, k]: 1 if corner k lies behind component c and another does not, and otherwise 0."""
    dim = along.shape[1]
    first = (sides[:, None] >> 2 * np.arange(dim) + 1 & 1) @ (1 << np.arange(dim))
    drops = np.zeros((count, 2**dim, dim), dtype=np.int64)  # along each edge, from its lower end
    np.add.at(drops, (owner, first), along.astype(np.int64))
    states = np.zeros((count, 2**dim), dtype=np.int64)
    for axis in range(dim):
        known = slice(2**axis)
        states[:, 2**axis : 2 ** (axis + 1)] = states[:, known] - drops[:, known, axis]
    return states - states.min(axis=1, keepdims=True)
