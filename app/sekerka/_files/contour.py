"""The curves or surfaces on which values at the corners of cells pass through zero.

This knows no file: the pixels of an image, or the voxels of a stack, are cells like any others.
Cells without a change of sign may be left out beforehand.
"""

import numpy as np

from sekerka._files.contents import Contents
from sekerka._files.filling import FACES, Blocks, facets
from sekerka._geometry.components import groups
from sekerka_forms.kernel import Floats, Ints

# A cut keeps this share of its edge from either end, so that no two cuts fall on one point.
MARGIN = 1e-3


def contour(points: Floats, blocks: Blocks, excess: Floats) -> Contents:
    """The boundary of where `excess` is positive: lines among polygons, triangles among solids.

    `excess` is linear along each edge. The result is closed, except at the cells' own boundary.
    """
    is_in = excess > 0
    blocks = [(kind, cells[np.ptp(is_in[cells].view("u1"), axis=1) > 0]) for kind, cells in blocks]
    is_solid = blocks[0][0] in FACES
    faces = list(facets(blocks)) if is_solid else [(c, np.arange(len(c))) for _, c in blocks]
    found = [_segments(rings, owners, excess) for rings, owners in faces]
    edges, segments = np.unique(np.vstack([ends for ends, _ in found]), return_inverse=True)
    segments = segments.reshape(-1, 2)
    inner, outer = np.divmod(edges, len(points))
    shares = np.clip(excess[inner] / (excess[inner] - excess[outer]), MARGIN, 1 - MARGIN)
    cuts = points[inner] + shares[:, None] * (points[outer] - points[inner])
    if not is_solid:
        return Contents(cuts, [("line", segments)])
    return _spanned(cuts, segments, np.concatenate([owners for _, owners in found]))


def _segments(rings: Ints, owners: Ints, excess: Floats) -> tuple[Ints, Ints]:
    """The pairs of cut edges that are joined across each face, and that face's owner.

    An edge is named by its inner and its outer point together.
    """
    following = np.roll(rings, -1, axis=1)
    face, side = np.nonzero((excess[rings] > 0) != (excess[following] > 0))
    start, end = rings[face, side], following[face, side]
    is_leaving = excess[start] > 0
    names = np.where(is_leaving, start * len(excess) + end, end * len(excess) + start)
    # With four cuts, the middle of the face decides. Sorted, it rounds alike from both sides.
    is_joined = np.sort(excess[rings], axis=1).sum(axis=1) > 0
    counts = np.bincount(face, minlength=len(rings))
    firsts = np.cumsum(counts) - counts
    own, face = np.flatnonzero(is_leaving), face[is_leaving]
    other = firsts[face] + (own - firsts[face] + np.where(is_joined[face], 1, -1)) % counts[face]
    return np.column_stack([names[own], names[other]]), owners[face]


def _spanned(cuts: Floats, segments: Ints, owners: Ints) -> Contents:
    """The segments on a cell's faces form rings. Each gets a triangle, or a fan about its mean."""
    nodes, ends = np.unique(owners[:, None] * len(cuts) + segments, return_inverse=True)
    first, second = np.ascontiguousarray(ends.reshape(-1, 2).T)
    ring_of = np.unique(groups(len(nodes), first, second), return_inverse=True)[1]
    sizes, nodes = np.bincount(ring_of), nodes % len(cuts)
    means = np.column_stack([np.bincount(ring_of, x) / sizes for x in cuts[nodes].T])
    by_ring = np.argsort(ring_of, kind="stable")
    triangles = nodes[by_ring[sizes[ring_of[by_ring]] == 3]].reshape(-1, 3)
    has_fan = sizes > 3
    hubs = len(cuts) + np.cumsum(has_fan) - 1
    fans = np.column_stack([segments, hubs[ring_of[first]]])[has_fan[ring_of[first]]]
    return Contents(np.vstack([cuts, means[has_fan]]), [("polygon", np.vstack([triangles, fans]))])
