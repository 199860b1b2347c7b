"""Collapsing and flipping the edges of a closed surface.

Each round judges all candidates at once, and applies a set of them that cannot affect one another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.front import Front
from sekerka._surgery.bounds import qualities
from sekerka._surgery.pieces import dots, lengths, ranked, unit
from sekerka._surgery.refine import curved_midpoints, smooth_normals
from sekerka_forms.kernel import Floats, Ints

FEWEST_VERTICES = 80
ROUNDS = 60
LARGEST_TURN = np.cos(0.43)  # of a triangle's normal: more would wear away a crease or a neck
TURN_AT_CREASE = np.cos(0.053)
FAIR_QUALITY = 0.47  # coarsening may spoil a triangle down to this

type Mask = NDArray[np.bool_]


class _Edges(NamedTuple):
    """Each edge (a, b) once, between the triangles `left` = (a, b, c) and `right` = (b, a, d)."""

    keys: Ints
    a: Ints
    b: Ints
    c: Ints
    d: Ints
    left: Ints
    right: Ints

    def take(self, rows: Ints | Mask) -> "_Edges":
        return _Edges(*(column[rows] for column in self))

    def contains(self, p: Ints, q: Ints) -> Mask:
        wanted = _keys(p, q)
        return self.keys[np.searchsorted(self.keys[:-1], wanted)] == wanted


def _keys(p: Ints, q: Ints) -> Ints:
    return np.minimum(p, q) << 32 | np.maximum(p, q)


def _edges(piece: Front) -> _Edges:
    start, end, apex = (np.roll(piece.cells, -k, axis=1).ravel() for k in range(3))
    keys = _keys(start, end)
    one, other = np.argsort(keys, kind="stable").reshape(-1, 2).T
    return _Edges(keys[one], start[one], end[one], apex[one], apex[other], one // 3, other // 3)


def new_cells(piece: Front, original: Front) -> Mask:
    """Which cells of `piece` are not in `original`. Surgery copies the others bit for bit."""

    def fingerprints(front: Front) -> NDArray[np.uint64]:
        bits = np.ascontiguousarray(front.points).view(np.uint64)
        mixed = np.zeros(len(bits), dtype=np.uint64)
        for column in (*bits.T, bits[:, 0]):
            mixed = (mixed ^ column) * np.uint64(0x9E3779B97F4A7C15)
            mixed ^= mixed >> np.uint64(29)
        return mixed[front.cells].sum(axis=1, dtype=np.uint64)

    return ~np.isin(fingerprints(piece), fingerprints(original))


def improve(piece: Front, original: Front, shortest: float, longest: float, poor: float) -> Front:
    """Collapse edges below `shortest`, mend triangles below `poor`, and tidy what has changed.

    `piece` is `original`, perhaps refined. It is returned itself if nothing can be done.
    """
    for _ in range(ROUNDS):
        start = piece
        piece = _flip(piece, new_cells(piece, original) | (qualities(piece) < poor), longest)
        piece = _collapse(piece, shortest, longest, poor)
        if piece is start:
            break
    return piece


def _shapes(corners: Floats) -> tuple[Floats, Floats]:
    """The unit normals and the qualities of triangles with these corners."""
    sides = np.roll(corners, -1, axis=-2) - corners
    normals = np.cross(sides[..., 0, :], sides[..., 1, :])
    return unit(normals), 2 * np.sqrt(3) * lengths(normals) / dots(sides, sides).sum(axis=-1)


def _independent(priorities: Ints, owners: Ints, vertices: Ints) -> Ints:
    """Candidates that share no vertex, the low priorities first. `owners[i]` claims `vertices[i]`.

    Ties go by a scrambled index, since in index order each would wait for its neighbour.
    """
    count = len(priorities)
    turn = np.argsort(np.lexsort((np.arange(count) * 2654435761 % 2**32, priorities)))
    chosen = np.zeros(count, dtype=bool)
    size = vertices.max() + 1
    while len(owners):
        first = np.full(size, count)
        np.minimum.at(first, vertices, turn[owners])
        is_beaten = np.bincount(owners, first[vertices] < turn[owners], count) > 0
        winning = ~is_beaten[owners]
        chosen[owners[winning]] = True
        taken = np.bincount(vertices[winning], minlength=size) > 0
        is_open = np.bincount(owners, taken[vertices], count)[owners] == 0
        owners, vertices = owners[is_open], vertices[is_open]
    return np.flatnonzero(chosen)


def _flip(piece: Front, active: Mask, longest: float) -> Front:
    """Swap the diagonals of nearly flat pairs of triangles, where that betters the worse one."""
    if not active.any():
        return piece
    edges, points = _edges(piece), piece.points
    e = edges.take(active[edges.left] | active[edges.right])
    swapped = np.array([[e.a, e.d, e.c], [e.b, e.c, e.d]]).transpose(0, 2, 1)
    normals, new_quality = _shapes(points[swapped])
    pair = np.array([e.left, e.right])
    gain = new_quality.min(axis=0) / qualities(piece)[pair].min(axis=0)
    mean_normal = unit(piece.area_normals[pair].sum(axis=0))
    diagonal, old_diagonal = points[e.c] - points[e.d], points[e.a] - points[e.b]
    # The distance between the diagonals is how far the flip moves the surface.
    depth = np.abs(dots(points[e.c] - points[e.a], mean_normal))
    valence = np.bincount(piece.cells.ravel())
    good = np.flatnonzero(
        (gain > 1.07)
        & (dots(normals, mean_normal).min(axis=0) > LARGEST_TURN)
        & (depth < 0.093 * lengths(old_diagonal))
        & (lengths(diagonal) < np.maximum(longest, 0.997 * lengths(old_diagonal)))
        & (np.minimum(valence[e.a], valence[e.b]) > 4)
        & ~edges.contains(e.c, e.d)
    )
    if len(good) == 0:
        return piece
    corners = np.column_stack([e.a, e.b, e.c, e.d])[good].ravel()
    good = good[_independent(ranked(1 / gain[good]), np.arange(len(corners)) // 4, corners)]
    cells = piece.cells.copy()
    cells[pair[:, good]] = swapped[:, good]
    return Front(points, cells, piece.labels)


def _corners_at(piece: Front, vertices: Ints) -> tuple[Ints, Ints]:
    """All (i, k) for which `cells.ravel()[k]` is `vertices[i]`."""
    valence = np.bincount(piece.cells.ravel())
    counts, ends = valence[vertices], np.cumsum(valence)[vertices]
    rows = np.repeat(np.arange(len(vertices)), counts)
    slots = np.arange(len(rows)) + (ends - np.cumsum(counts))[rows]
    return rows, np.argsort(piece.cells.ravel(), kind="stable")[slots]


def _collapse(piece: Front, shortest: float, longest: float, poor: float) -> Front:
    """Draw the ends of short edges together, where the surface keeps its shape and topology."""
    points, quality = piece.points, qualities(piece)
    spare = len(points) - FEWEST_VERTICES
    if (shortest == 0 or spare <= 0) and quality.min() >= poor:
        return piece
    edges = _edges(piece)
    length = lengths(points[edges.a] - points[edges.b])
    needle = np.where(quality < poor, 0.53 * piece.edge_lengths.max(axis=1), 0)
    mends = length < np.maximum(needle[edges.left], needle[edges.right])
    wanted = mends | ((length < shortest) & (spare > 0))
    if not wanted.any():
        return piece
    e, length, mends = edges.take(wanted), length[wanted], mends[wanted]
    count = len(length)

    # The triangles round each edge, as (end, p, q), and those of them that outlive the collapse.
    rows, corners = _corners_at(piece, np.concatenate([e.a, e.b]))
    at_a, rows, cells = rows < count, rows % count, corners // 3
    p, q = (piece.cells[cells, (corners + k) % 3] for k in (1, 2))
    shared_neighbours = np.bincount(rows, at_a & edges.contains(e.b[rows], p), count)
    valence = np.bincount(piece.cells.ravel())
    allowed = (shared_neighbours == 2) & (np.minimum(valence[e.c], valence[e.d]) > 3)
    allowed &= valence[e.a] + valence[e.b] > 7
    worst = np.full(count, np.inf)
    np.minimum.at(worst, rows, quality[cells])
    least_quality = np.where(mends, 1.003 * worst, np.minimum(FAIR_QUALITY, 0.997 * worst))
    lives = (cells != e.left[rows]) & (cells != e.right[rows])
    rows, cells, p, q, end = rows[lives], cells[lives], p[lives], q[lives], corners[lives]
    farthest = np.maximum(longest, lengths(points[p] - points[piece.cells.ravel()[end]]) * 1.003)
    old_normals = unit(piece.area_normals[cells])

    # The midpoint suits a smooth surface. Beside a crease, only the end on the crease will do.
    targets, valid = np.empty((count, 3)), np.zeros(count, dtype=bool)
    vertex_normals = smooth_normals(piece)
    is_smooth = vertex_normals.any(axis=1)
    turn = np.where(mends | (is_smooth[e.a] & is_smooth[e.b]), LARGEST_TURN, TURN_AT_CREASE)[rows]
    middles = curved_midpoints(points, vertex_normals, e.a, e.b)
    for target in (middles, points[e.a], points[e.b]):
        normals, new_quality = _shapes(np.stack([target[rows], points[p], points[q]], axis=1))
        spoilt = (dots(normals, old_normals) < turn) | (new_quality < least_quality[rows])
        spoilt |= lengths(points[p] - target[rows]) > farthest
        fits = allowed & ~valid & (np.bincount(rows, spoilt, count) == 0)
        targets[fits], valid = target[fits], valid | fits
    if not valid.any():
        return piece

    # The rim of each star has its neighbours' ends on it, so claiming rim and ends is enough.
    claims = valid[rows]
    owners = np.concatenate([rows[claims], *2 * [np.flatnonzero(valid)]])
    vertices = np.concatenate([p[claims], e.a[valid], e.b[valid]])
    chosen = _independent(ranked(length / longest), owners, vertices)
    chosen = chosen[mends[chosen] | (np.cumsum(~mends[chosen]) <= spare)]
    e, points = e.take(chosen), points.copy()
    points[e.a] = targets[chosen]
    kept = np.ones(len(points), dtype=bool)
    kept[e.b] = False
    numbers = np.cumsum(kept) - 1
    numbers[e.b] = numbers[e.a]
    remaining = np.delete(piece.cells, np.concatenate([e.left, e.right]), axis=0)
    return Front(points[kept], numbers[remaining], piece.labels[kept])
