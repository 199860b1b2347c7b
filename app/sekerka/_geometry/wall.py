"""The interface against the wall of the domain."""

from weakref import WeakKeyDictionary

import numpy as np

from sekerka._geometry.crossing import TOUCHING, find_crossing
from sekerka._geometry.distance import distances
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import component_probes, is_inside
from sekerka_forms.kernel import Floats

_walls: WeakKeyDictionary[Domain, Front] = WeakKeyDictionary()


def first_outside(domain: Domain, front: Front) -> Floats | None:
    """A point where the front touches or leaves the domain, or None."""
    if domain.wall is None:
        slack = TOUCHING * domain.size + 1e-15 * np.abs(domain.bounds).max()
        room = wall_distances(domain, front.points)
        worst = int(np.argmin(room))
        return None if room[worst] > slack else front.points[worst].copy()
    wall = _wall(domain)
    if (crossing := find_crossing(front, wall)) is not None:
        return crossing.place
    # No component crosses the wall, so one point tells on which side each lies.
    probes = component_probes(front)
    outside = probes[~is_inside(wall, probes)]
    return outside[0] if len(outside) else None


def wall_distances(domain: Domain, points: Floats, limit: float = np.inf) -> Floats:
    """The distance of points in the domain from its wall, up to `limit`."""
    if domain.wall is None:
        lower, upper = domain.bounds
        return np.minimum(np.minimum(points - lower, upper - points).min(axis=1), limit)
    return distances(_wall(domain), points, limit)[0]


def clearances(domain: Domain, points: Floats, limit: float = np.inf) -> Floats:
    """As `wall_distances`, for any points: negative outside the domain."""
    found = wall_distances(domain, points, limit)
    return (
        found if domain.wall is None else np.where(is_inside(_wall(domain), points), found, -found)
    )


def _wall(domain: Domain) -> Front:
    """The wall of a mesh as a surface with a search tree. Its winding and labels mean nothing."""
    if domain not in _walls:
        assert domain.points is not None and domain.wall is not None
        used, cells = np.unique(domain.wall, return_inverse=True)
        _walls[domain] = Front(
            np.ascontiguousarray(domain.points[used], dtype=np.float64),
            cells.reshape(domain.wall.shape).astype(np.int64),
            np.zeros(len(used), dtype=np.int64),
        )
    return _walls[domain]
