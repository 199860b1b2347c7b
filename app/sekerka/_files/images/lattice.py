"""The contour of a field on pixels, within a box on whose sides it ends."""

from itertools import product

import numpy as np

from sekerka._files.fields.contour import contour
from sekerka._files.fields.gradients import Slopes
from sekerka._files.meshes.filling import Blocks
from sekerka_forms.kernel import Floats, Ints

# The corners of a square and then of a cube, in VTK's order.
_CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
_THINNEST = 0.2501  # in pixels: the middle of one that is nearer to a side is no node


class Lattice:
    """Nodes at the middles of the pixels within `limits`, and on the sides of that box.

    Lengths are in pixels, from the image's lower corner.
    """

    def __init__(self, field: np.ndarray, limits: Floats) -> None:
        self.ticks: list[Floats] = []
        for axis, (lower, upper) in enumerate(limits.T):
            middles = np.arange(field.shape[axis]) + 0.5
            is_within = (middles > lower + _THINNEST) & (middles < upper - _THINNEST)
            self.ticks.append(np.concatenate([[lower], middles[is_within], [upper]]))
            sides = [_between(field, axis, end - 0.5) for end in (lower, upper)]
            field = np.concatenate([sides[0], field.compress(is_within, axis), sides[1]], axis)
        self.field = field

    def contour(self) -> tuple[Floats, Ints]:
        """Its points, and cells whose normals point to where the field is negative."""
        is_in, dim = self.field > 0, self.field.ndim
        corners = [is_in[shifts] for shifts in product((np.s_[:-1], np.s_[1:]), repeat=dim)]
        is_cut = np.logical_or.reduce(corners) & ~np.logical_and.reduce(corners)
        if not is_cut.any():
            return np.empty((0, dim)), np.empty((0, dim), dtype=np.int64)
        places = np.argwhere(is_cut)[:, None] + _CORNERS[: 2**dim, :dim]
        nodes, cells = np.unique(np.ravel_multi_index(places.T, is_in.shape).T, return_inverse=True)
        indices = np.array(np.unravel_index(nodes, is_in.shape))
        points = np.zeros((len(nodes), 3))
        points[:, :dim] = np.column_stack([t[i] for t, i in zip(self.ticks, indices, strict=True)])
        blocks: Blocks = [("polygon" if dim == 2 else "hexahedron", cells.reshape(-1, 2**dim))]
        excess = self.field[tuple(indices)].astype(np.float64)
        found = contour(points, blocks, excess, self._slopes(indices))
        return found.points[:, :dim].copy(), np.ascontiguousarray(found.blocks[0][1][:, ::-1])

    def _slopes(self, indices: Ints) -> Slopes:
        """Central differences of second and of fourth order."""

        def moved(at: Ints, axis: int, step: int) -> Ints:
            at = at.copy()
            at[axis] = np.clip(at[axis] + step, 0, len(self.ticks[axis]) - 1)
            return at

        def difference(at: Ints, axis: int) -> Floats:
            a, b = moved(at, axis, -1), moved(at, axis, 1)
            rise = self.field[tuple(b)].astype(np.float64) - self.field[tuple(a)]
            return rise / (self.ticks[axis][b[axis]] - self.ticks[axis][a[axis]])

        back, rough, ahead = (
            np.column_stack([difference(moved(indices, a, step), a) for a in range(len(indices))])
            for step in (-1, 0, 1)
        )
        never = np.zeros(len(rough), dtype=bool)
        return Slopes(rough, rough - (back - 2 * rough + ahead) / 6, never, never)


def _between(field: np.ndarray, axis: int, place: float) -> np.ndarray:
    """The layer at a place that is no whole index. Past the last one, that is repeated."""
    first = int(np.floor(place))
    a, b = (field.take([k], axis, mode="clip") for k in (first, first + 1))
    return a + np.float32(place - first) * (b - a)
