"""Splitting long edges, with the new vertices on the smooth shape that the mesh stands for."""

import numpy as np

from sekerka._geometry.components import curve_order
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, lengths, unit
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import apart
from sekerka._surgery.pieces import Mask, curve_like, qualities
from sekerka._surgery.surfaces.mesh import CREASE, SLIVER
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.triples import between, corner, dot


def smooth_normals(front: Surface) -> Floats:
    """Unit vertex normals that are exact on a circle or sphere, however uneven the mesh.

    A vertex on a corner or crease has no normal, and gets zero.
    """
    shows_creases = (
        qualities(front) >= SLIVER if front.dim == 3 else np.ones(len(front.cells), bool)
    )
    cells = front.cells, front.area_normals, front.measures, front.edge_lengths
    return _smooth_normals(len(front.points), *cells, shows_creases)


@kernel
def _smooth_normals(
    count: int, cells: Ints, own: Floats, measures: Floats, edges: Floats, shows_creases: Mask
) -> Floats:
    dim = cells.shape[1]
    normals, sizes = np.zeros((count, dim)), np.zeros(count)
    for j in range(len(cells)):
        for a in range(dim):
            weight = 1 / (edges[j, a] * edges[j, a - 1] if dim == 3 else edges[j, 0]) ** 2
            for p in range(dim):
                normals[cells[j, a], p] += weight * own[j, p]
    for k in range(count):
        sizes[k] = np.sqrt(dot(corner(normals, k), corner(normals, k)))
    for j in range(len(cells)):
        for a in range(dim if shows_creases[j] else 0):
            k = cells[j, a]
            if dot(corner(normals, k), corner(own, j)) < CREASE * sizes[k] * measures[j]:
                sizes[k] = 0
    for k in range(count):
        for p in range(dim):
            normals[k, p] = normals[k, p] / sizes[k] if sizes[k] > 0 else 0.0
    return normals


def curved_midpoints(front: Surface, normals: Floats, a: Ints, b: Ints) -> Floats:
    """The midpoints of the edges (a, b), raised by ℓ²κ/8.

    Each end gives an estimate of κ. Their harmonic mean keeps a facet flat up to its corner.
    """
    points = front.points
    edges = apart(front.torus, points[b] - points[a])
    length = lengths(edges)
    at_a, at_b = -dots(edges, normals[a]) / length, dots(edges, normals[b]) / length
    sine = 2 * np.maximum(at_a * at_b, 0) * np.sign(at_a) / (np.abs(at_a) + np.abs(at_b) + 1e-300)
    rise = length * sine / (2 + 2 * np.sqrt(1 - sine**2))
    return points[a] + edges / 2 + rise[:, None] * unit(normals[a] + normals[b])


def bends(front: Surface, normals: Floats) -> Floats:
    """The angle by which the shape turns along each edge, laid out as `edge_lengths`.

    Each end gives an estimate. By their geometric mean, a facet is straight up to its corner.
    """
    return _bends(*front.charted, front.chart.spread(normals), front.edge_lengths)


@kernel
def _bends(points: Floats, cells: Ints, normals: Floats, edges: Floats) -> Floats:
    angles = np.empty(edges.shape)
    for j in range(len(cells)):
        for k in range(edges.shape[1]):
            a, b = cells[j, k], cells[j, (k + 1) % 3]
            edge = between(corner(points, a), corner(points, b))
            product = -dot(edge, corner(normals, a)) * dot(edge, corner(normals, b))
            angles[j, k] = 2 * np.sqrt(max(product, 0)) / edges[j, k]
    return angles


def refine(piece: Front, longest: Floats, *, curved: bool) -> tuple[Front, Floats]:
    """Halve edges until none is longer than the mean of `longest` at its ends.

    Also gives `longest` for the new mesh. In 2d the piece must be a single curve.
    """
    while True:
        limits = (longest[piece.cells] + longest[np.roll(piece.cells, -1, axis=1)]) / 2
        long = piece.edge_lengths > limits[:, : piece.edge_lengths.shape[1]]
        if not long.any():
            return piece, longest
        normals = smooth_normals(piece) if curved else np.zeros_like(piece.points)
        split = _split_segments if piece.dim == 2 else _split_triangles
        piece, longest = split(piece, normals, long, longest)


def _split_segments(
    piece: Front, normals: Floats, long: Mask, values: Floats
) -> tuple[Front, Floats]:
    order = curve_order(piece)
    places = np.flatnonzero(np.isin(order, piece.cells[long[:, 0], 0]))
    a, b = order[places], np.roll(order, -1)[places]
    middles = curved_midpoints(piece, normals, a, b)
    points = np.insert(piece.points[order], places + 1, middles, axis=0)
    sources = piece.sources_of(np.insert(order, places + 1, -1))
    new = curve_like(piece, points, sources)
    return new, np.insert(values[order], places + 1, (values[a] + values[b]) / 2)


def _split_triangles(
    piece: Front, normals: Floats, long: Mask, values: Floats
) -> tuple[Front, Floats]:
    is_split = long.any(axis=1)
    cells, long, count = piece.cells[is_split], long[is_split], len(piece.points)
    following = np.roll(cells, -1, axis=1)
    keys = np.minimum(cells, following) * count + np.maximum(cells, following)
    edges, numbers = np.unique(keys[long], return_inverse=True)
    p, q = np.divmod(edges, count)
    middles = curved_midpoints(piece, normals, p, q)
    is_held = (piece.sides[p] & piece.sides[q])[:, None] >> 2 * np.arange(3) & 3 > 0
    points = np.concatenate([piece.points, np.where(is_held, piece.points[p], middles)])
    inserted = np.full(cells.shape, -1)
    inserted[long] = count + numbers
    # Turn each triangle so that its long edges come first: (a, b), then (b, c), then (c, a).
    first = np.argmax(long & ~np.roll(long, 1, axis=1), axis=1)
    turn = (first[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(cells, turn, axis=1).T
    ab, bc, ca = np.take_along_axis(inserted, turn, axis=1).T
    splits = long.sum(axis=1)
    from_a = np.less(
        *(
            k * lengths(apart(piece.torus, points[u] - points[v]))
            for k, u, v in ((1, a, bc), (1.0013, c, ab))
        )
    )
    patterns = [
        (splits == 1, [(a, ab, c), (ab, b, c)]),
        ((splits == 2) & from_a, [(ab, b, bc), (a, ab, bc), (a, bc, c)]),
        ((splits == 2) & ~from_a, [(ab, b, bc), (a, ab, c), (ab, bc, c)]),
        (splits == 3, [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]),
    ]
    children = [np.column_stack(child)[rows] for rows, family in patterns for child in family]
    cells = np.concatenate([piece.cells[~is_split], *children])
    sources = piece.sources_of(np.append(np.arange(count), np.full(len(p), -1)))
    new = piece.like(points, cells, np.append(piece.labels, piece.labels[p]), sources)
    return new, np.append(values, (values[p] + values[q]) / 2)
