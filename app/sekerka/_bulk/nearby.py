"""The bulk cells that each element of the interface may meet."""

from typing import NamedTuple

import numpy as np

from sekerka._bulk.patch import Patch
from sekerka._geometry.components import compacted
from sekerka._geometry.front import Front
from sekerka._geometry.parts import SMALL
from sekerka._geometry.tree import bounding_boxes, boxes_meet, next_branch, overlaps
from sekerka._geometry.unroll import unrolled
from sekerka._sparse import Entries, grouped
from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.simplex import height
from sekerka_forms.triples import Vector, between, corner, cross

PADDING = 1e-10  # so that a search finds the cells on both sides of a facet
_CLEAR = 1e-8  # far above the rounding in an element's plane
_FIRST_NODES = 16


class Reached(NamedTuple):
    """The elements that may meet a rank's cells, and their `vertices` in the whole."""

    front: Front
    vertices: Ints

    def in_whole(self, entries: Entries) -> Entries:
        return entries._replace(rows=self.vertices[entries.rows])


def reached_by(patch: Patch, whole: Front, order: Ints) -> Reached:
    """A large one has its vertices in this `order`, which keeps neighbours close in memory."""
    points, cells = whole.points, whole.cells
    vertices: Ints = np.arange(len(order))
    if whole.torus is not None:
        points, cells, vertices, _ = unrolled(whole.torus, points, cells, PADDING)
    elif len(cells) <= SMALL:
        return Reached(Front(points, cells, whole.labels), vertices)
    near = _reaching(points, cells, patch.bundles.tree.nodes)
    used, cells = compacted(len(points), cells.take(near, axis=0))
    ranks = np.argsort(order[vertices[used]])
    numbers = np.empty_like(ranks)
    numbers[ranks] = np.arange(len(ranks))
    used, cells = used[ranks], numbers[cells]
    cells = cells.take(grouped(cells[:, 0], len(used))[1], axis=0)
    return Reached(
        Front(points.take(used, axis=0), cells, whole.labels[vertices[used]]), vertices[used]
    )


@kernel
def _reaching(points: Floats, cells: Ints, nodes: Floats) -> Ints:
    """The elements whose boxes meet one of the tree's first few."""
    found, count, box = np.empty(len(cells), dtype=np.int32), 0, np.zeros((1, 6))
    last = min(_FIRST_NODES, len(nodes) // 2)
    for j in range(len(cells)):
        for p in range(points.shape[1]):
            a, b, c = points[cells[j, 0], p], points[cells[j, 1], p], points[cells[j, -1], p]
            box[0, p], box[0, p + 3] = min(a, b, c) - PADDING, max(a, b, c) + PADDING
        node = 1
        while node:
            if not boxes_meet(nodes, node, box, 0):
                node = next_branch(node)
            elif node < last:
                node *= 2
            else:
                found[count], count, node = j, count + 1, 0
    return found[:count]


def nearby_cells(front: Front, patch: Patch) -> tuple[Ints, Ints]:
    """For each interface element, the cells that it may meet, as `overlaps` lists them."""
    tree, firsts, members = patch.bundles
    boxes = bounding_boxes(front.points, front.cells, PADDING)
    normals = front.area_normals / front.measures[:, None]
    elements = front.points, front.cells, normals, boxes
    return _not_aside(*elements, patch.points, patch.cells, firsts, members, *overlaps(tree, boxes))


def nearby_pieces(
    front: Front, patch: Patch, starts: Ints, found: Ints, firsts: Ints
) -> tuple[Ints, Ints]:
    """The same for a `patch` of pieces of the cells found: those of cell c begin at `firsts[c]`."""
    boxes = bounding_boxes(front.points, front.cells, PADDING)
    return _pieces_met(boxes, bounding_boxes(patch.points, patch.cells, 0.0), starts, found, firsts)


@kernel
def _pieces_met(
    boxes: Floats, piece_boxes: Floats, starts: Ints, found: Ints, firsts: Ints
) -> tuple[Ints, Ints]:
    room = 1
    for c in found:
        room += firsts[c + 1] - firsts[c]
    new_starts, pieces, count = np.zeros_like(starts), np.empty(room, dtype=np.int32), 0
    for j in range(len(boxes)):
        for pair in range(starts[j], starts[j + 1]):
            for piece in range(firsts[found[pair]], firsts[found[pair] + 1]):
                pieces[count] = piece
                count += boxes_meet(boxes, j, piece_boxes, piece)
        new_starts[j + 1] = count
    return new_starts, pieces[:count]


@kernel
def _not_aside(
    x: Floats,
    elements: Ints,
    normals: Floats,
    boxes: Floats,
    points: Floats,
    cells: Ints,
    firsts: Ints,
    members: Ints,
    starts: Ints,
    bundles: Ints,
) -> tuple[Ints, Ints]:
    """The cells of each element's bundles, but for those that lie clear of its box or its plane,
    or in 3d beyond one of its edges."""
    d, count, room = elements.shape[1], 0, 1
    for bundle in bundles:
        room += firsts[bundle + 1] - firsts[bundle]
    new_starts, found = np.zeros_like(starts), np.empty(room, dtype=np.int32)
    # For each point, the last element that looked at it, and a bit for each plane that it is past.
    seen_by, beyond = np.full(len(points), -1, np.int32), np.zeros(len(points), np.int32)
    for j in range(len(elements)):
        normal = corner(normals, j)
        a, b = corner(x, elements[j, 0]), corner(x, elements[j, 1])
        c = corner(x, elements[j, d - 1])
        past_ab = past_bc = past_ca = normal
        if d == 3:
            past_ab, past_bc = _outward(a, b, normal), _outward(b, c, normal)
            past_ca = _outward(c, a, normal)
        for pair in range(starts[j], starts[j + 1]):
            for slot in range(firsts[bundles[pair]], firsts[bundles[pair] + 1]):
                cell, shared = members[slot], -1
                for i in range(d + 1):
                    point = cells[cell, i]
                    if seen_by[point] != j:
                        p = corner(points, point)
                        above = height(p, a, normal)
                        code = (above > _CLEAR) + 2 * (above < -_CLEAR)
                        if d == 3:
                            code += 4 * (height(p, a, past_ab) > _CLEAR)
                            code += 8 * (height(p, b, past_bc) > _CLEAR)
                            code += 16 * (height(p, a, past_ca) > _CLEAR)
                        for q in range(3):
                            code = 4 * code + (p[q] < boxes[j, q]) + 2 * (p[q] > boxes[j, q + 3])
                        seen_by[point], beyond[point] = j, code
                    shared &= beyond[point]
                found[count] = cell
                count += shared == 0
        new_starts[j + 1] = count
    return new_starts, found[:count]


@inlined
def _outward(tail: Vector, head: Vector, normal: Vector) -> Vector:
    """The unit vector in a triangle's plane that points away from it across this edge."""
    x, y, z = cross(between(tail, head), normal)
    scale = 1 / (np.sqrt(x * x + y * y + z * z) + 1e-300)
    return scale * x, scale * y, scale * z
