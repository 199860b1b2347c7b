"""Plain meshes that stand for one in a periodic box, so that no kernel need know of periods."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.torus import Torus
from sekerka_forms.kernel import Floats, Ints, kernel


class Chart(NamedTuple):
    """`cells` in which each that straddles has corners of its own, after the mesh's vertices.

    Those are the vertices `copies`, moved by `offsets`. It holds while the mesh moves on.
    """

    cells: Ints
    copies: Ints
    offsets: Floats

    @staticmethod
    def of(torus: Torus | None, points: Floats, cells: Ints) -> "Chart":
        if torus is None or len(across := torus.straddles(points, cells)) == 0:
            return Chart(cells, np.empty(0, dtype=np.int64), points[:0].copy())
        corners, own = cells[across], cells.copy()
        offsets = torus.jumps(points[corners[:, :1]] - points[corners])
        own[across] = len(points) + np.arange(corners.size).reshape(corners.shape)
        return Chart(own, corners.ravel(), offsets.reshape(corners.size, -1))

    def spread[T: np.ndarray](self, values: T) -> T:
        """From the vertices to all corners."""
        return np.concatenate([values, values[self.copies]]) if len(self.copies) else values  # type: ignore[return-value]

    def placed(self, points: Floats) -> Floats:
        """The same for positions."""
        if len(self.copies) == 0:
            return points
        return np.concatenate([points, points[self.copies] + self.offsets])


class Unrolled(NamedTuple):
    """First each of the mesh's cells, with its first corner in the box, and then images of some.

    `vertices` and `origins` say which of the mesh's own each point and each cell is.
    """

    points: Floats
    cells: Ints
    vertices: Ints
    origins: Ints


def unrolled(torus: Torus, points: Floats, cells: Ints, margin: float | None) -> Unrolled:
    """With the images that come within `margin` of the box, or with None, none."""
    points, sides, dim = torus.wrapped(points), np.ptp(torus.bounds, axis=0), points.shape[1]
    chosen, turns = [torus.straddles(points, cells)], np.rint(torus.images / sides)
    if margin is not None:
        # A straddling cell is near both sides. Its first corner says where it lies.
        ends = (points < torus.bounds[0] + margin) + 2 * (points > torus.bounds[1] - margin)
        bits = (ends * torus.axes) @ (places := 1 << 2 * np.arange(dim))
        bits = np.bitwise_or.reduce([bits[corner] for corner in cells.T])
        bits[chosen[0]] |= _straddled(torus, points, cells[chosen[0]])
        bits = bits[near := np.flatnonzero(bits)]
        for wanted in ((turns[1:] > 0) + 2 * (turns[1:] < 0)) @ places:
            chosen.append(near[bits & wanted == wanted])
    moved, turns = np.concatenate(chosen), turns[: len(chosen)].repeat([*map(len, chosen)], axis=0)
    corners = cells.take(moved, axis=0)
    copies, turns = _copied(points, torus.axes / sides, corners, turns)
    vertices = np.append(np.arange(len(points)), copies)
    points = np.vstack([points, points.take(copies, axis=0) + turns * torus.periods])
    origins = np.append(np.arange(len(cells)), moved[len(chosen[0]) :])
    cells = np.vstack([cells, corners[len(chosen[0]) :]])
    cells[chosen[0]] = corners[: len(chosen[0])]
    return Unrolled(points, cells, vertices, origins)


@kernel
def _copied(points: Floats, rates: Floats, cells: Ints, turns: Floats) -> tuple[Ints, Floats]:
    """Move each cell by so many periods, with its corners near its first. `rates` are 1 / period.

    A corner that moves becomes a copy, after the points. Gives each copy's vertex, and its turns.
    """
    dim, count = points.shape[1], 0
    vertices, moves = np.empty(cells.size + 1, np.int64), np.empty((cells.size + 1, dim))
    # The copies of each vertex, as linked lists.
    heads, following, keys = np.full(len(points), -1), vertices.copy(), np.empty(len(vertices))
    for j in range(len(cells)):
        first = cells[j, 0]
        for a in range(dim):
            k, key = cells[j, a], 0.0
            for p in range(dim):
                jump = np.rint((points[first, p] - points[k, p]) * rates[p])
                moves[count, p] = turns[j, p] + jump
                key = 5 * key + moves[count, p]
            if key == 0:
                continue
            copy = heads[k]
            while copy >= 0 and keys[copy] != key:
                copy = following[copy]
            if copy < 0:
                vertices[count], keys[count], following[count] = k, key, heads[k]
                heads[k], copy, count = count, count, count + 1
            cells[j, a] = len(points) + copy
    return vertices[:count], moves[:count]


def _straddled(torus: Torus, points: Floats, cells: Ints) -> Ints:
    """For each cell, two bits for each axis: whether it sticks out below the box, or above."""
    offsets = torus.jumps(points[cells[:, :1]] - points[cells])
    ends = (offsets < 0).any(axis=1) + 2 * (offsets > 0).any(axis=1)
    return ends @ (1 << 2 * np.arange(points.shape[1]))
