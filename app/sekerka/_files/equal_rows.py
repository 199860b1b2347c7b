"""Equal rows in arrays of points or cells."""

from itertools import combinations

import numpy as np

from sekerka_forms.kernel import Ints


def first_equal(rows: np.ndarray) -> Ints:
    """For each row, the position of the first row that equals it."""
    order = np.lexsort(rows.T)  # stable, so the first of equal rows stays the first
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    first = np.empty(len(rows), dtype=np.int64)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    return first


def first_alike(cells: Ints) -> Ints:
    """For each cell, the position of the first cell with the same vertices in any order."""
    return first_equal(np.sort(cells, axis=1))


def multiplicities(cells: Ints) -> Ints:
    """For each cell, how many have the same vertices."""
    first = first_alike(cells)
    return np.bincount(first)[first]


def distinct(cells: Ints) -> Ints:
    """The cells without their repetitions."""
    return cells[first_alike(cells) == np.arange(len(cells))]


def uncollapsed(cells: Ints) -> Ints:
    """The cells that name no vertex twice."""
    pairs = combinations(cells.T, 2)
    return cells[np.logical_and.reduce([a != b for a, b in pairs])]
