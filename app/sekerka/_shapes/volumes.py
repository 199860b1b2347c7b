"""The volumes of the smooth shapes that the built-in meshes stand for."""

import math
from collections.abc import Sequence

import numpy as np

UNIT_BALL = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}


def wavy_ball(dim: int, mode: int, amplitude: float) -> float:
    """Of the unit `circle` or `sphere` with this wave."""
    if dim == 2:
        return math.pi * (1 + amplitude**2 / 2)
    cosines, weights = np.polynomial.legendre.leggauss(2 * mode + 1)
    radii = 1 + amplitude * np.polynomial.Legendre.basis(mode)(cosines)
    return UNIT_BALL[3] * float(weights @ radii**3) / 2


def ellipsoid(size: Sequence[float]) -> float:
    return UNIT_BALL[len(size)] * math.prod(size) / 2 ** len(size)


def capsule(size: Sequence[float]) -> float:
    dim, radius, straight = len(size), min(size) / 2, max(size) - min(size)
    return UNIT_BALL[dim] * radius**dim + UNIT_BALL[dim - 1] * radius ** (dim - 1) * straight


def rounded_disc(size: Sequence[float]) -> float:
    """The rim's is by Pappus's rule."""
    radius, flat = min(size) / 2, (max(size) - min(size)) / 2
    return math.pi * flat * radius * (2 * flat + math.pi * radius) + UNIT_BALL[3] * radius**3
