"""Plain meshes that stand for one in a periodic box, so that no kernel need know of periods."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.torus import Torus
from sekerka_forms.kernel import Floats, Ints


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
    points, dim, count = torus.wrapped(points), points.shape[1], len(points)
    chosen, shifts = [torus.straddles(points, cells)], [np.zeros(dim)]
    if margin is not None:
        # A straddling cell is near both sides. Its first corner says where it lies.
        ends = (points < torus.bounds[0] + margin) + 2 * (points > torus.bounds[1] - margin)
        bits = (ends * torus.axes) @ (1 << 2 * np.arange(dim))
        bits = np.bitwise_or.reduce([bits[corner] for corner in cells.T])
        bits[chosen[0]] |= _straddled(torus, points, cells[chosen[0]])
        near = np.flatnonzero(bits)
        for shift in torus.images[1:]:
            wanted = int(((shift > 0) + 2 * (shift < 0)) @ (1 << 2 * np.arange(dim)))
            chosen.append(near[bits[near] & wanted == wanted])
            shifts.append(shift)
    moved = np.concatenate(chosen)
    corners = cells[moved]
    offsets = torus.jumps(points[corners[:, :1]] - points[corners])
    offsets += np.repeat(shifts, [*map(len, chosen)], axis=0)[:, None]
    turns = np.rint(offsets / np.ptp(torus.bounds, axis=0)).astype(np.int64)
    is_image = turns.any(axis=2)
    keys = (corners * 5**dim + (turns + 2) @ 5 ** np.arange(dim))[is_image]
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    vertices = np.append(np.arange(count), corners[is_image][first])
    points = np.vstack([points, points[vertices[count:]] + offsets[is_image][first]])
    corners[is_image] = count + numbers
    origins = np.append(np.arange(len(cells)), moved[len(chosen[0]) :])
    cells = np.vstack([cells, corners[len(chosen[0]) :]])
    cells[chosen[0]] = corners[: len(chosen[0])]
    return Unrolled(points, cells, vertices, origins)


def _straddled(torus: Torus, points: Floats, cells: Ints) -> Ints:
    """For each cell, two bits for each axis: whether it sticks out below the box, or above."""
    offsets = torus.jumps(points[cells[:, :1]] - points[cells])
    ends = (offsets < 0).any(axis=1) + 2 * (offsets > 0).any(axis=1)
    return ends @ (1 << 2 * np.arange(points.shape[1]))
