"""A front that ends on opposite sides of a box, made one that goes on across them."""

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.components import groups, numbered
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.halve import halved_front
from sekerka._geometry.rim import side_measures
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import Torus
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats, Ints

_SAME, _MISMATCH = 1e-6, 0.2513  # of the mean edge: two rims are so near at best, and at worst
_LONGEST = 0.3003  # of a period, for an edge


def in_torus(front: Front, torus: Torus) -> Front:
    """A front with no rim on the periodic sides, in their box."""
    points = torus.joined_up(front.points, front.cells)
    return Front(points, front.cells, front.labels, torus.walls, front.sources, torus=torus)


def with_short_edges(front: Front, torus: Torus) -> Front:
    """The same plain shape, on edges that can't be taken for their images."""
    while True:
        corners = front.points[front.cells][..., torus.axes]
        if (np.ptp(corners, axis=1) < _LONGEST * torus.periods[torus.axes]).all():
            return front
        front = halved_front(front)


def welded(front: Front, torus: Torus, name: str) -> Front:
    """Along each axis, the front's box is any one period, or has the torus's `walls`.

    Each rim gets the vertices that only the opposite one has, which may leave slivers. The result
    is labelled anew.
    """
    assert front.box is not None
    axes = np.flatnonzero(torus.axes & (front.box != torus.walls).any(axis=0)).tolist()
    shares, front = front.covers / side_measures(front.box), with_short_edges(front, torus)
    edge, pairs = float(front.edge_lengths.mean()), [np.empty((0, 2), dtype=np.int64)]
    for axis in axes:
        (ours, here), (theirs, there) = (_on_side(front, 2 * axis + end) for end in (0, 1))
        if len(ours) == 0 or len(theirs) == 0:
            if len(ours) or len(theirs) or abs(shares[2 * axis] - shares[2 * axis + 1]) > 0.5:
                raise _refusal(name, axis, torus.bounds.mean(axis=0)[None], front)
            continue
        gaps, nearest = distances(_dots(there), here)
        is_twin = distances(_dots(here), there)[1][nearest] == np.arange(len(here))
        # Beside a sharp crease, the nearest may be on its other face.
        faces_alike = (front.vertex_normals[ours] * front.vertex_normals[theirs[nearest]]).sum(
            1
        ) > 0
        is_twin &= gaps < np.where(faces_alike, _MISMATCH, _SAME) * edge
        pairs.append(np.column_stack([ours, theirs[nearest]])[is_twin])
        lone = ours[~is_twin], np.delete(theirs, nearest[is_twin])
        for side, vertices in enumerate(lone, 2 * axis):
            if len(vertices):
                pairs.append(
                    np.column_stack([vertices, len(front.points) + np.arange(len(vertices))])
                )
                front = _with_images(front, vertices, side, edge, name)
    roots = groups(len(front.points), *np.vstack(pairs).T)
    return in_torus(numbered(front.points, roots[front.cells], None), torus)


def _on_side(front: Front, side: int) -> tuple[Ints, Floats]:
    """The rim's vertices there, and their places within the side."""
    vertices = np.unique(front.rim.vertices[front.rim.sides == side])
    return vertices, front.points[vertices] * (np.arange(front.dim) != side // 2)


def _dots(points: Floats) -> Surface:
    return Surface(points, np.repeat(np.arange(len(points))[:, None], points.shape[1], axis=1))


def _with_images(front: Front, vertices: Ints, side: int, edge: float, name: str) -> Front:
    """With the opposite rim split at the images of these vertices of the side, which come last."""
    if front.dim == 2:
        raise _refusal(name, side // 2, front.points[vertices], front)
    rim, flat = front.rim, front.points * (np.arange(3) != side // 2)
    here = flat[vertices]
    facets = np.flatnonzero(rim.sides == side ^ 1)
    gaps, nearest = distances(Surface(flat, rim.vertices[facets][:, [0, 1, 1]]), here)
    if gaps.max() > _MISMATCH * edge:
        raise _refusal(name, side // 2, here[np.argsort(-gaps)], front)
    facets, cells, count = facets[nearest], front.cells.tolist(), len(front.points)
    tails, heads = (front.points[vertex] for vertex in rim.vertices[facets].T)
    along = heads - tails
    shares = ((here - tails) * along).sum(axis=1) / (along * along).sum(axis=1)
    shares = shares.clip(_SAME, 1 - _SAME)
    holders: dict[tuple[int, int], int] = {}  # the cell of each directed edge that we have made
    starts = dict(zip(facets.tolist(), rim.vertices[facets, 0].tolist(), strict=True))
    for k in np.lexsort((shares, facets)).tolist():
        tail, head = starts[facets[k]], int(rim.vertices[facets[k], 1])
        cell = holders.get((tail, head), int(rim.cells[facets[k]]))
        (apex,) = set(cells[cell]) - {tail, head}
        cells[cell], starts[facets[k]] = [tail, count + k, apex], count + k
        holders[count + k, head] = holders[head, apex] = len(cells)
        cells.append([count + k, head, apex])
    points = np.vstack([front.points, tails + shares[:, None] * along])
    return numbered(points, np.array(cells), front.box)


def _refusal(name: str, axis: int, places: Floats, front: Front) -> InputError:
    return InputError(
        f"{name} does not continue across the periodic sides along {'xyz'[axis]}: it differs on "
        f"the two near {place(places[0], float(np.ptp(front.points)))}. Leave that axis out of "
        "domain.periodic, and it has walls"
    )
