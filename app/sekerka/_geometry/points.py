"""Arrays of points."""

import numpy as np

from sekerka_forms.kernel import Floats, kernel


def in_space(points: Floats) -> Floats:
    """A copy with three coordinates along the last axis: z = 0 for points in the plane."""
    padded = np.zeros((*points.shape[:-1], 3))
    padded[..., : points.shape[-1]] = points
    return padded


def dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Of length 1 along the last axis. Zero stays zero."""
    sizes = lengths(vectors)[..., None]
    return vectors / (sizes + (sizes == 0))


@kernel
def bounds_of(points: Floats) -> Floats:
    """The lower and the upper corner of their box."""
    bounds = np.empty((2, points.shape[1]))
    for p in range(points.shape[1]):
        low, high = np.inf, -np.inf
        for k in range(len(points)):
            x = points[k, p]
            low, high = x if x < low else low, x if x > high else high
        bounds[0, p], bounds[1, p] = low, high
    return bounds
