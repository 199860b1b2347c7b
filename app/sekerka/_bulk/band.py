"""Where the bulk mesh is fine. Set-up reads this too, so it must not load DOLFINx."""

from dataclasses import dataclass

import numpy as np

from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front

_GRADING = {2: 0.04, 3: 0.025}  # ℓ, by dimension, as a fraction of the room that a body has
_NUDGE = 3e-4  # so that no round shape puts an edge right on the band's rim
_AROUND = 4.013  # the most room that the whole front has, in its extent
_ROOM = 1.5  # of a body among many, in their spacing


def grading_length(domain: Domain, front: Front, *, is_local: bool = False) -> float:
    """ℓ of a graded mesh. Were it the same for many bodies, the mesh would be fine everywhere.

    Where the front meets only one end of an axis, that side counts as a mirror. So a part of a
    symmetric case gets the cells that the whole has there. If the front `is_local`, it stays about
    where it is, and a domain that is far larger gives it no more room.
    """
    ends = front.ends_met
    is_mirrored = np.isin(np.bitwise_or.reduce(ends), (1, 2))
    bodies = (2 ** (is_mirrored & (ends == 0)).sum(axis=1)).sum()
    size = (np.ptp(domain.bounds, axis=0) * (1 + is_mirrored)).max()
    if is_local:
        size = min(size, _AROUND * (np.ptp(front.points, axis=0) * (1 + is_mirrored)).max())
    room = size * min(1.0, _ROOM / bodies ** (1 / domain.dim))
    return float((_GRADING[domain.dim] + _NUDGE) * room)


@dataclass(frozen=True)
class Band:
    """Cells are fine within `width` of the interface. Beyond that they may grow at once, or, if
    `grading` is a length ℓ > 0, like h_f · distance / ℓ. In a box, ℓ may be infinite."""

    width: float
    grading: float = 0.0
