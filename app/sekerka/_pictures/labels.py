"""Which pixels of a grid lie in the enclosed phase."""

import numpy as np

from sekerka._geometry.front import Front
from sekerka._geometry.rays import is_inside, ray_hits
from sekerka_forms.kernel import Floats

_RAYS_AT_ONCE = 20_000


def labels(front: Front, counts: list[int], box: Floats) -> np.ndarray:
    """[page, row, column]: 1 where a pixel's middle is in the enclosed phase. Rows run down."""
    ticks = [a + (np.arange(n) + 0.5) * (b - a) / n for n, a, b in zip(counts, *box, strict=True)]
    grid = np.meshgrid(ticks[0][:1], *ticks[1:], indexing="ij")
    origins = np.column_stack([coordinate.ravel() for coordinate in grid])
    found = np.zeros((len(origins), counts[0] + 1), dtype=np.uint8)
    for start in range(0, len(origins), _RAYS_AT_ONCE):
        own, rows = origins[start : start + _RAYS_AT_ONCE], found[start : start + _RAYS_AT_ONCE]
        # Along each row, the phase changes wherever the row passes through a cell.
        rays, cells = ray_hits(front, own)
        corners, normals = front.points[front.cells[cells]], front.area_normals[cells]
        heights = ((corners[:, 0] - own[rays]) * normals).sum(axis=1)
        x = ticks[0][0] + heights / np.where(normals[:, 0] == 0, np.inf, normals[:, 0])
        x = np.clip(x, corners[..., 0].min(axis=1), corners[..., 0].max(axis=1))
        np.add.at(rows, (rays, np.maximum(np.searchsorted(ticks[0], x), 1)), 1)
        rows[:, 0] = is_inside(front, own)
        rows[:] = np.cumsum(rows, axis=1, dtype=np.uint8) & 1
    found = np.moveaxis(found[:, :-1].reshape(*counts[1:], counts[0]), -1, 0)
    for axis in range(front.dim) if front.box is not None else ():
        lower, upper = front.box[:, axis]  # type: ignore[index]
        np.moveaxis(found, axis, 0)[(ticks[axis] < lower) | (ticks[axis] > upper)] = 0
    return np.ascontiguousarray(found.T[..., ::-1, :])
