"""What lies inside what, from the cells that a ray along +x passes through."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sekerka._geometry.cells import area_normal
from sekerka._geometry.components import compacted, only
from sekerka._geometry.front import Front
from sekerka._geometry.parts import Share, cells_in_boxes, in_shares
from sekerka._geometry.points import bounds_of
from sekerka._geometry.rim import edge_points
from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import as_boxes
from sekerka_forms.kernel import Floats, Ints, kernel

# Barycentric coordinates with no simple ratio, so that symmetric meshes put no edge in a ray's way.
_GENERIC = {
    2: np.array([0.4342944819, 0.5657055181]),
    3: np.array([0.3183099, 0.2718282, 0.4098619]),
}
_OFF_WALL = 1e-11  # of the box: a ray within the wall would graze the rim

type _Search = Callable[[Surface, Floats], tuple[Ints, Ints]]


def component_probes(front: Front) -> Floats:
    """A point on each component, within a cell that faces the rays."""
    chosen = _most_facing(*front.charted, front.chart.spread(front.component_of_vertex))
    corners = front.corners(chosen)
    return corners[:, 0] + _GENERIC[front.dim] @ (corners - corners[:, :1])


@kernel
def _most_facing(points: Floats, cells: Ints, owners: Ints) -> Ints:
    best, chosen = np.zeros(owners.max() + 1), np.zeros(owners.max() + 1, dtype=np.int64)
    for j in range(len(cells)):
        facing, owner = abs(area_normal(points, cells, j)[0]), owners[cells[j, 0]]
        if facing >= best[owner]:
            best[owner], chosen[owner] = facing, j
    return chosen


def ray_hits(front: Surface, origins: Floats) -> tuple[Ints, Ints]:
    """The pairs (ray, cell) that meet. A ray through a vertex or an edge passes just beside it."""
    boxes = as_boxes(origins, origins)
    boxes[:, 3] = np.inf
    starts, cells = cells_in_boxes(front, boxes)
    rays = np.repeat(np.arange(len(origins)), np.diff(starts))
    # In the order of their numbers, the ends of an edge round alike in the cells that share it.
    corners = front.points[np.sort(front.cells[cells], axis=1)] - origins[rays][:, None]
    if front.dim == 2:
        straddles, cut = _cut(corners[:, 0], corners[:, 1])
        hit = straddles & (cut[:, 0] > 0)
    else:
        # The plane z = 0 cuts a triangle in a segment, which leaves the question of 2d.
        edges = [_cut(corners[:, a], corners[:, b]) for a, b in ((0, 1), (1, 2), (0, 2))]
        (has_first, first), (_, second), (has_third, third) = edges
        straddles, cut = _cut(
            np.where(has_first[:, None], first, second), np.where(has_third[:, None], third, second)
        )
        hit = (has_first | has_third) & straddles & (cut[:, 0] > 0)
    return rays[hit], cells[hit]


def shared_ray_hits(front: Surface, origins: Floats) -> tuple[Ints, Ints]:
    """`ray_hits`, but collective."""

    def search(share: Share) -> Ints:
        rays, cells = ray_hits(share.surface, origins)
        return np.vstack([rays, share.cells[cells]])[:, share.is_own[cells]]

    rays, cells = np.hstack(in_shares(front, 0.0, search))
    return rays, cells


def is_hole(front: Front, search: _Search = ray_hits) -> np.typing.NDArray[np.bool_]:
    """Whether the others put each component within the enclosed phase, so that it is a hole."""
    count = len(front.identities)
    if count == 1:
        return np.full(1, front.fills_box)
    rays, owners, at_end = _passes(front, component_probes(front), search)
    others = np.bincount(rays[owners != rays], minlength=count) + at_end.sum() - at_end
    return (others + front.fills_box) % 2 == 1


def misplaced(front: Front, search: _Search = ray_hits) -> Floats | None:
    """A point of a component that is wound against those round it, if any is."""
    plain = front if front.torus is None else front.pieces[0]
    is_wrong = is_hole(plain, search) != (plain.volumes < 0)
    if front.torus is not None:  # a vertex that barely crosses a seam makes a piece with no volume
        is_wrong &= abs(plain.volumes) > 1e-12 * plain.box_volume
    return plain.points[np.argmax(is_wrong[plain.component_of_vertex])] if is_wrong.any() else None


def nesting(front: Front) -> tuple[Ints, Ints]:
    """The pairs of components of which the first lies within the second."""
    if len(front.identities) == 1:
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
    inner, outer = holders(front, component_probes(front))
    return inner[inner != outer], outer[inner != outer]


def holders(front: Front, origins: Floats) -> tuple[Ints, Ints]:
    """The pairs of a point and a component within which it lies. An endless one holds none."""
    if (torus := front.torus) is not None:
        kept = np.flatnonzero(~front.is_endless)
        if len(kept) == 0:
            return kept, kept
        plain = replace(only(front, front.identities[kept]), torus=None)
        images = (torus.wrapped(origins)[:, None] + torus.images).reshape(-1, front.dim)
        lower, upper = bounds_of(plain.points)
        rows = np.flatnonzero(((images >= lower) & (images <= upper)).all(axis=1))
        inner, outer = holders(plain, images[rows])
        return rows[inner] // len(torus.images), kept[outer]
    count = len(front.identities)
    rays, owners, at_end = _passes(front, origins)
    ends = count * np.arange(len(origins))[:, None] + np.flatnonzero(at_end)
    pairs, passes = np.unique(np.append(rays * count + owners, ends), return_counts=True)
    return np.divmod(pairs[passes % 2 == 1], count)


def is_inside(front: Front, origins: Floats) -> np.typing.NDArray[np.bool_]:
    """Whether each point lies in the enclosed phase."""
    if front.torus is not None:
        plain = front.pieces[0]
        return is_inside(plain, front.torus.near(origins, plain.bounds.mean(axis=0)))
    rays, _, at_end = _passes(front, origins)
    return (np.bincount(rays, minlength=len(origins)) + at_end.sum() + front.fills_box) % 2 == 1


def is_enclosed(surface: Surface, origins: Floats) -> np.typing.NDArray[np.bool_]:
    """Whether each point lies within a closed surface, however that is wound."""
    return np.bincount(ray_hits(surface, origins)[0], minlength=len(origins)) % 2 == 1


def _passes(front: Front, origins: Floats, search: _Search = ray_hits) -> tuple[Ints, Ints, Ints]:
    """The pairs (ray, component) for each passage, and which components hold the rays' end.

    In a box, a ray turns at the wall, and goes on along each axis to the upper corner.
    """
    if front.box is None or not front.is_open:
        rays, cells = search(front, origins)
        return (
            rays,
            front.component_of_vertex[front.cells[cells, 0]],
            np.zeros(len(front.identities), dtype=np.int64),
        )
    margin = _OFF_WALL * (front.box[1] - front.box[0])
    origins = np.clip(origins, front.box[0] + margin, front.box[1] - margin)
    rays, cells = search(front, origins)
    found = [(rays, front.cells[cells, 0])]
    if front.dim == 3 and len(lines := front.rim.vertices[front.rim.sides == 1]):
        used, local = compacted(len(front.points), lines)
        flat = Surface(np.ascontiguousarray(front.points[used, 1:]), local)
        rays, cells = ray_hits(flat, origins[:, 1:])
        found.append((rays, lines[cells, 0]))
    last = edge_points(front.rim, front.sides)[0]
    last = last[(front.points[last, :-1] == front.box[1, :-1]).all(axis=1)]
    rays, which = np.nonzero(origins[:, -1:] < front.points[last, -1])
    rays, vertices = map(np.concatenate, zip(*found, (rays, last[which]), strict=True))
    return rays, front.component_of_vertex[vertices], np.abs(front.closure.corners[:, -1])


def _cut(a: Floats, b: Floats) -> tuple[np.typing.NDArray[np.bool_], Floats]:
    """Which segments from a to b pass through zero in the last coordinate, and the others there."""
    straddles = (a[:, -1] > 0) != (b[:, -1] > 0)
    share = a[:, -1] / np.where(straddles, a[:, -1] - b[:, -1], np.inf)
    return straddles, a[:, :-1] + share[:, None] * (b[:, :-1] - a[:, :-1])
