"""Making a front that ends on the wall fit to start from."""

import numpy as np

from sekerka._geometry.components import compacted, extract, join
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.wall import first_flaw
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.pieces import Mask, corners_of, crosses, new_cells, qualities, widened
from sekerka._surgery.surfaces import POOR_QUALITY, improve, iron
from sekerka._surgery.volume import with_volume

STUB = 0.4 * NUDGE  # an edge at the wall that is this much shorter than those beside it goes
SLIVER = 0.2 * NUDGE  # the quality below which a triangle is mended at a price to the shape
MOST_SHIFT = 0.5 * NUDGE  # in cells: the highest such price


def tidy_seam(clipped: Front, whole: Front, cell_size: float) -> Front:
    """Without the slivers that clipping `whole` left, and with each component's volume kept.

    Among long edges a sliver may be a true part of the shape, and then it stays.
    """
    if whole.box is not None or not new_cells(clipped, whole).any():
        return clipped
    pieces = []
    for piece in extract(clipped.traced(), clipped.identities):
        is_cut = new_cells(piece.traced_back(clipped), whole) & piece.sides[piece.cells].any(axis=1)
        if is_cut.any():
            start = piece.traced()
            tidied = _without_stubs(start) if piece.dim == 2 else _without_slivers(start, is_cut)
            tidied = _settled(tidied, start).traced_back(piece)
            piece = tidied if _is_near(tidied, piece, MOST_SHIFT * cell_size) else piece
        pieces.append(piece)
    result = join(pieces)
    return clipped if crosses(result, clipped) else result


def _is_near(one: Front, other: Front, limit: float) -> bool:
    pairs = (one, other), (other, one)
    return all(distances(a, b.points, 2 * limit)[0].max() < limit for a, b in pairs)


def _settled(new: Front, old: Front) -> Front:
    """`new` with the volume of `old`, or `old` if that can't be had."""
    if new is old or first_flaw(new) is not None:
        return old
    near = corners_of(new, new_cells(new, old))
    return with_volume(new, near[:, None] * new.vertex_normals, old.volume) or old


def _without_stubs(piece: Front) -> Front:
    rim, cells = piece.rim, piece.cells.copy()
    is_kept = np.ones(len(cells), dtype=bool)
    for cell, corner in zip(rim.cells, rim.corners, strict=True):
        beside = np.flatnonzero(is_kept & (cells[:, corner] == cells[cell, 1 - corner]))
        is_short = len(beside) and piece.measures[cell] < STUB * piece.measures[beside[0]]
        if is_short and np.count_nonzero(is_kept) > 2:
            is_kept[cell], cells[beside, corner] = False, cells[cell, corner]
    if is_kept.all():
        return piece
    return piece.on_vertices(*compacted(len(piece.points), cells[is_kept]))


def _without_slivers(piece: Front, is_cut: Mask) -> Front:
    local = np.zeros(len(piece.points))
    np.maximum.at(local, piece.cells, piece.edge_lengths.max(axis=1, keepdims=True))
    local = np.maximum(local, piece.edge_lengths.mean())
    active = widened(piece, corners_of(piece, is_cut & (qualities(piece) < 2 * POOR_QUALITY)))
    new = improve(piece, active, STUB * local * (piece.sides > 0), 1.5 * local)

    def is_sliver(front: Front) -> Mask:
        is_near = widened(front, front.sides > 0)[front.cells].any(axis=1)
        is_tiny = front.edge_lengths.max(axis=1) < STUB * STUB * front.edge_lengths.mean()
        return is_near & ((qualities(front) < SLIVER) | is_tiny)

    return iron(new, is_sliver, STUB * STUB * new.edge_lengths.mean())
