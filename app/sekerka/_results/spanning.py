"""How much of a phase is connected from one side of the box to the opposite."""

import numpy as np

from sekerka._geometry.cells import united
from sekerka._geometry.components import groups
from sekerka._geometry.front import Front
from sekerka._geometry.regions import Contrast
from sekerka._geometry.rim import sides_of
from sekerka._geometry.torus import Torus
from sekerka_forms.kernel import Floats, Ints

_COPIES = 7  # of the box, in a ring: no path goes round it so often before it closes


def spanning_shares(solid: Front, box: Floats, torus: Torus | None) -> Floats:
    """For each axis, the share of the volume within a `closed` front that joins its two sides.

    Along a periodic axis, a body must join its own image.
    """
    dim = solid.dim
    if len(solid.cells) == 0:
        return np.zeros(dim)
    pieces = Contrast(0.0, is_good_inside=True).regions(solid)  # each with its cavities
    owners, count = pieces[solid.component_of_vertex], int(pieces.max()) + 1
    sides = sides_of(box, solid.points)
    # Each point on a side is tied to one of its images.
    here = np.flatnonzero(sides)
    numbers = np.arange(len(here)) if torus is None else torus.numbered(solid.points[here])
    there = here[np.unique(numbers, return_index=True)[1]][numbers]
    bodies = groups(count, owners[here], owners[there])
    met = united(count, bodies[owners], sides)[bodies]
    spans = (met[:, None] >> 2 * np.arange(dim) & 3) == 3
    for axis in () if torus is None else np.flatnonzero(torus.axes):
        is_upper = sides >> 2 * axis + 1 & 1
        spans[:, axis] = _winds(
            count, owners[here], owners[there], is_upper[here] - is_upper[there]
        )
    return np.clip(solid.volumes @ spans[pieces] / solid.volumes.sum(), 0, 1)


def _winds(count: int, tails: Ints, heads: Ints, jumps: Ints) -> np.typing.NDArray[np.bool_]:
    """Whether each piece is joined to a copy of itself, by ties that jump so many boxes."""
    copies = np.arange(_COPIES)[:, None]
    tails, heads = copies * count + tails, (copies + jumps) % _COPIES * count + heads
    roots = groups(_COPIES * count, tails.ravel(), heads.ravel())
    return roots[:count] == roots[count : 2 * count]
