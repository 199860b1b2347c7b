"""The curves or surfaces on which values at the corners of cells pass through zero.

This knows no file: the pixels of an image, or the voxels of a stack, are cells like any others.
Cells more than two away from a change of sign may be left out beforehand.
"""

import numpy as np
from scipy.sparse import csr_array

from sekerka._files.fields.edge_cuts import find_cuts, restored_shares
from sekerka._files.fields.gradients import Slopes, slopes_at
from sekerka._files.meshes.contents import Contents
from sekerka._files.meshes.filling import FACES, Blocks, Flags, facets
from sekerka._geometry.components import groups
from sekerka_forms.kernel import Floats, Ints


def contour(
    points: Floats,
    blocks: Blocks,
    excess: Floats,
    slopes: Slopes | None = None,
    on_seam: Flags | None = None,
    is_draft: bool = False,
) -> Contents:
    """The boundary of where `excess` is positive: lines among polygons, triangles among solids.

    The result is closed, except at the cells' own boundary. It is wound alike if the cells are.
    With the `slopes` at all points, no cells are needed but those that it cuts. A cut between two
    points `on_seam` depends on its edge alone, so the cells beyond a seam give the same one.
    A draft, which is to be remeshed, has a third fewer vertices, but bulges at sharp edges.
    """
    is_in = excess > 0
    crossed = [(kind, cells[np.ptp(is_in[cells].view("u1"), axis=1) > 0]) for kind, cells in blocks]
    is_solid = blocks[0][0] in FACES
    faces = list(facets(crossed)) if is_solid else [(c, np.arange(len(c))) for _, c in crossed]
    found = [_segments(rings, owners, excess) for rings, owners in faces]
    edges, segments = np.unique(np.vstack([ends for ends, _ in found]), return_inverse=True)
    segments = segments.reshape(-1, 2)
    inner, outer = np.divmod(edges, len(points))
    extents = [np.ptp(x[np.concatenate([rings.ravel() for rings, _ in faces])]) for x in points.T]
    axes = np.sort(np.argsort(np.negative(extents))[: 2 + is_solid])
    ends = np.array([inner, outer])
    if slopes is None:
        slopes = slopes_at(ends, points[:, axes], blocks, excess)
    else:
        slopes = Slopes(*(values[ends] for values in slopes))
    cuts = find_cuts(points[:, axes], excess, inner, outer, slopes)
    cells: Ints = segments
    hubs = csr_array((0, len(edges)))
    if is_solid:
        owners = np.concatenate([own for _, own in found])
        hubs, cells = _spanned(cuts.at(cuts.shares), segments, owners, 3 + is_draft)
    is_pinned = cuts.is_jump if on_seam is None else cuts.is_jump | on_seam[ends].all(axis=0)
    shares = restored_shares(cuts, hubs, cells, is_pinned)
    places = points[inner] + shares[:, None] * (points[outer] - points[inner])
    return Contents(
        np.vstack([places, hubs @ places]), [("polygon" if is_solid else "line", cells)]
    )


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


def _spanned(places: Floats, segments: Ints, owners: Ints, most: int) -> tuple[csr_array, Ints]:
    """The segments on a cell's faces form rings. Each is cut into triangles or, if it has more
    than `most` segments (3 or 4), gets a fan about its mean.

    Returns the matrix that takes the cuts, at these `places`, to those hubs, and the triangles.
    """
    count = len(places)
    nodes, ends = np.unique(owners[:, None] * count + segments, return_inverse=True)
    first, second = np.ascontiguousarray(ends.reshape(-1, 2).T)
    roots = groups(len(nodes), first, second)
    ring_of = (np.cumsum(roots == np.arange(len(nodes))) - 1)[roots]
    sizes, nodes = np.bincount(ring_of), nodes % count
    following = np.zeros(len(nodes), dtype=np.int64)
    following[first] = second
    a = np.flatnonzero(roots == np.arange(len(nodes)))
    a, b, c, d = nodes[[a, b := following[a], c := following[b], following[c]]]
    # The shorter diagonal of a quadrilateral. Rounding must not decide a tie.
    across, along = (np.linalg.norm(places[p] - places[q], axis=1) for p, q in ((a, c), (b, d)))
    rings = np.where((sizes == 4) & (along < 0.997 * across), [b, c, d, a], [a, b, c, d]).T
    has_fan = sizes > most
    triangles = np.vstack([rings[~has_fan, :3], rings[~has_fan & (sizes == 4)][:, [2, 3, 0]]])
    hubs = count + np.cumsum(has_fan) - 1
    fans = np.column_stack([segments, hubs[ring_of[first]]])[has_fan[ring_of[first]]]
    own = has_fan[ring_of]
    entries = 1 / sizes[ring_of[own]], (hubs[ring_of[own]] - count, nodes[own])
    return csr_array(entries, shape=(has_fan.sum(), count)), np.vstack([triangles, fans])
