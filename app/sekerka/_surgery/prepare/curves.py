"""New vertices for one closed curve."""

import numpy as np

from sekerka._geometry.components import walk
from sekerka._geometry.front import Front
from sekerka._surgery.prepare.quality import SHORTEST_EDGE
from sekerka_forms.kernel import Floats, Ints

CORNER = np.radians(24.9)  # a turn by more than this is a corner


def mend_curve(curve: Front, length: float) -> Front:
    """The same polygon without its tiny edges, and with long ones cut into pieces of `length`."""
    ring, arc = _ring(curve)
    tiny = 100 * SHORTEST_EDGE * min(length, curve.measures.mean())
    kept = [0]
    for k in range(1, len(arc) - 1):
        if arc[k] - arc[kept[-1]] > tiny and arc[-1] - arc[k] > tiny:
            kept.append(k)
    return _fill_in(curve, ring, arc, np.array(kept), length)


def resample_curve(curve: Front, length: float) -> Front:
    """Vertices evenly spaced by arc length, about `length` apart, between the curve's corners."""
    ring, arc = _ring(curve)
    edges = np.diff(arc)
    # The ends of long edges stay, so that a coarse polygon keeps its shape whatever its angles.
    is_kept = np.maximum(edges, np.roll(edges, 1)) > 2.001 * length
    is_kept &= np.minimum(edges, np.roll(edges, 1)) > 0.249 * length
    # Turns are measured between chords of the new length, which do not see the steps of pixels.
    here = ring[:-1]
    back, ahead = (_at(ring, arc, arc[:-1] + step) - here for step in (-length, length))
    turns = np.abs(np.angle(-(ahead @ [1, 1j]) * (back @ [1, -1j]))).round(6)
    candidates = np.flatnonzero(turns > CORNER)
    is_free = np.ones(len(here), dtype=bool)
    for k in candidates[np.argsort(-turns[candidates], kind="stable")]:
        if is_free[k]:
            gaps = np.abs(arc[:-1] - arc[k])
            is_near = np.minimum(gaps, arc[-1] - gaps) < 0.749 * length
            is_free[is_near], is_kept[k] = False, True
    kept = np.flatnonzero(is_kept)
    return _fill_in(curve, ring, arc, kept if len(kept) else np.array([0]), length)


def _ring(curve: Front) -> tuple[Floats, Floats]:
    """The points in the curve's direction, the first again at the end, and their arc lengths."""
    ring = curve.points[np.append(walk(curve, 0), 0)]
    return ring, np.r_[0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1))]


def _at(ring: Floats, arc: Floats, places: Floats) -> Floats:
    return np.column_stack([np.interp(places % arc[-1], arc, x) for x in ring.T])


def _fill_in(curve: Front, ring: Floats, arc: Floats, kept: Ints, length: float) -> Front:
    """The kept vertices, with others evenly between them."""
    spans = np.diff(arc[kept], append=arc[kept[0]] + arc[-1])
    pieces = np.maximum(np.floor(spans / length + 0.6137), 1).astype(np.int64)  # no tie at a half
    steps = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    points = _at(
        ring, arc, np.repeat(arc[kept], pieces) + steps * np.repeat(spans / pieces, pieces)
    )
    first = np.arange(len(points))
    cells = np.column_stack([first, np.roll(first, -1)])
    return Front(points, cells, np.full(len(points), curve.labels[0]))
