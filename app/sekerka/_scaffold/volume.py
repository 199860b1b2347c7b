"""Giving what lies outside the scaffold its volume, which a step keeps only to its own order."""

import numpy as np

from sekerka._errors import StepFailure
from sekerka._geometry.cells import touching
from sekerka._geometry.crossing import shared_crossings
from sekerka._geometry.front import Front
from sekerka._scaffold.outside import Outside, outside_of
from sekerka._scaffold.scaffold import Boundary
from sekerka_forms.kernel import Floats, Ints

TOLERANCE = 4e-7  # of the volume
_ROUNDS, _MOST_CROSSINGS = 24, 100_000
# In cells: the furthest that a group is moved for its own sake, and a shift that crosses nothing.
_FURTHEST, _HARMLESS = 0.1, 1e-5


def with_volume(
    boundary: Boundary,
    front: Front,
    outside: Outside,
    volume: float,
    cell_size: float,
    owed: tuple[Ints, Floats] | None = None,
) -> tuple[Front, Outside]:
    """By Newton's method, for an even shift of the free interface along its normals.

    `owed` has a group for each body, and what each group lacks. They get that first. A body that is
    thinner than a cell moves less for the others' sake. Where the shift would take the interface
    through itself, it stays. Collective within a team.
    """
    is_loose = np.ones(len(front.points), dtype=bool)
    for _ in range(_ROUNDS):
        lack = volume - outside.volume
        if owed is None and abs(lack) <= TOLERANCE * volume:
            return front, outside
        shifts = front.vertex_normals * (is_loose & (outside.bodies >= 0))[:, None]
        if front.box is not None:  # nothing is pushed through the wall
            shifts *= np.minimum(abs(front.points - front.box[:, None]).min(axis=0) / cell_size, 1)
        rates = outside.sums(np.einsum("kp,kp->k", outside.normals, shifts)).clip(0)
        if not rates.sum() > 0:
            break
        heights = np.zeros(len(rates))
        if owed is not None:
            heights = (owed[1] / (np.bincount(owed[0], rates, len(owed[1])) + 1e-300))[owed[0]]
            heights = heights.clip(-_FURTHEST * cell_size, _FURTHEST * cell_size)
        shares = np.minimum(
            abs(outside.volumes) / (outside.sums(outside.masses) + 1e-300), cell_size
        )
        heights += shares * (lack - heights @ rates) / (shares @ rates)
        moved = front.moved_to(front.points + heights[outside.bodies, None] * shifts)
        if abs(heights).max() > _HARMLESS * cell_size and len(cells := spoilt_cells(front, moved)):
            is_hit = np.zeros(len(is_loose), dtype=bool)
            is_hit[front.cells[cells]] = True
            is_loose[front.cells[touching(front.cells, is_hit)]] = False
            continue
        front, outside, owed = moved, outside_of(boundary, moved), None
    raise StepFailure("the interface has no room for its volume outside the scaffold")


def spoilt_cells(front: Front, moved: Front) -> Ints:
    """The cells that cross others, or have turned over."""
    found = shared_crossings(moved, neighbours=front.dim == 2, most=_MOST_CROSSINGS)
    turned = np.flatnonzero(np.einsum("jp,jp->j", front.area_normals, moved.area_normals) <= 0)
    return np.append(turned, [cell for one in found for cell in (one.cell, one.other)]).astype(int)
