"""A front that ends on opposite sides of a box, made one that goes on across them."""

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.components import groups, numbered
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.rim import side_measures
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import Torus
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats, Ints

_SAME, _MISMATCH = 1e-6, 0.2513  # of the mean edge: two rims are so near at best, and at worst


def in_torus(front: Front, torus: Torus) -> Front:
    """A front with no rim on the periodic sides, in their box."""
    points = torus.joined_up(front.points, front.cells)
    return Front(points, front.cells, front.labels, torus.walls, front.sources, torus=torus)


def welded(front: Front, torus: Torus, name: str) -> Front:
    """The front's box has the periodic sides, or its rim is on none. It is labelled anew.

    Each rim gets the vertices that only the opposite one has, which may leave slivers.
    """
    assert front.box is not None
    edge, pairs = float(front.edge_lengths.mean()), [np.empty((0, 2), dtype=np.int64)]
    axes = np.flatnonzero(torus.axes & (front.box == torus.bounds).all(axis=0)).tolist()
    for axis in axes:
        lower, upper = (front.covers / side_measures(front.box))[2 * axis : 2 * axis + 2]
        counts = [np.count_nonzero(front.rim.sides == 2 * axis + end) for end in (0, 1)]
        if min(counts) == 0 and (max(counts) or abs(lower - upper) > 0.5):
            raise _refusal(name, axis, torus.bounds.mean(axis=0)[None], front)
        for side in (2 * axis, 2 * axis + 1) if counts[0] and front.dim == 3 else ():
            front = _with_vertices_of(front, side, edge, name)
    for axis in axes:
        (ours, here), (theirs, there) = (_on_side(front, 2 * axis + end) for end in (0, 1))
        if len(ours):
            gaps, nearest = distances(_dots(there), here)
            is_astray = (gaps > _MISMATCH * edge) | (np.bincount(nearest)[nearest] > 1)
            if is_astray.any() or len(ours) != len(theirs):
                raise _refusal(name, axis, front.points[ours[np.argsort(~is_astray)]], front)
            pairs.append(np.column_stack([ours, theirs[nearest]]))
    roots = groups(len(front.points), *np.vstack(pairs).T)
    return in_torus(numbered(front.points, roots[front.cells], None), torus)


def _on_side(front: Front, side: int) -> tuple[Ints, Floats]:
    """The rim's vertices there, and their places within the side."""
    vertices = np.unique(front.rim.vertices[front.rim.sides == side])
    return vertices, front.points[vertices] * (np.arange(front.dim) != side // 2)


def _dots(points: Floats) -> Surface:
    return Surface(points, np.repeat(np.arange(len(points))[:, None], points.shape[1], axis=1))


def _with_vertices_of(front: Front, side: int, edge: float, name: str) -> Front:
    """With the rim opposite this side split at each vertex of this one that has no twin there."""
    (ours, here), there = _on_side(front, side), _on_side(front, side ^ 1)[1]
    gaps, nearest = distances(_dots(there), here)
    is_twin = distances(_dots(here), there)[1][nearest] == np.arange(len(here))
    # The ends of a rim, on the box's edges, can only be twins.
    is_end = front.sides[ours] != 1 << side
    here = here[~(is_twin & (is_end | (gaps < _MISMATCH * edge)))]
    if len(here) == 0:
        return front
    rim, flat = front.rim, front.points * (np.arange(3) != side // 2)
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
