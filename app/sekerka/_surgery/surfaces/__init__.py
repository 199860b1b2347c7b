"""Bettering the triangles in a part of a surface."""

from collections.abc import Callable

import numpy as np

from sekerka._geometry.front import Front
from sekerka._surgery.pieces import Mask, corners_of, widened
from sekerka._surgery.surfaces.edits import collapse, flip, relax
from sekerka._surgery.surfaces.mesh import SLIVER, Mesh, distance, editable, link
from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.triples import corner

FEWEST_VERTICES = 80
POOR_QUALITY = 0.31  # a triangle below this is mended when its component is remeshed anyway
ROUNDS = 12
SMOOTHING_ROUNDS = range(1, 4)  # the first is left to the collapses


def improve(
    piece: Front,
    active: Mask,
    shortest: Floats,
    longest: Floats,
    *,
    soft: Mask | None = None,
    smooth: bool = False,
    sharp: bool = False,
) -> Front:
    """Collapse, flip and relax at the `active` vertices. `piece` itself if nothing can be done.

    Each vertex has the `shortest` edge that it wants, and the `longest` that may be made. The shape
    is kept, except at the `soft` vertices, which `smooth` rounds off. A vertex that moves is new.
    With `sharp`, even a sliver is a true facet of the shape, and may border a crease.
    """
    if not active.any():
        return piece
    mesh = editable(piece.points, piece.cells, piece.sides, 0.0 if sharp else SLIVER)
    soft = np.zeros_like(active) if soft is None else soft.copy()
    active, longest, spare = active | soft, longest.copy(), len(piece.points) - FEWEST_VERTICES
    edits, is_stirred = 0, active.copy()
    for turn in range(ROUNDS):
        # An edit that has failed can succeed only where another has since been made.
        smooths = smooth and turn in SMOOTHING_ROUNDS
        is_due = is_stirred | (soft & smooths)
        edges, lengths = _edges(mesh, active, is_due)
        # Short edges first. Ties, which rounding must not decide, go by a scrambled index.
        ranks = np.floor(64 * np.log(lengths / longest[edges[:, 0]] + 1e-9) + 0.3819)
        edges = edges[np.lexsort((edges @ [2654435761, 40503] % 2**32, ranks))]
        due = active & is_due
        made, is_stirred = _round(mesh, edges, due, soft, shortest, longest, spare, smooths)
        spare = int(np.count_nonzero(mesh.valences)) - FEWEST_VERTICES
        edits += made
        if made == 0 and (turn >= SMOOTHING_ROUNDS[-1] or not smooth):
            break
    return edited(piece, mesh) if edits else piece


def edited(piece: Front, mesh: Mesh) -> Front:
    """The front of a mesh that was made from `piece`."""
    kept = mesh.valences > 0
    cells = (np.cumsum(kept) - 1)[mesh.cells[mesh.cells[:, 0] >= 0]]
    sources = piece.sources_of(mesh.sources[kept])
    return Front(mesh.points[kept], cells, piece.labels[kept], piece.box, sources)


def iron(piece: Front, faulty: Callable[[Front], Mask], shortest: float = 0.0) -> Front:
    """Mend the cells that are `faulty`, at the least price to the shape round them."""
    for attempt in range(4):
        if not (soft := corners_of(piece, faulty(piece))).any():
            break
        soft = widened(piece, soft) if attempt == 3 else soft
        limits = np.outer([shortest, piece.edge_lengths.max()], np.ones(len(soft)))
        piece = improve(piece, widened(piece, soft), *limits, soft=soft, smooth=attempt > 0)
    return piece


@kernel
def _edges(mesh: Mesh, active: Mask, is_due: Mask) -> tuple[Ints, Floats]:
    """Each edge with an active end and one that is due, once; and its length."""
    edges = np.empty((3 * len(mesh.cells), 2), dtype=np.int64)
    lengths, count = np.empty(len(edges)), 0
    for a in range(len(active)):
        for slot in range(mesh.valences[a] if active[a] else 0):
            b = link(mesh, a, slot)[0]
            is_first = a < b or not active[b] or (mesh.sides[a] & mesh.sides[b]) > 0
            if is_first and (is_due[a] or is_due[b]):
                edges[count, 0], edges[count, 1] = a, b
                lengths[count] = distance(corner(mesh.points, a), corner(mesh.points, b))
                count += 1
    return edges[:count], lengths[:count]


@kernel
def _round(
    mesh: Mesh,
    edges: Ints,
    active: Mask,
    soft: Mask,
    shortest: Floats,
    longest: Floats,
    spare: int,
    smooths: bool,
) -> tuple[int, Mask]:
    """Try each edit once in each place. `spare` vertices may go.

    Gives the number of edits, and the vertices whose cells they have changed.
    """
    made, is_stirred = 0, np.zeros(len(active), dtype=np.bool_)
    has_grown = np.zeros(len(active), dtype=np.bool_)  # so that no vertex eats a whole region
    for k in range(len(edges)):
        a, b = edges[k, 0], edges[k, 1]
        is_soft, limit = soft[a] or soft[b], min(longest[a], longest[b])
        wanted = min(shortest[a], shortest[b]) if is_soft or made < spare else 0.0
        if has_grown[a] or has_grown[b]:
            continue
        if collapse(mesh, a, b, wanted, limit, POOR_QUALITY, is_soft):
            has_grown[a], soft[a], longest[a] = True, is_soft, limit
            made += _stir(mesh, a, is_stirred)
    for k in range(len(edges) - 1, -1, -1):
        a, b = edges[k, 0], edges[k, 1]
        if flip(mesh, a, b, min(longest[a], longest[b]), soft[a] or soft[b]):
            made += _stir(mesh, a, is_stirred)
            is_stirred[b] = True
    for v in range(len(active)):
        is_due = active[v] and mesh.valences[v] > 0
        if is_due and relax(mesh, v, longest[v], soft[v], smooths and soft[v]):
            made += _stir(mesh, v, is_stirred)
    return made, is_stirred


@inlined
def _stir(mesh: Mesh, v: int, is_stirred: Mask) -> int:
    is_stirred[v] = True
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        is_stirred[p] = is_stirred[q] = True
    return 1
