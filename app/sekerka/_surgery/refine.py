"""Splitting long edges, with the new vertices on the smooth shape that the mesh stands for."""

import numpy as np

from sekerka._geometry.components import walk
from sekerka._geometry.front import Front
from sekerka._surgery.bounds import qualities
from sekerka._surgery.pieces import dots, lengths, polygon, unit
from sekerka_forms.kernel import Floats, Ints

CREASE = np.cos(0.49)  # between the normals of a vertex and of one of its cells


def smooth_normals(front: Front) -> Floats:
    """Unit vertex normals that are exact on a circle or sphere, however uneven the mesh.

    A vertex on a corner or crease has no normal, and gets zero.
    """
    squares = front.edge_lengths**2
    products = squares * np.roll(squares, 1, axis=1) if front.dim == 3 else np.tile(squares, 2)
    normals = np.zeros_like(front.points)
    np.add.at(normals, front.cells, front.area_normals[:, None] / products[..., None])
    normals = unit(normals)
    is_bent = dots(normals[front.cells], unit(front.area_normals)[:, None]) < CREASE
    if front.dim == 3:
        is_bent[qualities(front) < 0.21] = False  # a sliver stands askew on any surface
    normals[front.cells[is_bent]] = 0
    return normals


def curved_midpoints(points: Floats, normals: Floats, a: Ints, b: Ints) -> Floats:
    """The midpoints of the edges (a, b), raised by ℓ²κ/8.

    Each end gives an estimate of κ. Their harmonic mean keeps a facet flat up to its corner.
    """
    edges = points[b] - points[a]
    length = lengths(edges)
    at_a, at_b = -dots(edges, normals[a]) / length, dots(edges, normals[b]) / length
    sine = 2 * np.maximum(at_a * at_b, 0) * np.sign(at_a) / (np.abs(at_a) + np.abs(at_b) + 1e-300)
    rise = length * sine / (2 + 2 * np.sqrt(1 - sine**2))
    return points[a] + edges / 2 + rise[:, None] * unit(normals[a] + normals[b])


def refine(piece: Front, longest: float, *, curved: bool) -> Front:
    """Halve the edges of one component until none is longer than `longest`."""
    while piece.edge_lengths.max() > longest:
        normals = smooth_normals(piece) if curved else np.zeros_like(piece.points)
        piece = (_split_segments if piece.dim == 2 else _split_triangles)(piece, normals, longest)
    return piece


def _split_segments(piece: Front, normals: Floats, longest: float) -> Front:
    order = walk(piece, 0)
    following = np.roll(order, -1)
    long = np.flatnonzero(lengths(piece.points[following] - piece.points[order]) > longest)
    middles = curved_midpoints(piece.points, normals, order[long], following[long])
    return polygon(np.insert(piece.points[order], long + 1, middles, axis=0), piece.labels[0])


def _split_triangles(piece: Front, normals: Floats, longest: float) -> Front:
    cells, count = piece.cells, len(piece.points)
    following = np.roll(cells, -1, axis=1)
    keys = np.minimum(cells, following) * count + np.maximum(cells, following)
    long = piece.edge_lengths > longest
    edges, numbers = np.unique(keys[long], return_inverse=True)
    middles = curved_midpoints(piece.points, normals, *np.divmod(edges, count))
    points = np.concatenate([piece.points, middles])
    inserted = np.full(cells.shape, -1)
    inserted[long] = count + numbers
    # Turn each triangle so that its long edges come first: (a, b), then (b, c), then (c, a).
    first = np.argmax(long & ~np.roll(long, 1, axis=1), axis=1)
    turn = (first[:, None] + np.arange(3)) % 3
    a, b, c = np.take_along_axis(cells, turn, axis=1).T
    ab, bc, ca = np.take_along_axis(inserted, turn, axis=1).T
    splits = long.sum(axis=1)
    from_a = lengths(points[a] - points[bc]) < 1.0013 * lengths(points[c] - points[ab])
    patterns = [
        (splits == 0, [(a, b, c)]),
        (splits == 1, [(a, ab, c), (ab, b, c)]),
        ((splits == 2) & from_a, [(ab, b, bc), (a, ab, bc), (a, bc, c)]),
        ((splits == 2) & ~from_a, [(ab, b, bc), (a, ab, c), (ab, bc, c)]),
        (splits == 3, [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]),
    ]
    children = [np.column_stack(child)[rows] for rows, family in patterns for child in family]
    return Front(points, np.concatenate(children), np.full(len(points), piece.labels[0]))
