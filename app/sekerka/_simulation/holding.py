"""Mending a step where it collides, so that one wrinkle does not cost a solve of the whole."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots
from sekerka._interface.local import LocalInterface
from sekerka._simulation.collisions import Collision
from sekerka._surgery.pieces import Mask, widened
from sekerka._surgery.volume import dilation

_TRIES, _ROUNDS = 6, 12


def held_back(
    local: LocalInterface, start: Front, end: Front, share: float, check: Callable[[Front], None]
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
        first = last = raised.with_traceback(None)  # which would keep the whole step's arrays
    shares, is_held = np.ones(len(start.points)), np.zeros(len(start.points), dtype=bool)
    for _ in range(_TRIES):
        is_held[last.vertices] = True
        if is_held.mean() > share:
            break
        shares[last.vertices] = np.where(shares[last.vertices] > 0.3, shares[last.vertices] / 2, 0)
        is_near = widened(start, is_held)
        shares[is_near] = np.minimum(shares[is_near], 0.75)
        points, held = end.points.copy(), np.flatnonzero(shares < 1)
        points[held] -= (1 - shares[held, None]) * (end.points[held] - start.points[held])
        try:
            check(front := _with_volumes(local, start.moved_to(points), end, ~is_near))
            return front, first.on(front)
        except Collision as raised:
            last = raised.with_traceback(None)
        except StepFailure:
            break
    raise first.on(start)


def _with_volumes(local: LocalInterface, front: Front, model: Front, is_free: Mask) -> Front:
    """By a uniform shift of each component's free vertices along their normals.

    A speck that is mostly not free is scaled instead. Each rank moves its own patch.
    """
    owners, count = front.component_of_vertex, local.count
    part, target, owner = local.part(front), local.part(model), owners[local.owned]
    sums = partial(local.sums, owner, count=len(front.identities))
    directions = target.vertex_normals[:count] * is_free[local.owned, None]
    if (is_speck := sums(np.where(is_free[local.owned], 1.0, -1.0)) < 0).any():
        directions[is_speck[owner]] = dilation(front, local.owned[is_speck[owner]])
    for _ in range(_ROUNDS):
        rates = sums(part.masses[:count] * dots(part.vertex_normals[:count], directions)) + 1e-300
        heights = sums(local.swept(part, target)) / rates
        if not abs(heights).max() < 1:
            break
        part = part.moved_to(part.points + local.with_halo(heights[owner, None] * directions))
        if abs(heights).max() < 1e-9:  # what is left is of second order in the shift
            return front.moved_to(local.gathered(part.points[:count]))
    raise StepFailure("a component has no room for its volume")
