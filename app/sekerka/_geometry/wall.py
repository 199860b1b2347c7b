"""The interface against the wall of the domain."""

from weakref import WeakKeyDictionary

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.components import compacted, numbered
from sekerka._geometry.crossing import find_crossing, touching_within
from sekerka._geometry.distance import distances
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import component_probes, is_enclosed
from sekerka._geometry.rim import height, heights, loose_facets
from sekerka._geometry.surface import Surface
from sekerka_forms.kernel import Floats, Ints, kernel

_walls: WeakKeyDictionary[Domain, Surface] = WeakKeyDictionary()


def first_outside(domain: Domain, front: Front, border: np.ndarray | None = None) -> Floats | None:
    """A point where the front touches or leaves the domain, or None.

    Its rim may lie on the sides where u is not held, and so may the `border` of a fragment.
    """
    if domain.wall is None:
        allowed = ~sum(1 << side for side in domain.held.tolist())
        exempt = front.sides & (allowed if front.is_open else 0)
        if border is not None:
            exempt[border] = -1
        worst, room = _least_height(domain.walls, front.points, exempt)
        return None if room > touching_within(domain.bounds) else front.points[worst].copy()
    wall = _wall(domain)
    if (crossing := find_crossing(front, wall)) is not None:
        return crossing.place
    # No component crosses the wall, so one point tells on which side each lies.
    probes = component_probes(front)
    outside = probes[~is_enclosed(wall, probes)]
    return outside[0] if len(outside) else None


@kernel
def _least_height(box: Floats, points: Floats, exempt: Ints) -> tuple[int, float]:
    """With its point. The bits of `exempt` are the sides that do not count."""
    worst, least = 0, np.inf
    for k in range(len(points)):
        for p in range(points.shape[1]):
            if points[k, p] - box[0, p] >= least and box[1, p] - points[k, p] >= least:
                continue
            for side in (2 * p, 2 * p + 1):
                room = height(box, points, k, side)
                if np.isnan(room):
                    return k, room
                if room < least and not exempt[k] >> side & 1:
                    worst, least = k, room
    return worst, least


def is_in_box(front: Front, border: np.ndarray | None = None) -> bool:
    """Whether a front has kept within its box, if it has one."""
    return front.box is None or first_outside(Domain(front.box), front, border) is None


def first_flaw(front: Front, border: np.ndarray | None = None) -> Floats | None:
    """A vertex at which the front's boundary is not a simple rim on the box's sides, or None.

    So it may not end within the box, touch a side without ending, or end in a corner or along an
    edge, where it would be pinned. A fragment may end at the vertices flagged as its `border`.
    """
    rim, count = front.rim, len(front.points)
    is_stray = loose_facets(front.cells)
    is_stray[rim.cells, rim.corners] ^= True
    is_flawed = np.bincount(front.cells[is_stray], minlength=count) > 0
    is_flawed |= rim.sides_at(count) != front.sides
    is_flawed |= np.bincount(rim.vertices[:, 0], minlength=count) > 1
    shared = np.bitwise_and.reduce(front.sides[rim.vertices], axis=1)
    is_flawed[rim.vertices[shared != 1 << rim.sides]] = True
    if border is not None:
        is_flawed &= ~border
    return front.points[np.argmax(is_flawed)] if is_flawed.any() else None


def wall_gaps(front: Front, limit: float) -> tuple[Ints, Ints, Floats]:
    """Vertices, sides and their distances below `limit`, where the front comes nearest to a side.

    Those are local minima: over the front, along a contact line, or at a point on an edge. So the
    wedge beside a contact line is no gap, and nor is the width of a thin box that it spans.
    """
    assert front.box is not None
    gaps = _gaps(front.box, front.points, front.cells, front.sides, limit)
    near = np.flatnonzero(gaps > 0)
    rows, which = np.nonzero(gaps[near, None] >> np.arange(front.box.size) & 1)
    return near[rows], which, heights(front.box, front.points[near])[rows, which]


@kernel
def _gaps(box: Floats, points: Floats, cells: Ints, sides: Ints, limit: float) -> Ints:
    """For each vertex, bit s is set if it is such a minimum for side s."""
    gaps, dim = np.zeros(len(points), dtype=np.int64), points.shape[1]
    for side in range(2 * dim):
        for k in range(len(points)):
            room, is_free = height(box, points, k, side), sides[k] >> side // 2 * 2 & 3 == 0
            gaps[k] |= (is_free & (room > 0) & (room < limit)) << side
    for j in np.flatnonzero(touching(cells, gaps > 0)):
        for a in cells[j]:
            for b in cells[j]:
                for side in range(2 * dim if sides[a] & ~sides[b] == 0 else 0):
                    if height(box, points, b, side) < height(box, points, a, side) - 1e-6 * limit:
                        gaps[a] &= ~(1 << side)
    return gaps


def contact_lines(front: Front, side: int) -> tuple[Front, Ints, Ints]:
    """The contact lines on one side as a front in 2d, as seen from outside the box.

    Also gives the numbers of its vertices in `front`, and the two axes that span the side.
    """
    assert front.box is not None
    axes = (side // 2 + np.array([1, 2] if side % 2 else [2, 1])) % 3
    used, segments = compacted(len(front.points), front.rim.vertices[front.rim.sides == side])
    points, box = (np.ascontiguousarray(x[:, axes]) for x in (front.points[used], front.box))
    return numbered(points, segments, box), used, axes


def wall_distances(domain: Domain, points: Floats, limit: float = np.inf) -> Floats:
    """The distance of points in the domain from its wall, up to `limit`."""
    if domain.wall is None:
        lower, upper = domain.walls
        return np.minimum(np.minimum(points - lower, upper - points).min(axis=1), limit)
    return distances(_wall(domain), points, limit)[0]


def held_distances(domain: Domain, points: Floats) -> Floats:
    """The distance of points in the domain from where u is held."""
    if domain.points is None or domain.wall is None:
        return heights(domain.walls, points)[:, domain.held].min(axis=1)
    held = _facets(domain, domain.held)
    return distances(held, points)[0]


def clearances(domain: Domain, points: Floats, limit: float = np.inf) -> Floats:
    """As `wall_distances`, for any points: negative outside the domain."""
    found = wall_distances(domain, points, limit)
    return (
        found
        if domain.wall is None
        else np.where(is_enclosed(_wall(domain), points), found, -found)
    )


def _wall(domain: Domain) -> Surface:
    """The wall of a mesh, with any winding. It keeps its search tree."""
    if domain not in _walls:
        _walls[domain] = _facets(domain, slice(None))
    return _walls[domain]


def _facets(domain: Domain, rows: Ints | slice) -> Surface:
    assert domain.points is not None and domain.wall is not None
    points = np.ascontiguousarray(domain.points, dtype=np.float64)
    return Surface(points, domain.wall[rows].astype(np.int64))
