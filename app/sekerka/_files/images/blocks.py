"""Cutting an array into blocks. They depend on its shape alone, and not on the number of ranks."""

from collections.abc import Iterable
from itertools import pairwise, product

import numpy as np

from sekerka_forms.kernel import Ints


def seams(shape: Iterable[int], most: int) -> list[Ints]:
    """For each axis, the ends of the fewest equal parts that are no longer than `most`."""
    return [np.arange((parts := -(-count // most)) + 1) * count // parts for count in shape]


def spans(ends: list[Ints]) -> list[Ints]:
    """The lower and the upper corner of each block between these `seams`."""
    return [np.array(span).T for span in product(*map(pairwise, ends))]
