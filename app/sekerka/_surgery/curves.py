"""Coarsening a curve."""

import numpy as np

from sekerka._geometry.components import curve_order
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, lengths, unit
from sekerka._geometry.torus import apart
from sekerka._surgery.pieces import curve_like

FEWEST_VERTICES = 16
DEGENERATE = 1e-6  # of the shortest mean edge: an edge this short is lost in the solver's tolerance
STRAIGHT = np.cos(0.21)  # a vertex that turns the curve further is needed for its shape


def coarsen(piece: Front, shortest: float, degenerate: float) -> Front:
    """Drop vertices between edges below `shortest`, and one end of each `degenerate` edge."""
    order = curve_order(piece)
    while True:
        points = piece.points[order]
        ahead = apart(piece.torus, np.roll(points, -1, axis=0) - points)
        behind = np.roll(ahead, 1, axis=0)
        is_straight = dots(unit(ahead), unit(behind)) > STRAIGHT
        spare = is_straight & (lengths(ahead + behind) < 2 * shortest)
        spare &= len(points) >= 2 * FEWEST_VERTICES
        spare |= (lengths(behind) < degenerate) & (len(points) > 5)
        if piece.is_open:
            spare[-2] |= lengths(ahead[-2]) < degenerate and len(points) > 5
            spare[[0, -1]] = False
        # Of each run of spare vertices, every other one goes.
        index = np.arange(len(points))
        run_start = np.maximum.accumulate(np.where(spare, 0, index + 1))
        dropped = spare & ((index - run_start) % 2 == 0)
        dropped[-1] &= ~dropped[0]
        if not dropped.any():
            new = curve_like(piece, points, piece.sources_of(order))
            return piece if len(points) == len(piece.points) else new
        order = order[~dropped]
