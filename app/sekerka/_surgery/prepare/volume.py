"""Giving a remeshed component its old volume back."""

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.front import Front
from sekerka._geometry.validate import place

_SHARP = np.cos(np.radians(19.9))  # a cell turned so far from the vertex normal marks a corner
_FLAT = 1e-3


def restore_volume(part: Front, volume: float) -> Front:
    """`part`, moved along its normals until it encloses `volume`.

    The volume was lost where the shape is curved, so it goes back there: flat sides, corners and
    sharp edges stay where they are, unless the rest would have to move far.
    """
    if abs(part.volume / volume - 1) < 1e-14:
        return part
    normals = part.vertex_normals
    sizes = np.linalg.norm(normals, axis=1)
    facing = np.einsum("jki,ji->jk", normals[part.cells], part.area_normals)
    facing /= sizes[part.cells] * part.measures[:, None]
    is_free = 1 - sizes**2 > _FLAT**2
    is_free[part.cells[facing < _SHARP]] = False
    reach = 0.1 * part.edge_lengths.mean() * part.masses[is_free].sum()
    directions = normals * is_free[:, None] if abs(volume - part.volume) < reach else normals
    for _ in range(8):  # Newton's method; M ω is the gradient of the volume
        slope = np.einsum("k,ki,ki->", part.masses, part.vertex_normals, directions)
        part = part.moved_to(part.points + (volume - part.volume) / slope * directions)
    noise = 1e-15 * np.abs(part.points).max() * part.area
    if not abs(part.volume - volume) <= 1e-13 * abs(volume) + noise:
        raise InputError(f"the component at {place(part.points[0])} would not keep its volume")
    return part
