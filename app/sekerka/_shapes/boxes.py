"""A rectangle or a cuboid."""

from collections.abc import Sequence

import numpy as np

from sekerka._geometry.rim import box_corners
from sekerka_forms.kernel import Floats, Ints


def box(size: Sequence[float]) -> tuple[Floats, Ints]:
    """About the origin, on its corners alone. Its cells are not wound alike."""
    from scipy.spatial import ConvexHull  # slow to import

    corners = box_corners(np.outer([-0.5, 0.5], np.ones(len(size))))
    return corners * size, ConvexHull(corners).simplices.astype(np.int64)
