"""Distances from points to a set of segments (2d) or triangles (3d)."""

import numpy as np

from sekerka._geometry.parts import part_near
from sekerka._geometry.points import in_space
from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import LEAF_SIZE, Tree, as_boxes, next_branch
from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel


def distances(surface: Surface, points: Floats, limit: float = np.inf) -> tuple[Floats, Ints]:
    """Each point's distance to the surface, and the nearest cell; `limit` and −1 if beyond it."""
    return _nearest(surface, points, np.full(len(points), limit), any_will_do=False)


def distances_of_few(surface: Surface, points: Floats, likely: float) -> tuple[Floats, Ints]:
    """`distances` without a tree over the whole. It is quickest if all are below the `likely`."""
    if len(points) == 0:
        return np.empty(0), np.empty(0, dtype=np.int64)
    while len(surface.cells) and not (surface.has_tree or surface.torus):
        part = part_near(surface, as_boxes(points - likely, points + likely))
        if len(part.cells) and ((found := distances(part.surface, points, likely))[1] >= 0).all():
            return found[0], part.cells[found[1]]
        likely *= 3
    return distances(surface, points)


def within(surface: Surface, points: Floats, radii: Floats | float) -> Ints:
    """The indices of the points that are nearer to the surface than their radius."""
    limits = np.full(len(points), radii, dtype=np.float64)
    return np.flatnonzero(_nearest(surface, points, limits, any_will_do=True)[1] >= 0)


def _nearest(
    surface: Surface, points: Floats, limits: Floats, any_will_do: bool
) -> tuple[Floats, Ints]:
    if (torus := surface.torus) is None:
        mesh = surface.tree, surface.points, surface.cells
        return _search(*mesh, in_space(points), limits, any_will_do)
    plain, points = surface.unrolled()[0], torus.wrapped(points)
    found, nearest = _nearest(plain, points, limits, any_will_do)
    lower, upper = plain.tree.nodes[1].reshape(2, 3)[:, : plain.dim]
    # Only a point that is about as near to a seam can have a nearer cell across it.
    rooms = np.minimum(points - (upper - torus.periods), lower + torus.periods - points)
    asked = np.flatnonzero(
        rooms[:, torus.axes].min(axis=1) < found * ((nearest < 0) | (not any_will_do))
    )
    for shift in torus.images[1:] if len(asked) else ():
        places = points[asked] + shift
        beyond = np.maximum(np.maximum(lower - places, places - upper), 0)
        is_near = np.einsum("kp,kp->k", beyond, beyond) < found[asked] ** 2
        rows = asked[is_near]
        found[rows], cells = _nearest(plain, places[is_near], found[rows], any_will_do)
        nearest[rows] = np.where(cells < 0, nearest[rows], cells)
    return found, nearest


@inlined
def _to_segment(px: float, py: float, pz: float, ax: float, ay: float, az: float) -> float:
    """The squared distance from p to the segment from the origin to a."""
    t = min(1.0, max(0.0, (px * ax + py * ay + pz * az) / (ax * ax + ay * ay + az * az + 1e-300)))
    return (px - t * ax) ** 2 + (py - t * ay) ** 2 + (pz - t * az) ** 2


@in_place
def squared_distance(points: Floats, cells: Ints, j: int, x: float, y: float, z: float) -> float:
    """From (x, y, z) to cell j."""
    o, a = cells[j, 0], cells[j, 1]
    px, py = x - points[o, 0], y - points[o, 1]
    ax, ay = points[a, 0] - points[o, 0], points[a, 1] - points[o, 1]
    if cells.shape[1] == 2:
        return _to_segment(px, py, 0.0, ax, ay, 0.0)
    b = cells[j, 2]
    pz, az, bz = z - points[o, 2], points[a, 2] - points[o, 2], points[b, 2] - points[o, 2]
    bx, by = points[b, 0] - points[o, 0], points[b, 1] - points[o, 1]
    aa, bb = ax * ax + ay * ay + az * az, bx * bx + by * by + bz * bz
    ab = ax * bx + ay * by + az * bz
    pa, pb = px * ax + py * ay + pz * az, px * bx + py * by + pz * bz
    s, t, det = bb * pa - ab * pb, aa * pb - ab * pa, aa * bb - ab * ab
    if s > 0 and t > 0 and s + t < det:
        height = px * (ay * bz - az * by) + py * (az * bx - ax * bz) + pz * (ax * by - ay * bx)
        return height * height / det
    return min(
        _to_segment(px, py, pz, ax, ay, az),
        _to_segment(px, py, pz, bx, by, bz),
        _to_segment(px - ax, py - ay, pz - az, bx - ax, by - ay, bz - az),
    )


@inlined
def _to_box(boxes: Floats, i: int, x: float, y: float, z: float) -> float:
    return (
        max(boxes[i, 0] - x, x - boxes[i, 3], 0.0) ** 2
        + max(boxes[i, 1] - y, y - boxes[i, 4], 0.0) ** 2
        + max(boxes[i, 2] - z, z - boxes[i, 5], 0.0) ** 2
    )


@kernel
def _search(
    tree: Tree, points: Floats, cells: Ints, queries: Floats, limits: Floats, any_will_do: bool
) -> tuple[Floats, Ints]:
    nodes, boxes, items = tree
    leaves = len(nodes) // 2
    found, nearest = limits.copy(), np.full(len(queries), -1)
    hint = 0  # neighbouring queries tend to follow one another, so the last answer bounds the next
    for q in range(len(queries)):
        x, y, z = queries[q, 0], queries[q, 1], queries[q, 2]
        best, node = limits[q] ** 2, 1
        candidate = squared_distance(points, cells, hint, x, y, z)
        if candidate < best:
            best, nearest[q] = candidate, hint
        while node and not (any_will_do and nearest[q] >= 0):
            if _to_box(nodes, node, x, y, z) >= best:
                node = next_branch(node)
            elif node < leaves:
                node *= 2
            else:
                slot = (node - leaves) * LEAF_SIZE
                for s in range(slot, min(slot + LEAF_SIZE, len(items))):
                    if _to_box(boxes, s, x, y, z) < best:
                        candidate = squared_distance(points, cells, items[s], x, y, z)
                        if candidate < best:
                            best, nearest[q] = candidate, items[s]
                node = next_branch(node)
        if nearest[q] >= 0:
            found[q], hint = np.sqrt(best), nearest[q]
    return found, nearest
