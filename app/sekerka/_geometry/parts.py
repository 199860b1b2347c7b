"""Parts of a large surface, which spare a search the tree over the whole.

A part has all the cells that can matter, and some more. So what is found does not depend on it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.cells import corners
from sekerka._geometry.curve import owners
from sekerka._geometry.points import bounds_of, in_space
from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import bounding_boxes, overlaps
from sekerka._team import dealt, team_size
from sekerka_forms.kernel import Floats, Ints, inlined, kernel

SMALL = 3000  # cells: so few are searched as a whole, and by every rank


class Part(NamedTuple):
    """`surface` has these `cells` of the whole, ascending, on all of its points."""

    surface: Surface
    cells: Ints


class Share(NamedTuple):
    """A rank's part: the cells that it owns, and all that lie within `reach` of those."""

    surface: Surface
    cells: Ints
    is_own: NDArray[np.bool_]
    reach: float


def part_near(whole: Surface, boxes: Floats) -> Part:
    """With all the cells whose boxes meet any of these."""
    if len(whole.cells) > SMALL:
        cells = np.flatnonzero(_are_near(whole.points, whole.cells, bounds_of(whole.points), boxes))
        if len(cells) < 0.8 * len(whole.cells):
            return Part(Surface(whole.points, whole.cells.take(cells, axis=0)), cells)
    return Part(whole, np.arange(len(whole.cells)))


def points_near(points: Floats, boxes: Floats) -> Ints:
    """All that lie in any of these boxes, and some more."""
    every = np.arange(len(points))
    if len(points) <= SMALL:
        return every
    return np.flatnonzero(_are_near(points, every[:, None], bounds_of(points), boxes))


def cells_in_boxes(whole: Surface, boxes: Floats) -> tuple[Ints, Ints]:
    """As `overlaps`, in no particular order."""
    if (torus := whole.torus) is not None:
        middles = (boxes[:, : whole.dim] + boxes[:, 3 : 3 + whole.dim]) / 2
        shifts = np.tile(in_space((torus.wrapped(middles) - middles)[:, None] + torus.images), 2)
        starts, found = cells_in_boxes(
            whole.unrolled()[0], (boxes[:, None] + shifts).reshape(-1, 6)
        )
        return starts[:: len(torus.images)], found
    if whole.has_tree:
        return overlaps(whole.tree, boxes)
    part = part_near(whole, boxes)
    starts, found = overlaps(part.surface.tree, boxes)
    return starts, part.cells[found]


def sharers(whole: Surface) -> int:
    """Among how many ranks a search is divided."""
    return team_size() if len(whole.cells) > SMALL else 1


def in_shares[R](whole: Surface, reach: float, job: Callable[[Share], R]) -> list[R]:
    """What the ranks of the team find, each in its share. Collective."""
    if (count := sharers(whole)) == 1:
        every = np.arange(len(whole.cells))
        return [job(Share(whole, every, np.ones(len(every), dtype=bool), np.inf))]
    return dealt(partial(_in_share, whole, reach, job, count), range(count))


def _in_share[R](
    whole: Surface, reach: float, job: Callable[[Share], R], count: int, number: int
) -> R:
    share = whole.shares.get((number, count))
    if share is None or share.reach < reach:
        is_own = (owners(whole, count) == number)[whole.cells[:, 0]]
        boxes = bounding_boxes(whole.points, whole.cells.compress(is_own, axis=0), 0.0)
        if len(boxes):  # a cell and a half cost little, and will mostly do for later searches
            reach = max(reach, 1.5 * float((boxes[::16, 3:] - boxes[::16, :3]).max(axis=1).mean()))
        boxes += np.repeat([-reach, reach], 3)
        part = part_near(whole, boxes)
        # The whole would be kept alive by its own share.
        surface = Surface(part.surface.points, part.surface.cells)
        share = whole.shares[number, count] = Share(surface, part.cells, is_own[part.cells], reach)
    return job(share)


@inlined
def _slab(x: float, lower: float, scale: float, count: int) -> int:
    return min(max(int(max(min((x - lower) * scale, count), 0)), 0), count - 1)


@kernel
def _are_near(points: Floats, cells: Ints, bounds: Floats, boxes: Floats) -> NDArray[np.bool_]:
    """The boxes mark a grid. Its running sums then tell at once if a cell's box has any mark."""
    is_near = np.zeros(len(cells), dtype=np.bool_)
    if len(boxes) == 0:
        return is_near
    dim, lower, counts = points.shape[1], np.zeros(3), np.ones(3, dtype=np.int64)
    scale = (len(cells) / 2) ** (1 / dim) / (bounds[1] - bounds[0]).max()
    slabs = np.zeros((len(points), 3), dtype=np.int16)
    beyond = np.zeros(len(points), dtype=np.uint8)  # a bit for each side of the box round all boxes
    for p in range(dim):
        low, high = boxes[:, p].min(), boxes[:, p + 3].max()
        lower[p] = max(low, bounds[0, p])
        counts[p] = _slab(min(high, bounds[1, p]), lower[p], scale, 2**15 - 1) + 1
        for k in range(len(points)):
            slabs[k, p] = _slab(points[k, p], lower[p], scale, counts[p])
            beyond[k] |= ((points[k, p] < low) + 2 * (points[k, p] > high)) << 2 * p
    sums = np.zeros((counts[0] + 1, counts[1] + 1, counts[2] + 1), dtype=np.int32)
    ends = np.empty(6, dtype=np.int64)
    for box in boxes:
        for c in range(6):
            ends[c] = _slab(box[c], lower[c % 3], scale, counts[c % 3]) + 1
        for x in range(ends[0], ends[3] + 1):
            for y in range(ends[1], ends[4] + 1):
                for z in range(ends[2], ends[5] + 1):
                    sums[x, y, z] = 1
    for x in range(1, counts[0] + 1):
        for y in range(1, counts[1] + 1):
            row = 0
            for z in range(1, counts[2] + 1):
                row += sums[x, y, z]
                sums[x, y, z] = row + sums[x - 1, y, z] + sums[x, y - 1, z] - sums[x - 1, y - 1, z]
    for j in range(len(cells)):
        u, v, w = corners(cells, j)
        if beyond[u] & beyond[v] & beyond[w]:
            continue
        x0, x1 = _span(slabs, cells, j, 0)
        y0, y1 = _span(slabs, cells, j, 1)
        z0, z1 = _span(slabs, cells, j, 2)
        upper = sums[x1, y1, z1] - sums[x1, y0, z1] - sums[x1, y1, z0] + sums[x1, y0, z0]
        is_near[j] = (
            upper > sums[x0, y1, z1] - sums[x0, y0, z1] - sums[x0, y1, z0] + sums[x0, y0, z0]
        )
    return is_near


@inlined
def _span(slabs: Ints, cells: Ints, j: int, p: int) -> tuple[np.uint64, np.uint64]:
    a, b, c = corners(cells, j)
    u, v, w = slabs[a, p], slabs[b, p], slabs[c, p]
    return np.uint64(min(u, v, w)), np.uint64(max(u, v, w) + 1)
