"""The holes in a domain's mesh. One that the interface goes round is no part of its phase."""

from weakref import WeakKeyDictionary

import numpy as np

from sekerka._geometry.components import extract, numbered
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import holders
from sekerka._geometry.validate import build_front
from sekerka_forms.kernel import Floats

_inner_walls: WeakKeyDictionary[Domain, list[Front]] = WeakKeyDictionary()


def inner_walls(domain: Domain) -> list[Front]:
    """The pieces of the wall but the outermost, with any winding."""
    if domain.points is None or domain.wall is None:
        return []
    if domain not in _inner_walls:
        wall = numbered(np.ascontiguousarray(domain.points), domain.wall, None)
        outermost = wall.labels[np.argmin(wall.points[:, 0])]
        _inner_walls[domain] = extract(wall, wall.identities[wall.identities != outermost])
    return _inner_walls[domain]


def hollow_volumes(domain: Domain, front: Front) -> Floats:
    """What the holes make up of each of `front.volumes`, with its sign."""
    hollows = np.zeros(len(front.identities))
    if walls := inner_walls(domain):
        holes, owners = holders(front, np.array([wall.points[0] for wall in walls]))
        for hole in np.unique(holes):
            volume = build_front(walls[hole].points, walls[hole].cells, "domain.mesh").volume
            hollows[owners[holes == hole]] += volume
    return hollows * np.sign(front.volumes)
