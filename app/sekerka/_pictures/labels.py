"""Which pixels of a grid lie in the enclosed phase."""

import numpy as np

from sekerka._geometry.front import Front
from sekerka._geometry.grid import inside_at, middles
from sekerka_forms.kernel import Floats


def labels(front: Front, counts: list[int], box: Floats) -> np.ndarray:
    """[page, row, column]: 1 where a pixel's middle is in the enclosed phase. Rows run down."""
    return inside_at(front, middles(counts, box)).T[..., ::-1, :].astype(np.uint8, order="C")
