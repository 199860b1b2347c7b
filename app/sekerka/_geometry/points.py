"""Arrays of points."""

import numpy as np

from sekerka_forms.kernel import Floats


def in_space(points: Floats) -> Floats:
    """A copy with three coordinates along the last axis: z = 0 for points in the plane."""
    padded = np.zeros((*points.shape[:-1], 3))
    padded[..., : points.shape[-1]] = points
    return padded


def unit(vectors: Floats) -> Floats:
    """Of length 1 along the last axis. Zero stays zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)
