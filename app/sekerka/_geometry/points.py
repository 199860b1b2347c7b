"""Arrays of points."""

import numpy as np

from sekerka_forms.kernel import Floats


def in_space(points: Floats) -> Floats:
    """A copy with three coordinates along the last axis: z = 0 for points in the plane."""
    padded = np.zeros((*points.shape[:-1], 3))
    padded[..., : points.shape[-1]] = points
    return padded
