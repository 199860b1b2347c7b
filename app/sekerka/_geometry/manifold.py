"""The Manifold library, for unions and differences."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from sekerka._geometry.components import curve_order, extract
from sekerka._geometry.front import Front
from sekerka_forms.kernel import Floats, Ints

# Manifold orders vertices along the axes. In this frame no symmetry makes two of them tie.
ASKEW = np.linalg.qr([[0.83, -0.47, 0.29], [0.37, 0.91, -0.19], [-0.23, 0.31, 0.97]]).Q
ASKEW *= np.linalg.det(ASKEW).round()


@cache
def serial_manifold() -> ModuleType:
    """Manifold would start a thread for each core, on each rank, and has no setting against that.

    But it counts the cores only once, on first use. So for that moment the process has just one.
    """
    if not hasattr(os, "sched_getaffinity"):  # as on macOS
        return import_module("manifold3d")
    process = os.getpid()
    cores = os.sched_getaffinity(process)
    os.sched_setaffinity(process, {min(cores)})
    try:
        import manifold3d

        ball = manifold3d.Manifold.sphere(1.0, 16)
        (ball - ball.translate((1, 0, 0))).to_mesh64()
    finally:
        os.sched_setaffinity(process, cores)
    return manifold3d


def to_manifold(front: Front, points: Floats) -> Any:
    """The solid, or in 2d the cross-section, within a closed front that has been moved there."""
    library = serial_manifold()
    if front.dim == 3:
        return library.Manifold(library.Mesh64(points, front.cells.astype("u8")))
    curves = extract(front.moved_to(points), front.identities)
    return library.CrossSection([curve.points[curve_order(curve)[::-1]] for curve in curves])


def from_manifold(solid: Any) -> tuple[Floats, Ints]:
    """The points and cells of its boundary."""
    if isinstance(solid, serial_manifold().Manifold):
        mesh = solid.to_mesh64()
        return np.array(mesh.vert_properties), mesh.tri_verts.astype(np.int64)
    loops = [loop[::-1] for loop in solid.to_polygons()]
    points, firsts = np.concatenate([np.empty((0, 2)), *loops]), np.cumsum([0, *map(len, loops)])
    cells = np.column_stack([np.arange(len(points)), np.arange(len(points)) + 1])
    cells[firsts[1:] - 1, 1] = firsts[:-1]
    return points, cells
