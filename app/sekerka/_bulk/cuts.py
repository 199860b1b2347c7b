"""Where the interface cuts the edges of bulk cells, and the cells split at those points."""

import numpy as np

from sekerka._bulk.patch import Patch
from sekerka._geometry.front import Front
from sekerka_forms.kernel import Floats, Ints, kernel

# Edge e of a cell joins its vertices EDGES[d][e]. As cells list their vertices in one global order,
# this order of edges is global too, and neighbours split their common facet alike.
EDGES = {
    2: np.array([[0, 1], [0, 2], [1, 2]]),
    3: np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]]),
}
# Nearer to an end than this fraction, the vertex there resolves the kink, and a cut makes slivers.
_NEAREST = 1.0137e-3
# Of several cuts on one edge, the one nearest to this is kept. It is off centre to avoid ties.
_PREFERRED = 0.50719
_SLACK = 1e-11  # so that no edge slips through between two interface elements


def cut_fractions(front: Front, patch: Patch, near: Ints, starts: Ints, found: Ints) -> Floats:
    """[n, e]: how far along edge e of cell `near[n]` the interface cuts it, or −1.

    Interface element j may meet the cells `found[starts[j] : starts[j + 1]]`, which are all `near`.
    """
    rows = np.empty(len(patch.cells), dtype=np.int32)
    rows[near] = np.arange(len(near))
    fractions = np.full((len(near), len(EDGES[front.dim])), -1.0)
    geometry = front.points, front.cells, front.area_normals, patch.points, patch.cells
    _cut(*geometry, EDGES[front.dim], starts, found, rows, fractions)
    return fractions


@kernel
def _covers(x: Floats, elements: Ints, j: int, p: Floats) -> bool:
    """Whether element j holds the point p of its line or plane."""
    d = elements.shape[1]
    o, a, b = elements[j, 0], elements[j, 1], elements[j, d - 1]
    aa = ab = bb = pa = pb = 0.0
    for c in range(d):
        u, v, w = x[a, c] - x[o, c], x[b, c] - x[o, c], p[c] - x[o, c]
        aa, ab, bb, pa, pb = aa + u * u, ab + u * v, bb + v * v, pa + w * u, pb + w * v
    if d == 2:
        return -_SLACK <= pa / aa <= 1 + _SLACK
    det = aa * bb - ab * ab
    s, t = (bb * pa - ab * pb) / det, (aa * pb - ab * pa) / det
    return min(s, t, 1 - s - t) >= -_SLACK


@kernel
def _cut(
    x: Floats,
    elements: Ints,
    normals: Floats,
    points: Floats,
    cells: Ints,
    edges: Ints,
    starts: Ints,
    found: Ints,
    rows: Ints,
    fractions: Floats,
) -> None:
    d = elements.shape[1]
    heights, p = np.empty(d + 1), np.empty(d)
    for j in range(len(elements)):
        size = 0.0
        for axis in range(d):
            size += abs(normals[j, axis])
        for pair in range(starts[j], starts[j + 1]):
            c = found[pair]
            for i in range(d + 1):
                total = 0.0
                for axis in range(d):
                    total += normals[j, axis] * (
                        points[cells[c, i], axis] - x[elements[j, 0], axis]
                    )
                heights[i] = total
            for e in range(len(edges)):
                first, second = heights[edges[e, 0]], heights[edges[e, 1]]
                # An edge that lies in the interface has heights of mere rounding, and no cut.
                if first * second >= 0 or abs(first - second) < 1e-9 * size:
                    continue
                t = first / (first - second)
                if min(t, 1 - t) < _NEAREST:
                    continue
                if abs(t - _PREFERRED) < abs(fractions[rows[c], e] - _PREFERRED):
                    tail, head = cells[c, edges[e, 0]], cells[c, edges[e, 1]]
                    for axis in range(d):
                        p[axis] = (1 - t) * points[tail, axis] + t * points[head, axis]
                    if _covers(x, elements, j, p):
                        fractions[rows[c], e] = t


@kernel
def split_cells(cells: Ints, edges: Ints, new_points: Ints) -> tuple[Ints, Ints]:
    """Split each cell edge by edge, where `new_points[c, e]` is not −1.

    Gives the pieces, and where those of each cell begin and end. Geometry fixes the order of the
    edges, so neighbours agree, and the space is conforming.
    """
    corners = cells.shape[1]
    pieces = np.empty((16 * len(cells), corners), dtype=np.int32)
    firsts, count = np.empty(len(cells) + 1, dtype=np.int64), 0
    for c in range(len(cells)):
        first = firsts[c] = count
        for i in range(corners):
            pieces[count, i] = cells[c, i]
        count += 1
        for e in range(len(edges)):
            if new_points[c, e] < 0:
                continue
            for piece in range(first, count):
                tail = head = -1
                for i in range(corners):
                    if pieces[piece, i] == cells[c, edges[e, 0]]:
                        tail = i
                    elif pieces[piece, i] == cells[c, edges[e, 1]]:
                        head = i
                if tail >= 0 and head >= 0:
                    for i in range(corners):
                        pieces[count, i] = pieces[piece, i]
                    pieces[piece, head] = pieces[count, tail] = new_points[c, e]
                    count += 1
    firsts[-1] = count
    return pieces[:count].copy(), firsts
