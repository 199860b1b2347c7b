"""Moving a front just far enough to give it a certain volume."""

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.front import Front, turned_inside_out
from sekerka._geometry.wall import is_in_box
from sekerka._surgery.pieces import Mask, dots
from sekerka_forms.kernel import Floats
from sekerka_forms.normals import area_normals


def volume_rates(front: Front, shift: Floats) -> Floats:
    """The volume that each vertex sweeps along `shift`, to first order."""
    return front.masses * dots(front.vertex_normals, shift)


def dilation(front: Front) -> Floats:
    """The shift that scales each component about its centroid, at a mean normal speed near 1.

    Unlike a shift along the normals, it keeps facets flat and cannot fold a sharp corner.
    """
    owner = front.component_of_vertex
    speeds = np.sign(front.volumes) / front.radii
    centres, scales = front.centroids, np.ones(front.points.shape, dtype=bool)
    if front.box is not None and front.is_open:  # about the sides that it meets, so that it stays
        ends = front.ends_met
        centres, scales = np.choose(ends, [centres, *front.box, centres]), (ends < 3)[owner]
    return (front.points - centres[owner]) * speeds[owner, None] * scales


def with_volume(front: Front, shift: Floats, volume: float) -> Front | None:
    """The front moved by the multiple of `shift` that gives it this volume, if that is gentle."""
    moved = swollen(front, shift, volume - front.volume)
    return moved if moved is not None and is_gentle(front, moved) else None


def swollen(front: Front, shift: Floats, gain: float) -> Front | None:
    """The front moved by the multiple of `shift` that sweeps the volume `gain`, if there is one.

    The shift must keep the rim on the wall. The volume is then a cubic in that multiple, to which
    only the cells that move contribute, and Newton's method solves it to rounding.
    """
    if not (largest := np.abs(shift).max()) > 0:
        return None
    shift = shift * (front.measures.mean() ** (1 / (front.dim - 1)) / largest)
    cells = front.cells[touching(front.cells, dots(shift, shift) > 0)]
    means = shift[cells].mean(axis=1)
    back, now, ahead = (
        float(np.vdot(area_normals(front.points + amount * shift, cells), means))
        for amount in (-1, 0, 1)
    )
    slope, bend, amount = (ahead - back) / 2, (ahead + back) / 2 - now, 0.0
    for _ in range(30):
        if not (rate := now + amount * (slope + amount * bend)) > 0:
            return None
        amount -= (step := (amount * (now + amount * (slope / 2 + amount * bend / 3)) - gain) / rate)
        if abs(step) <= 1e-12 * abs(amount):
            return front.moved_to(front.points + amount * shift)
    return None


def is_gentle(front: Front, moved: Front, border: Mask | None = None) -> bool:
    """Whether the move has turned no cell far, crushed none, inverted nothing, and left no box.

    The pieces of a fragment that reach its `border` have no inside of their own.
    """
    is_inverted = turned_inside_out(front, moved)
    if border is not None:
        is_inverted[front.component_of_vertex[border]] = False
    alignment = dots(front.area_normals, moved.area_normals)
    return bool(
        (alignment > 0.8 * front.measures * moved.measures).all()
        and (moved.measures > 0.03 * front.measures).all()
        and not is_inverted.any()
        and is_in_box(moved, border)
    )
