"""Differences and parts of `closed` fronts. They are fit to be drawn, measured or stored."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sekerka._geometry.components import numbered
from sekerka._geometry.front import Front
from sekerka._geometry.manifold import from_manifold, serial_manifold, to_manifold
from sekerka_forms.kernel import Floats

_SIDE = 1000.0  # of the box, for Manifold, whose precision in 2d is absolute
_SNAP = 1e-10  # of the box: a point that comes back so near to a side lies on it


def difference(solid: Front, other: Front, box: Floats) -> Front:
    """Both lie in the box."""
    return _in_units(box, lambda ours, theirs: ours - theirs, solid, other)


def part_in(solid: Front, box: Floats, edge: float) -> Front:
    """What a box in 3d holds of it, with no edge longer than `edge`."""
    sides, size = np.ptp(box, axis=0), np.ptp(box, axis=0).max()
    block = serial_manifold().Manifold.cube(sides / size * _SIDE)
    return _in_units(box, lambda ours: (ours ^ block).refine_to_length(edge / size * _SIDE), solid)


def _in_units(box: Floats, operation: Callable[..., Any], *solids: Front) -> Front:
    size = np.ptp(box, axis=0).max()
    given = (to_manifold(solid, (solid.points - box[0]) / size * _SIDE) for solid in solids)
    points, cells = from_manifold(operation(*given))
    points = box[0] + points / _SIDE * size
    for corner in box:
        points = np.where(abs(points - corner) < _SNAP * size, corner, points)
    return numbered(points, cells, None)
