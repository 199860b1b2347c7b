"""A box that is periodic along some of its axes.

An edge of a mesh in it is far shorter than a period, and joins the nearest images of its ends.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from sekerka_forms.kernel import Floats, Ints, inlined, kernel

_FEWEST_CELLS = 7.97  # along a period
_ASIDE = np.array([0.01371, 0.02113, 0.01729])
_GRID = 2**40  # steps along the box: points that are nearer count as one
_BEYOND = 8  # periods: no component that does not wind reaches so far out of the box


@dataclass(frozen=True, eq=False)
class Torus:
    """`bounds` are the box's two corners, and `axes` flags the periodic ones."""

    bounds: Floats
    axes: NDArray[np.bool_]

    @cached_property
    def periods(self) -> Floats:
        """0 along an axis that has walls."""
        return (self.bounds[1] - self.bounds[0]) * self.axes

    @property
    def aside(self) -> "Torus":
        """The same, with its seams off by no round share, where no regular mesh has a vertex."""
        return Torus(self.bounds + _ASIDE[: len(self.axes)] * self.periods, self.axes)

    @property
    def widest_cell(self) -> float:
        """With wider cells, an edge or a cut could reach half way round."""
        return float(self.periods[self.axes].min()) / _FEWEST_CELLS

    @cached_property
    def walls(self) -> Floats:
        """The box that an interface may end on. Its periodic sides are out of reach."""
        return self.bounds + np.outer([-_BEYOND, _BEYOND], self.periods)

    @cached_property
    def images(self) -> Floats:
        """The shifts to the box itself, and then to its neighbours."""
        return np.array(
            [*product(*([0, -x, x] if x else [0] for x in self.periods.tolist()))], float
        )

    def jumps(self, vectors: Floats) -> Floats:
        """The whole periods in each. Less those, it is its shortest image."""
        return self.periods * np.rint(vectors / (self.bounds[1] - self.bounds[0]))

    def near(self, points: Floats, centres: Floats) -> Floats:
        """The images that are nearest to the centres."""
        return points - self.jumps(points - centres)

    def wrapped(self, points: Floats) -> Floats:
        """The images within the box."""
        return self.near(points, self.bounds.mean(axis=0))

    def numbered(self, points: Floats) -> Ints:
        """For points in the box, a number from 0 that each shares with its images on the seams."""
        steps = np.rint((points - self.bounds[0]) / np.ptp(self.bounds, axis=0) * _GRID)
        steps = np.where(self.axes, steps % _GRID, steps)
        order = np.lexsort(steps.T)
        numbers = np.zeros(len(points), dtype=np.int64)
        numbers[order[1:]] = np.diff(steps[order], axis=0).any(axis=1).cumsum()
        return numbers

    def straddles(self, points: Floats, cells: Ints) -> Ints:
        """The cells whose points are not each other's nearest images."""
        return _straddling(points, cells, np.where(self.axes, self.periods / 2, np.inf))

    def joined_up(self, points: Floats, cells: Ints) -> Floats:
        """Images with which a cell straddles only if its component winds round that axis.

        Along such an axis they are within the box, and along the others their component's mean is.
        """
        sides = self.bounds[1] - self.bounds[0]
        roots, turns, winds = _unrolled(points, cells, self.axes / sides)
        points, counts = points - turns * self.periods, np.maximum(np.bincount(roots), 1)
        means = np.column_stack([np.bincount(roots, x) / counts for x in points.T])
        middles = np.where(winds[roots], points, means[roots])
        return points - self.jumps(middles - self.bounds.mean(axis=0))


def apart(torus: Torus | None, vectors: Floats) -> Floats:
    """The shortest images of these differences."""
    return vectors if torus is None else vectors - torus.jumps(vectors)


def near(torus: Torus | None, points: Floats, centres: Floats) -> Floats:
    return points if torus is None else torus.near(points, centres)


def wrapped(torus: Torus | None, points: Floats) -> Floats:
    return points if torus is None else torus.wrapped(points)


@kernel
def _straddling(points: Floats, cells: Ints, halves: Floats) -> Ints:
    found, count = np.empty(len(cells), dtype=np.int64), 0
    for j in range(len(cells)):
        is_split = False
        for a in range(1, cells.shape[1]):
            for p in range(len(halves)):
                is_split |= abs(points[cells[j, a], p] - points[cells[j, 0], p]) > halves[p]
        found[count] = j
        count += is_split
    return found[:count].copy()


@kernel
def _unrolled(points: Floats, cells: Ints, rates: Floats) -> tuple[Ints, Floats, NDArray[np.bool_]]:
    """Each vertex's root, and by how many periods it lies from where a path from that takes it.

    Also, for each root, along which axes two paths differ.
    """
    count, d = points.shape
    roots, turns = np.arange(count), np.zeros((count, d))
    winds = np.zeros((count, d), dtype=np.bool_)
    for j in range(len(cells)):
        for k in range(1, cells.shape[1]):
            v, w = cells[j, 0], cells[j, k]
            a, b = _root(roots, turns, v), _root(roots, turns, w)
            low, high = min(a, b), max(a, b)
            for p in range(d):
                gap = np.rint((points[w, p] - points[v, p]) * rates[p]) + turns[v, p] - turns[w, p]
                winds[low, p] |= winds[high, p] or (a == b and gap != 0)
                if a != b:
                    turns[high, p] = gap if high == b else -gap
            roots[high] = low
    for v in range(count):
        _root(roots, turns, v)
    return roots, turns, winds


@inlined
def _root(roots: Ints, turns: Floats, v: int) -> int:
    """It becomes the vertex's parent."""
    while roots[roots[v]] != roots[v]:
        parent = roots[v]
        for p in range(turns.shape[1]):
            turns[v, p] += turns[parent, p]
        roots[v] = roots[parent]
    return int(roots[v])
