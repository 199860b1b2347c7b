"""Finding the places where the interface is about to meet a side of the box, or to leave it.

The wall is a mirror for this purpose: a gap to it is half of one between two pieces of interface.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, lengths, unit
from sekerka._geometry.rim import edge_points, heights, outer_normals
from sekerka._geometry.wall import contact_lines, wall_gaps
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.contact import NARROWEST_GAP, TOUCHING, Contact, contacts, is_closing
from sekerka._surgery.pieces import Mask, ranked
from sekerka._surgery.sites import normals_at
from sekerka._surgery.vanish import too_small
from sekerka._surgery.volume import is_whole
from sekerka._team import dealt
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import area_normals

# In cells: the distance of two contact points, or the radius of a contact line. A sharp tip rests
# on less than a gap's width, and would leave the wall only to land again.
NARROWEST_FOOT = 0.25 * NUDGE
# In cells, from a contact point to a corner. One that is cut from further off may just slide back.
NEAREST_SLIDE = 0.1 * NUDGE
OVERHANG = 0.9 * NUDGE  # the cosine to the wall of a flank that would land again at once


def wall_contacts(
    front: Front,
    velocity: Floats,
    cell_size: float,
    held: Ints,
    *,
    at_rest: bool = False,
    border: Mask | None = None,
    horizon: float | None = None,
) -> list[Contact]:
    """As `contacts`. Nothing lands on the sides that are `held`. A fragment has a `border`."""
    if front.box is None:
        return []
    is_tiny = is_whole(front, border)
    if is_tiny.any():
        is_tiny &= too_small(front, cell_size)
    found = list(_landings(front, velocity, cell_size, held, at_rest, is_tiny, horizon))
    if front.is_open:
        leavings = list(_meeting_points(front, velocity, cell_size, at_rest))
        sides = np.unique(front.rim.sides).tolist() if front.dim == 3 else []
        leavings += chain(
            *dealt(partial(_meeting_lines, front, velocity, cell_size, at_rest), sides)
        )
        # The foot of a tiny body is no neck: the body vanishes as a whole, or grows.
        for contact in leavings:
            a, b = front.component_of_vertex[front.cells[list(contact.cells), 0]]
            if a != b or not is_tiny[a]:
                found.append(_widened(front, contact) if at_rest else contact)
    return found


def _widened(front: Front, leaving: Contact) -> Contact:
    """A body that barely dips into the wall lands in full, as one does that barely misses it."""
    assert front.box is not None
    cell, wall = leaving.cells[0], int(np.argmin(heights(front.box, leaving.place[None])))
    facing = (
        unit(area_normals(front.points, front.cells[[cell]]))[0] @ outer_normals(front.dim)[wall]
    )
    if -leaving.side * facing < OVERHANG:
        return leaving
    return Contact((cell, cell), leaving.place, -leaving.side, False, "land", wall)


def landings(front: Front, vertices: Ints, walls: Ints) -> list[Contact]:
    """The contact of each vertex with its side."""
    assert front.box is not None
    (axes, ends), places, rows = np.divmod(walls, 2), front.points[vertices], np.arange(len(walls))
    places[rows, axes] = front.box[ends, axes]
    sides = np.where((normals_at(front, vertices)[rows, axes] > 0) == ends, 1, -1).tolist()
    return [
        Contact((cell, cell), places[k], sides[k], False, "land", int(walls[k]))
        for k, cell in enumerate(_cells_at(front, vertices))
    ]


def _landings(
    front: Front,
    velocity: Floats,
    cell_size: float,
    held: Ints,
    at_rest: bool,
    is_tiny: Mask,
    horizon: float | None,
) -> Iterator[Contact]:
    """The interface nears a side, a contact line an edge, or a point on an edge a corner."""
    vertices, walls, gaps = wall_gaps(front, NARROWEST_GAP / 2 * cell_size)
    if len(vertices) == 0:
        return
    sides = np.sign(dots(normals_at(front, vertices), outer_normals(front.dim)[walls]))
    is_due = is_closing(sides, velocity[vertices, None], at_rest) & ~np.isin(walls, held)
    if front.dim == 2:  # in 3d, the last triangles before a corner would hold the contact back
        is_due &= (front.sides[vertices] == 0) | (gaps < NEAREST_SLIDE * cell_size)
    # What lies between a tiny body's foot and a side that it already meets is the body itself.
    owner = front.component_of_vertex[vertices]
    is_met = front.ends_met[owner, walls // 2] >> walls % 2 & 1 == 1
    is_due &= ~(is_met & is_tiny[owner])
    if horizon is not None:
        is_due &= is_met | (gaps - horizon * sides * velocity[vertices] < TOUCHING / 2 * cell_size)
    order = np.argsort(ranked(gaps / cell_size), kind="stable")
    rows = order[is_due[order]]
    yield from landings(front, vertices[rows], walls[rows]) if len(rows) else ()


def _meeting_points(
    front: Front, velocity: Floats, cell_size: float, at_rest: bool
) -> Iterator[Contact]:
    """Two points that close in on each other along an edge of the box, which in 2d is a side."""
    vertices, along = edge_points(front.rim, front.sides)
    order = np.lexsort((dots(front.points[vertices], np.abs(along)), front.sides[vertices]))
    pairs = np.column_stack([vertices[order[:-1]], vertices[order[1:]]])
    ends, sides = front.points[pairs], along[order[:-1]].sum(axis=1)
    is_due = front.sides[pairs[:, 0]] == front.sides[pairs[:, 1]]
    is_due &= lengths(ends[:, 1] - ends[:, 0]) < NARROWEST_FOOT * cell_size
    for row in np.flatnonzero(is_due & is_closing(sides, velocity[pairs], at_rest)):
        a, b = _cells_at(front, pairs[row])
        yield Contact((a, b), ends[row].mean(axis=0), int(sides[row]), False, "leave")


def _meeting_lines(
    front: Front, velocity: Floats, cell_size: float, at_rest: bool, side: int
) -> list[Contact]:
    """The necks between the contact lines on one side, and their loops that shrink to a point."""
    assert front.box is not None
    lines, vertices, axes = contact_lines(front, side)
    cells, speeds = front.rim.cells[front.rim.sides == side], velocity[vertices]
    found = contacts(lines, speeds, cell_size, at_rest=at_rest)
    loops = replace(lines, box=None)  # whose volumes are quick to find, and right if closed
    is_closed = np.bincount(lines.component_of_vertex) == np.bincount(lines.component_of_cell)
    is_small = is_closed.any() and loops.radii < NARROWEST_FOOT * cell_size
    for k in np.flatnonzero(is_closed & is_small):
        own, thin = lines.component_of_vertex == k, -int(np.sign(loops.volumes[k]))
        if is_closing(np.array(thin), (lines.masses * speeds)[own] / lines.areas[k], at_rest):
            cell = int(np.argmax(lines.component_of_cell == k))
            found.append(Contact((cell, cell), lines.points[own].mean(axis=0), thin, False))
    for row, contact in enumerate(found):
        place = front.box[side % 2].copy()
        place[axes] = contact.place
        a, b = cells[list(contact.cells)].tolist()
        found[row] = Contact((a, b), place, contact.side, False, "leave")
    return found


def _cells_at(front: Front, vertices: Ints) -> list[int]:
    """The first cell of each."""
    is_wanted, first = np.zeros(len(front.points), dtype=bool), np.empty_like(front.labels)
    is_wanted[vertices] = True
    cells = np.flatnonzero(touching(front.cells, is_wanted))[::-1]
    first[front.cells[cells]] = cells[:, None]
    return list(first[vertices].tolist())
