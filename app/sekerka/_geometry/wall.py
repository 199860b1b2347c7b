"""The interface against the wall of the domain."""

from weakref import WeakKeyDictionary

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.components import numbered
from sekerka._geometry.crossing import TOUCHING, find_crossing
from sekerka._geometry.distance import distances
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import component_probes, is_enclosed
from sekerka._geometry.rim import heights, loose_facets
from sekerka._geometry.surface import Surface
from sekerka_forms.kernel import Floats, Ints

_walls: WeakKeyDictionary[Domain, Surface] = WeakKeyDictionary()


def first_outside(domain: Domain, front: Front, border: np.ndarray | None = None) -> Floats | None:
    """A point where the front touches or leaves the domain, or None.

    Its rim may lie on the sides where u is not held, and so may the `border` of a fragment.
    """
    if domain.wall is None:
        room = heights(domain.bounds, front.points)
        if border is not None:
            room[border] = np.inf
        if front.is_open:
            is_allowed = ~np.isin(np.arange(room.shape[1]), domain.held)
            room[front.sides[:, None] >> np.arange(room.shape[1]) & is_allowed > 0] = np.inf
        worst = int(np.argmin(room)) // room.shape[1]
        return None if room.min() > _touching(domain.bounds) else front.points[worst].copy()
    wall = _wall(domain)
    if (crossing := find_crossing(front, wall)) is not None:
        return crossing.place
    # No component crosses the wall, so one point tells on which side each lies.
    probes = component_probes(front)
    outside = probes[~is_enclosed(wall, probes)]
    return outside[0] if len(outside) else None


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
    room, sides = heights(front.box, front.points), front.sides
    is_gap = (np.repeat(front.free, 2, axis=1) > 0) & (room > 0) & (room < limit)
    cells = front.cells[touching(front.cells, is_gap.any(axis=1))]
    tails, heads = cells.ravel(), np.roll(cells, -1, axis=1).ravel()
    for a, b in ((tails, heads), (heads, tails)):
        is_lower = (room[b] < room[a] - 1e-6 * limit) & (sides[a] & ~sides[b] == 0)[:, None]
        rows, which = np.nonzero(is_lower)
        is_gap[a[rows], which] = False
    vertices, which = np.nonzero(is_gap)
    return vertices, which, room[is_gap]


def contact_lines(front: Front, side: int) -> tuple[Front, Ints, Ints]:
    """The contact lines on one side as a front in 2d, as seen from outside the box.

    Also gives the numbers of its vertices in `front`, and the two axes that span the side.
    """
    assert front.box is not None
    axes = (side // 2 + np.array([1, 2] if side % 2 else [2, 1])) % 3
    segments = front.rim.vertices[front.rim.sides == side]
    lines = numbered(np.ascontiguousarray(front.points[:, axes]), segments, front.box[:, axes])
    return lines, np.unique(segments), axes


def _touching(box: Floats) -> float:
    return float(TOUCHING * np.ptp(box, axis=0).max() + 1e-15 * np.abs(box).max())


def wall_distances(domain: Domain, points: Floats, limit: float = np.inf) -> Floats:
    """The distance of points in the domain from its wall, up to `limit`."""
    if domain.wall is None:
        lower, upper = domain.bounds
        return np.minimum(np.minimum(points - lower, upper - points).min(axis=1), limit)
    return distances(_wall(domain), points, limit)[0]


def held_distances(domain: Domain, points: Floats) -> Floats:
    """The distance of points in the domain from where u is held."""
    if domain.points is None or domain.wall is None:
        return heights(domain.bounds, points)[:, domain.held].min(axis=1)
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
