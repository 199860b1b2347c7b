"""The contour of a field on pixels, within a box on whose sides it ends."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from sekerka._files.equal_rows import first_equal
from sekerka._files.fields.contour import contour
from sekerka._files.fields.gradients import Slopes
from sekerka._files.images.blocks import seams, spans
from sekerka._files.meshes.filling import Flags
from sekerka._team import shared
from sekerka_forms.kernel import Floats, Ints

# The corners of a square and then of a cube, in VTK's order.
_CORNERS = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
_THINNEST = 0.2501  # in strides: a node that is nearer to a side is none
# The most cells along a side of what is contoured at once. An image has one more than its pixels.
BLOCK = {2: 2049, 3: 49}


class _Block(NamedTuple):
    """The cells that the contour cuts. The cuts between two nodes `on_seam` are another's too."""

    points: Floats
    cells: Ints
    excess: Floats
    slopes: Slopes
    on_seam: Flags
    is_draft: bool


class Lattice:
    """Nodes within `limits` and on the sides of that box, about `strides` apart along the axes.

    Lengths are in pixels, from the image's lower corner. With strides of 1, the nodes are the
    middles of the pixels. The two sides of an axis that is `periodic` get the same cuts.
    """

    def __init__(self, field: np.ndarray, limits: Floats, strides: Floats, periodic: Flags) -> None:
        self._periodic = periodic
        self._pixels = field if (strides > 1).any() else None
        self.ticks: list[Floats] = []
        for axis, (lower, upper) in enumerate(limits.T):
            count = max(round(field.shape[axis] / strides[axis]), 1)
            middles = (np.arange(count) + 0.5) * (stride := field.shape[axis] / count)
            is_within = np.minimum(middles - lower, upper - middles) > _THINNEST * stride
            self.ticks.append(np.concatenate([[lower], middles[is_within], [upper]]))
            field = _between(field, axis, self.ticks[-1] - 0.5)
        self.field = field

    def contour(self, is_draft: bool) -> tuple[Floats, Ints]:
        """Its points, and cells whose normals point to where the field is negative."""
        dim = self.field.ndim
        ends = seams((len(ticks) - 1 for ticks in self.ticks), BLOCK[dim])
        blocks = [self._block(span, is_draft) for span in spans(ends)]
        points: list[Floats] = [np.empty((0, dim))]
        cells: list[Ints] = [np.empty((0, dim), dtype=np.int64)]
        count = 0
        for own, local in shared("contouring the image", _contour, [b for b in blocks if b]):
            points.append(own)
            cells.append(local + count)
            count += len(own)
        whole, numbers = np.concatenate(points), np.arange(count)
        planes = [ticks[own[1:-1]] for ticks, own in zip(self.ticks, ends, strict=True)]
        twins = np.flatnonzero(sum(np.isin(x, p) for x, p in zip(whole.T, planes, strict=True)))
        numbers[twins] = twins[first_equal(whole[twins])]
        return whole, numbers[np.concatenate(cells)]

    def pixels_at_nodes(self) -> tuple[Ints, ...]:
        """The index of the pixel that each node within the sides lies in."""
        return np.ix_(*(np.maximum(ticks[1:-1], 0).astype(np.int64) for ticks in self.ticks))

    def _block(self, span: Ints, is_draft: bool) -> _Block | None:
        is_in, dim = self.field[tuple(map(slice, span[0], span[1] + 1))] > 0, self.field.ndim
        corners = [is_in[shifts] for shifts in product((np.s_[:-1], np.s_[1:]), repeat=dim)]
        is_cut = np.logical_or.reduce(corners) & ~np.logical_and.reduce(corners)
        if not is_cut.any():
            return None
        places = np.argwhere(is_cut)[:, None] + _CORNERS[: 2**dim, :dim]
        nodes, cells = np.unique(np.ravel_multi_index(places.T, is_in.shape).T, return_inverse=True)
        indices = np.array(np.unravel_index(nodes, is_in.shape)) + span[0, :, None]
        points = np.zeros((len(nodes), 3))
        points[:, :dim] = np.column_stack([t[i] for t, i in zip(self.ticks, indices, strict=True)])
        inner = np.where((span > 0) & (span + 1 < self.field.shape) | self._periodic, span, -1)
        on_seam = (indices == inner[:, :, None]).any(axis=(0, 1))
        excess = self.field[tuple(indices)].astype(np.float64)
        slopes = (
            self._slopes(indices) if self._pixels is None else self._true_slopes(points[:, :dim])
        )
        return _Block(points, cells.reshape(-1, 2**dim), excess, slopes, on_seam, is_draft)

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

    def _true_slopes(self, points: Floats) -> Slopes:
        """Those of the pixels, so that the cuts lie on their contour and not on the nodes'."""

        def value(at: Floats) -> Floats:
            return ndimage.map_coordinates(self._pixels, at.T - 0.5, np.float64, 1, "nearest")

        halves = np.eye(points.shape[1]) / 2
        slopes = np.column_stack([value(points + half) - value(points - half) for half in halves])
        never = np.zeros(len(slopes), dtype=bool)
        return Slopes(slopes, slopes, never, never)


def _contour(block: _Block) -> tuple[Floats, Ints]:
    points, cells, excess, slopes, on_seam, is_draft = block
    dim = slopes.fine.shape[1]
    blocks = [("polygon" if dim == 2 else "hexahedron", cells)]
    found = contour(points, blocks, excess, slopes, on_seam, is_draft)
    return found.points[:, :dim].copy(), np.ascontiguousarray(found.blocks[0][1][:, ::-1])


def _between(field: np.ndarray, axis: int, places: Floats) -> np.ndarray:
    """The layers at places that need be no whole indices. Past the last one, that is repeated."""
    first = np.floor(places).astype(np.int64)
    a, b = (field.take(k, axis, mode="clip") for k in (first, first + 1))
    b -= a
    b *= np.expand_dims((places - first).astype(np.float32), tuple(range(1, field.ndim - axis)))
    return np.add(a, b, out=a)
