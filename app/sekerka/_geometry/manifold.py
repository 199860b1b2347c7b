"""The Manifold library, for unions and differences."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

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
