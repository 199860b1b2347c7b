"""A front on the nodes of a regular grid: which lie within it, and how deep."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.rays import is_inside, ray_hits
from sekerka._team import shared
from sekerka_forms.kernel import Floats, Ints

_RAYS_AT_ONCE, _NODES_AT_ONCE = 4096, 1 << 17


def cell_counts(box: Floats, step: float) -> Ints:
    """Along each axis, the fewest even cells that are no wider than `step`."""
    return np.ceil(np.ptp(box, axis=0) / step - 1e-6).astype(np.int64)


def nodes_at(ticks: list[Floats], indices: Sequence[Ints]) -> Floats:
    return np.column_stack([x[k] for x, k in zip(ticks, indices, strict=True)])


def middles(counts: Sequence[int] | Ints, box: Floats) -> list[Floats]:
    """Along each axis, those of so many even cells."""
    return [a + (np.arange(n) + 0.5) * (b - a) / n for n, a, b in zip(counts, *box, strict=True)]


def inside_at(front: Front, ticks: list[Floats]) -> NDArray[np.bool_]:
    """[x, y] or [x, y, z]: whether the node is in the enclosed phase."""
    if front.torus is not None:
        plain = front.pieces[0]
        axes = zip(ticks, plain.bounds[0], front.torus.periods, strict=True)
        ticks = [x + period * (x < lower) for x, lower, period in axes]
        found = inside_at(plain, [np.sort(x) for x in ticks])
        return found[np.ix_(*(np.argsort(np.argsort(x)) for x in ticks))]
    counts, grid = [*map(len, ticks)], np.meshgrid(ticks[0][:1], *ticks[1:], indexing="ij")
    origins = np.column_stack([coordinate.ravel() for coordinate in grid])
    rows = [
        _along_rows(front, ticks[0], origins[start : start + _RAYS_AT_ONCE])
        for start in range(0, len(origins), _RAYS_AT_ONCE)
    ]
    found = np.moveaxis(np.vstack(rows).reshape(*counts[1:], counts[0]), -1, 0)
    for axis in range(front.dim) if front.box is not None else ():
        lower, upper = front.box[:, axis]  # type: ignore[index]
        np.moveaxis(found, axis, 0)[(ticks[axis] < lower) | (ticks[axis] > upper)] = False
    return found


def _along_rows(front: Front, ticks: Floats, origins: Floats) -> NDArray[np.bool_]:
    """The phase changes wherever a row passes through a cell."""
    rows = np.zeros((len(origins), len(ticks) + 1), dtype=np.uint8)
    rays, cells = ray_hits(front, origins)
    corners, normals = front.points[front.cells[cells]], front.area_normals[cells]
    heights = ((corners[:, 0] - origins[rays]) * normals).sum(axis=1)
    x = ticks[0] + heights / np.where(normals[:, 0] == 0, np.inf, normals[:, 0])
    x = np.clip(x, corners[..., 0].min(axis=1), corners[..., 0].max(axis=1))
    np.add.at(rows, (rays, np.maximum(np.searchsorted(ticks, x), 1)), 1)
    rows[:, 0] = is_inside(front, origins)
    return (np.cumsum(rows[:, :-1], axis=1, dtype=np.uint8) & 1).astype(bool)


def depths_at(front: Front, ticks: list[Floats], limit: float) -> NDArray[np.float32]:
    """The distance from the front, up to a `limit`: positive within the enclosed phase."""
    shape = tuple(map(len, ticks))
    job, starts = (
        partial(_distances, front, ticks, limit),
        range(0, math.prod(shape), _NODES_AT_ONCE),
    )
    found = np.concatenate([*shared("measuring distances", job, starts, 4)]).reshape(shape)
    return np.where(inside_at(front, ticks), found, -found)


def _distances(front: Front, ticks: list[Floats], limit: float, start: int) -> NDArray[np.float32]:
    shape = tuple(map(len, ticks))
    nodes = np.unravel_index(np.arange(start, min(start + _NODES_AT_ONCE, math.prod(shape))), shape)
    return distances(front, nodes_at(ticks, nodes), limit)[0].astype(np.float32)
