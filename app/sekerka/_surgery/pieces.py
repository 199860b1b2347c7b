"""What all operations on a front share."""

from collections.abc import Callable

import numpy as np

from sekerka._geometry.front import Front
from sekerka_forms.kernel import Floats, Ints

type Energy = Callable[[Front], float]


def ranked(values: Floats) -> Ints:
    """Values of order 1 as integers, so that those which differ only by rounding tie exactly.

    A stable sort then settles ties by index, alike on any number of ranks. The offset keeps round
    numbers, which symmetric shapes produce, away from the steps.
    """
    return np.floor(values * 1024 + 0.3819).astype(np.int64)


def dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    return vectors / (lengths(vectors)[..., None] + 1e-300)


def polygon(points: Floats, label: int) -> Front:
    """The closed curve through the points, in their order."""
    index = np.arange(len(points))
    return Front(points, np.column_stack([index, np.roll(index, -1)]), np.full(len(points), label))


def encloses(piece: Front, point: Floats) -> bool:
    """Whether one closed component winds round the point, by the angle that it subtends."""
    rays = unit(piece.points - point)[piece.cells]
    a, b = rays[:, 0], rays[:, 1]
    if piece.dim == 2:
        angles = np.arctan2(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], dots(a, b))
    else:
        c = rays[:, 2]
        angles = np.arctan2(dots(a, np.cross(b, c)), 1 + dots(a, b) + dots(b, c) + dots(c, a))
    return bool(abs(angles.sum()) > np.pi)
