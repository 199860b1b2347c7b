"""Small images, made for the tests."""

import numpy as np


def ball(shape, centre, radius):
    """In the order of the array's axes, with pixel k at k."""
    return np.linalg.norm(np.moveaxis(np.indices(shape), 0, -1) - centre, axis=-1) <= radius


def lopsided(dim):
    """A body within the image, and one that its first row and column cut. It has no symmetry."""
    shape = (18, 26, 34)[-dim:]
    return ball(shape, (9.2, 16.3, 22.1)[-dim:], 6) | ball(shape, (4.4, 1.5, 2)[-dim:], 8)
