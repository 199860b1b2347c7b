"""Moving a front just far enough to give it a certain volume."""

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.front import Front, turned_inside_out
from sekerka._geometry.points import dots, lengths
from sekerka._geometry.wall import is_in_box
from sekerka._surgery.pieces import Mask
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import area_normals, swept_normals

_SHARP = np.cos(np.radians(19.9))  # a cell turned so far from the vertex normal marks a corner
_FLAT, _MUCH = 1e-3, 0.2503


def volume_rates(front: Front, shift: Floats) -> Floats:
    """The volume that each vertex sweeps along `shift`, to first order."""
    return front.masses * dots(front.vertex_normals, shift)


def dilation(front: Front, vertices: Ints | slice = slice(None)) -> Floats:
    """The shift that scales each component about its centroid, at a mean normal speed near 1.

    Unlike a shift along the normals, it keeps facets flat and cannot fold a sharp corner.
    """
    owner, speeds = front.component_of_vertex[vertices], np.sign(front.volumes) / front.radii
    centres, scales = front.centroids, np.outer(speeds, np.ones(front.dim))
    if front.box is not None and (
        front.is_open or front.torus
    ):  # about the sides that it meets, so that it stays
        ends = front.ends_met
        centres, scales = np.choose(ends, [centres, *front.box, centres]), scales * (ends < 3)
    return (front.points[vertices] - centres.take(owner, axis=0)) * scales.take(owner, axis=0)


def swept_volume(front: Front, moved: Front) -> float:
    """By a move that keeps the rim on the wall."""
    (points, cells), shifts = front.charted, front.chart.spread(moved.points - front.points)
    return float(np.vdot(swept_normals(points, shifts, cells), shifts[cells].mean(axis=1)))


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
    (points, cells), spread = front.charted, front.chart.spread(shift)
    cells = cells[touching(front.cells, dots(shift, shift) > 0)]
    means = spread[cells].mean(axis=1)
    back, now, ahead = (
        float(np.vdot(area_normals(points + amount * spread, cells), means))
        for amount in (-1, 0, 1)
    )
    slope, bend, amount = (ahead - back) / 2, (ahead + back) / 2 - now, 0.0
    for _ in range(30):
        if not (rate := now + amount * (slope + amount * bend)) > 0:
            return None
        amount -= (
            step := (amount * (now + amount * (slope / 2 + amount * bend / 3)) - gain) / rate
        )
        if abs(step) <= 1e-12 * abs(amount):
            return front.moved_to(front.points + amount * shift)
    return None


def lacking(front: Front, volumes: Floats | float) -> Floats:
    """By how much each component falls short. One that halves the box may have changed sides."""
    gaps = volumes - front.volumes
    return (
        gaps if front.box is None else gaps - front.box_volume * (gaps / front.box_volume).round()
    )


def restored(part: Front, volume: float, active: Mask) -> Front:
    """One remeshed component, with its `active` vertices moved to give it this volume.

    The volume was lost where the shape is curved, so it goes back there: flat sides, corners and
    sharp edges stay where they are, unless the rest would have to move far. A speck that has
    lost much of its volume is scaled instead, as such a shift along its normals would fold it.
    """
    if abs(gain := float(lacking(part, volume)[0])) < 1e-14 * abs(volume):
        return part
    if abs(gain) > _MUCH * abs(volume) and active.all() and not part.spans_box[0]:
        return swollen(part, dilation(part), gain) or part
    normals, edge = part.vertex_normals * active[:, None], part.edge_lengths.mean()
    sizes = lengths(part.vertex_normals)
    facing = np.einsum("jki,ji->jk", part.vertex_normals[part.cells], part.area_normals)
    is_free = 1 - sizes**2 > _FLAT**2
    is_free[part.cells[facing < _SHARP * sizes[part.cells] * part.measures[:, None]]] = False
    if part.box is not None:  # nothing is pushed through the wall
        normals *= np.minimum(np.abs(part.points - part.box[:, None]).min(axis=0) / edge, 1)
    if abs(gain) < 0.1 * edge * part.masses[is_free].sum():
        normals *= is_free[:, None]
    return swollen(part, normals, gain) or part


def is_gentle(front: Front, moved: Front, border: Mask | None = None) -> bool:
    """Whether the move has turned no cell far, crushed none, inverted nothing, and left no box."""
    has_inside = is_whole(front, border)
    if has_inside.any() and turned_inside_out(front, moved)[has_inside].any():
        return False
    return not is_upset(front, moved).any() and is_in_box(moved, border)


def is_whole(front: Front, border: Mask | None) -> Mask:
    """For each component. The pieces of a fragment that reach its `border` have no inside."""
    found = np.ones(len(front.identities), dtype=bool)
    if border is not None:
        found[front.component_of_vertex[border]] = False
    return found


def is_upset(front: Front, moved: Front) -> Mask:
    """Which cells the move has turned far, or crushed."""
    is_aligned = (
        dots(front.area_normals, moved.area_normals) > 0.8 * front.measures * moved.measures
    )
    return ~(is_aligned & (moved.measures > 0.03 * front.measures))
