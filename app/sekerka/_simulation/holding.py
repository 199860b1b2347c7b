"""Mending a step where it collides, so that one wrinkle does not cost a solve of the whole."""

from collections.abc import Callable

import numpy as np

from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._simulation.collisions import Collision
from sekerka._surgery.pieces import dots, widened
from sekerka._surgery.volume import lacking
from sekerka_forms.kernel import Floats

_TRIES, _ROUNDS = 6, 6


def held_back(
    start: Front, end: Front, share: float, check: Callable[[Front], None]
) -> tuple[Front, Collision | None]:
    """`end`, once it passes the `check`, and the collision that it was held back from, if any.

    The vertices that collide go half as far, and in the end not at all. Each component keeps the
    volume that it has at the `end`. If more than this `share` of the vertices collide, or that
    does not help, the step is too long, and the collision is raised.
    """
    try:
        check(end)
        return end, None
    except Collision as raised:
        first = last = raised
    shares, is_held = np.ones(len(start.points)), np.zeros(len(start.points), dtype=bool)
    for _ in range(_TRIES):
        is_held[last.vertices] = True
        if is_held.mean() > share:
            break
        shares[last.vertices] = np.where(shares[last.vertices] > 0.3, shares[last.vertices] / 2, 0)
        is_near = widened(start, is_held)
        shares[is_near] = np.minimum(shares[is_near], 0.75)
        points = end.points - (1 - shares[:, None]) * (end.points - start.points)
        try:
            check(front := _with_volumes(start.moved_to(points), end, ~is_near))
            return front, first.on(front)
        except Collision as raised:
            last = raised
        except StepFailure:
            break
    raise first


def _with_volumes(front: Front, model: Front, is_free: np.ndarray) -> Front:
    """By a uniform shift of each component's free vertices along their normals."""
    owner = front.component_of_vertex
    for _ in range(_ROUNDS):
        normals = front.vertex_normals * is_free[:, None]
        rates: Floats = np.bincount(owner, front.masses * dots(normals, normals)) + 1e-300
        heights = lacking(front, model.volumes) / rates
        if not abs(heights).max() < 1:
            break
        front = front.moved_to(front.points + heights[owner, None] * normals)
        if abs(heights).max() < 1e-9:  # what is left is of second order in the shift
            return front
    raise StepFailure("a component has no room for its volume")
