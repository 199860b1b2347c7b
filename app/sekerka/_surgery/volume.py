"""Moving a front just far enough to give it a certain volume."""

import numpy as np

from sekerka._geometry.front import Front, turned_inside_out
from sekerka._geometry.wall import is_in_box
from sekerka._surgery.pieces import dots
from sekerka_forms.kernel import Floats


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
    """The front moved by the multiple of `shift` that gives it this volume, if there is one.

    The volume is a polynomial in that multiple, which Newton's method solves to rounding.
    """
    moved, amount = front, 0.0
    # What the rounding of the coordinates alone does to the volume.
    rounding = np.finfo(float).eps * (np.abs(front.points).max() * front.area + abs(volume) / 10)
    for _ in range(30):
        defect = volume - moved.volume
        rate = volume_rates(moved, shift).sum()
        if not rate > 0:
            return None
        amount += defect / rate
        moved = front.moved_to(front.points + amount * shift)
        if abs(defect) < 100 * rounding:
            return moved if is_gentle(front, moved) else None
    return None


def is_gentle(front: Front, moved: Front) -> bool:
    """Whether the move has turned no cell far, crushed none, inverted nothing, and left no box."""
    alignment = dots(front.area_normals, moved.area_normals)
    return bool(
        (alignment > 0.8 * front.measures * moved.measures).all()
        and (moved.measures > 0.03 * front.measures).all()
        and not turned_inside_out(front, moved).any()
        and is_in_box(moved)
    )
