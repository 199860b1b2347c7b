"""New vertices for one curve. One that ends on the wall keeps its ends."""

import numpy as np

from sekerka._geometry.components import curve_order
from sekerka._geometry.front import Front
from sekerka._geometry.torus import apart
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
    here, end = ring[:-1], arc[-1]
    beside = (arc[:-1] + step for step in (-length, length))
    back, ahead = (
        apart(curve.torus, _at(ring, arc, s if curve.is_open else s % end) - here) for s in beside
    )
    turns = np.abs(np.angle(-(ahead @ [1, 1j]) * (back @ [1, -1j]))).round(6)
    candidates = np.flatnonzero(turns > CORNER)
    is_free = np.ones(len(here), dtype=bool)
    if curve.is_open:
        is_free, is_kept[0] = np.minimum(arc[:-1], end - arc[:-1]) > 0.749 * length, True
    for k in candidates[np.argsort(-turns[candidates], kind="stable")]:
        if is_free[k]:
            gaps = np.abs(arc[:-1] - arc[k])
            is_near = np.minimum(gaps, arc[-1] - gaps) < 0.749 * length
            is_free[is_near], is_kept[k] = False, True
    kept = np.flatnonzero(is_kept)
    return _fill_in(curve, ring, arc, kept if len(kept) else np.array([0]), length)


def _ring(curve: Front) -> tuple[Floats, Floats]:
    """The points in the curve's direction, a closed one's first again, and their arc lengths."""
    order = curve_order(curve)
    ring = curve.points[order if curve.is_open else np.append(order, order[0])]
    if curve.torus is not None:
        ring[1:] -= np.cumsum(curve.torus.jumps(np.diff(ring, axis=0)), axis=0)
    return ring, np.r_[0, np.cumsum(np.linalg.norm(np.diff(ring, axis=0), axis=1))]


def _at(ring: Floats, arc: Floats, places: Floats) -> Floats:
    return np.column_stack([np.interp(places, arc, x) for x in ring.T])


def _fill_in(curve: Front, ring: Floats, arc: Floats, kept: Ints, length: float) -> Front:
    """The kept vertices, with others evenly between them."""
    spans = np.diff(arc[kept], append=arc[kept[0]] + arc[-1])
    pieces = np.maximum(np.floor(spans / length + 0.6137), 1).astype(np.int64)  # no tie at a half
    steps = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    places = np.repeat(arc[kept], pieces) + steps * np.repeat(spans / pieces, pieces)
    points, first = _at(ring, arc, places % arc[-1]), np.arange(len(places))
    points = np.vstack([points, ring[-1:]]) if curve.is_open else points
    cells = np.column_stack([first, (first + 1) % len(points)])
    return curve.like(points, cells, np.full(len(points), curve.labels[0]))
