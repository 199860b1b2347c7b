"""The bulk cells that each element of the interface may meet."""

import numpy as np

from sekerka._bulk.patch import Patch
from sekerka._geometry.front import Front
from sekerka._geometry.tree import bounding_boxes, boxes_meet, overlaps
from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.simplex import height
from sekerka_forms.triples import Vector, between, corner, cross

PADDING = 1e-10  # so that a search finds the cells on both sides of a facet
_CLEAR = 1e-8  # far above the rounding in an element's plane


def nearby_cells(front: Front, patch: Patch) -> tuple[Ints, Ints]:
    """For each interface element, the cells that it may meet, as `overlaps` lists them."""
    starts, found = overlaps(patch.tree, bounding_boxes(front.points, front.cells, PADDING))
    normals = front.area_normals / front.measures[:, None]
    _drop_aside(front.points, front.cells, normals, patch.points, patch.cells, starts, found)
    return starts, found[: starts[-1]]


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
def _drop_aside(
    x: Floats,
    elements: Ints,
    normals: Floats,
    points: Floats,
    cells: Ints,
    starts: Ints,
    found: Ints,
) -> None:
    """Take out of the lists, in place, the cells that lie clear of an element's plane, or in 3d
    beyond one of its edges."""
    d, count, begin = elements.shape[1], 0, 0
    # For each point, the last element that looked at it, and a bit for each plane that it is past.
    seen_by, beyond = np.full(len(points), -1, np.int32), np.zeros(len(points), np.int32)
    for j in range(len(elements)):
        normal = corner(normals, j)
        a, b, c = (
            corner(x, elements[j, 0]),
            corner(x, elements[j, 1]),
            corner(x, elements[j, d - 1]),
        )
        past_ab, past_bc, past_ca = (
            _outward(a, b, normal),
            _outward(b, c, normal),
            _outward(c, a, normal),
        )
        for pair in range(begin, starts[j + 1]):
            cell, shared = found[pair], 31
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
                    seen_by[point], beyond[point] = j, code
                shared &= beyond[point]
            found[count] = cell
            count += shared == 0
        begin, starts[j + 1] = starts[j + 1], count


@inlined
def _outward(tail: Vector, head: Vector, normal: Vector) -> Vector:
    """The unit vector in a triangle's plane that points away from it across this edge."""
    x, y, z = cross(between(tail, head), normal)
    scale = 1 / (np.sqrt(x * x + y * y + z * z) + 1e-300)
    return scale * x, scale * y, scale * z
