"""When the meshes may become twice as coarse, because the structure has."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.front import Front
from sekerka._scaffold.scaffold import ACROSS_SCAFFOLD, Scaffold
from sekerka._surgery.bounds import NUDGE

GROWTH = 2 / NUDGE  # of the structure's lengths, for each doubling of h_f
SMALL = 2 * NUDGE  # a radius, in the new cells: such a component would be poorly resolved
# Small components matter if they have this share of the area, or are so many and this share of all.
AREA_SHARE, MANY, NUMBER_SHARE = 0.05 * NUDGE, 10, 0.25 * NUDGE


class Lengths(NamedTuple):
    """What is remembered of the first interface."""

    area: float
    rarer_volume: float
    edge: float

    @staticmethod
    def of(front: Front) -> "Lengths":
        return Lengths(front.area, front.rarer_volume, float(front.edge_lengths.mean()))


def has_room(scaffold: Scaffold | None, cell_size: float) -> bool:
    """Whether cells of this size still resolve a scaffold, which does not grow."""
    return scaffold is None or scaffold.boundary.room.thickness > ACROSS_SCAFFOLD * cell_size


def has_outgrown(first: Lengths, front: Front, doublings: int, cell_size: float) -> bool:
    """Whether cells of this size, after so many doublings, resolve `front` as the first ones did.

    Both 1/S_v and the thickness of the rarer phase must have grown. So a body that melts away does
    not count, and nor does one that grows.
    """
    growth = first.area / front.area * min(1.0, front.rarer_volume / first.rarer_volume)
    if growth < GROWTH * 2 ** (doublings - 1):
        return False
    is_small = front.radii < SMALL * cell_size
    is_population = np.count_nonzero(is_small) >= MANY and is_small.mean() > NUMBER_SHARE
    return not (is_population or front.areas[is_small].sum() > AREA_SHARE * front.area)
