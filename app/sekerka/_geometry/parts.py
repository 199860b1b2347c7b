"""Parts of a large surface, which spare a search the tree over the whole.

A part has all the cells that can matter, and some more. So what is found does not depend on it.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.cells import corners
from sekerka._geometry.points import bounds_of, in_space
from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import overlaps
from sekerka._team import dealt, team_size
from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.triples import Vector, between, corner

SMALL = 3000  # cells: so few are searched as a whole, and by every rank
_SAMPLE = 500  # vertices for each rank, by which space is divided among them
_MARGIN = (
    2.5  # in typical edges: so much round a share costs little, and will do for later searches
)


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
        grid = _marked(bounds_of(whole.points), len(whole.cells) // 2, boxes)
        cells = _cells_near(whole.points, whole.cells, grid)
        if len(cells) < 0.8 * len(whole.cells):
            return Part(Surface(whole.points, whole.cells.take(cells, axis=0)), cells)
    return Part(whole, np.arange(len(whole.cells)))


def points_near(points: Floats, boxes: Floats) -> Ints:
    """All that lie in any of these boxes, and some more."""
    if len(points) <= SMALL:
        return np.arange(len(points))
    return _points_near(points, _marked(bounds_of(points), len(points), boxes))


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
        edges = np.diff(whole.points[whole.cells[:: 1 + len(whole.cells) // 64, :2]], axis=1)
        reach = max(reach, _MARGIN * float(np.linalg.norm(edges, axis=2).mean()))
        region = _region(whole.points, count, number)
        cells, is_own = _cells_round(whole.points, whole.cells, region, reach)
        surface = Surface(whole.points, whole.cells.take(cells, axis=0))
        share = whole.shares[number, count] = Share(surface, cells, is_own, reach)
    return job(share)


def _region(points: Floats, count: int, number: int) -> Floats:
    """One of so many boxes that fill space, and hold about equally many of the points."""
    sample = points[np.linspace(0, len(points) - 1, _SAMPLE * count).astype(int)]
    region = np.repeat([[-np.inf], [np.inf]], 3, axis=1)
    while count > 1:
        axis, below = np.argmin(np.subtract(*bounds_of(sample))), count // 2
        # Any other sort would break ties by the processor, on which ranks may differ.
        order, middle = np.argsort(sample[:, axis], stable=True), _SAMPLE * below
        region[int(number < below), axis] = sample[order[middle], axis]
        if number < below:
            sample, count = sample.take(order[:middle], axis=0), below
        else:
            sample = sample.take(order[middle:], axis=0)
            count, number = count - below, number - below
    return region


@inlined
def _beyond(box: Floats, points: Floats, k: int) -> int:
    """A bit for each side of the box that a point is past, or on if it is an upper one."""
    (x, y, z), lower, upper = corner(points, k), corner(box, 0), corner(box, 1)
    below = (x < lower[0]) + 2 * (y < lower[1]) + 4 * (z < lower[2])
    return below + 8 * ((x >= upper[0]) + 2 * (y >= upper[1]) + 4 * (z >= upper[2]))


@kernel
def _cells_round(
    points: Floats, cells: Ints, region: Floats, reach: float
) -> tuple[Ints, NDArray[np.bool_]]:
    """All within reach of those that begin in the region, and whether each is one of those."""
    is_within, beyond = np.empty(len(points), np.bool_), np.empty(len(points), np.uint8)
    for k in range(len(points)):
        is_within[k] = _beyond(region, points, k) == 0
    box = np.empty((2, 3))
    box[0], box[1] = np.inf, -np.inf
    for j in range(len(cells)):
        a, b, c = corners(cells, j)
        if is_within[a]:
            u, v, w = corner(points, a), corner(points, b), corner(points, c)
            for p in range(3):
                box[0, p] = min(box[0, p], min(u[p], v[p], w[p]) - reach)
                box[1, p] = max(box[1, p], max(u[p], v[p], w[p]) + reach)
    for k in range(len(points)):
        beyond[k] = _beyond(box, points, k)
    found, is_own, count = np.empty(len(cells), np.int64), np.empty(len(cells), np.bool_), 0
    for j in range(len(cells)):
        a, b, c = corners(cells, j)
        found[count], is_own[count] = j, is_within[a]
        count += (beyond[a] & beyond[b] & beyond[c]) == 0
    return found[:count].copy(), is_own[:count].copy()


class _Grid(NamedTuple):
    """Cubes of side 1 / `scale` from the corner `lower` on. The outermost reach to infinity."""

    lower: Vector
    scale: float
    is_marked: NDArray[np.bool_]


@inlined
def _slab(x: float, lower: float, scale: float, count: int) -> np.uint64:
    place = (x - lower) * scale
    return np.uint64(min(place, count - 1.0) if place > 0 else 0.0)


@inlined
def _cube(grid: _Grid, x: Vector) -> tuple[np.uint64, np.uint64, np.uint64]:
    lower, scale, counts = grid.lower, grid.scale, grid.is_marked.shape
    return (
        _slab(x[0], lower[0], scale, counts[0]),
        _slab(x[1], lower[1], scale, counts[1]),
        _slab(x[2], lower[2], scale, counts[2]),
    )


@kernel
def _marked(bounds: Floats, cubes: int, boxes: Floats) -> _Grid:
    """With at most about so many cubes within the bounds. Those that the boxes meet are marked."""
    lower, upper = corner(bounds, 0), corner(bounds, 1)
    x, y, z = between(lower, upper)
    scale = min(cubes ** (1 / bounds.shape[1]), 2**15) / max(x, y, z, 1e-300)
    counts = int(x * scale) + 1, int(y * scale) + 1, int(z * scale) + 1
    grid = _Grid(lower, scale, np.zeros(counts, dtype=np.bool_))
    for box in boxes:
        low, high = _cube(grid, (box[0], box[1], box[2])), _cube(grid, (box[3], box[4], box[5]))
        for i in range(low[0], high[0] + np.uint64(1)):
            for j in range(low[1], high[1] + np.uint64(1)):
                for k in range(low[2], high[2] + np.uint64(1)):
                    grid.is_marked[i, j, k] = True
    return grid


@kernel
def _points_near(points: Floats, grid: _Grid) -> Ints:
    found, count = np.empty(len(points) + 1, dtype=np.int64), 0
    for k in range(len(points)):
        found[count] = k
        count += grid.is_marked[_cube(grid, corner(points, k))]
    return found[:count]


@kernel
def _cells_near(points: Floats, cells: Ints, grid: _Grid) -> Ints:
    """The running sums of the marks tell at once if a cell's box has any."""
    counts, cubes = grid.is_marked.shape, np.empty((len(points), 3), dtype=np.uint16)
    sums = np.zeros((counts[0] + 1, counts[1] + 1, counts[2] + 1), dtype=np.int32)
    for x in range(counts[0]):
        for y in range(counts[1]):
            row = 0
            for z in range(counts[2]):
                row += grid.is_marked[x, y, z]
                behind = sums[x, y + 1, z + 1] - sums[x, y, z + 1]
                sums[x + 1, y + 1, z + 1] = row + sums[x + 1, y, z + 1] + behind
    for k in range(len(points)):
        cubes[k, 0], cubes[k, 1], cubes[k, 2] = _cube(grid, corner(points, k))
    found, count = np.empty(len(cells) + 1, dtype=np.int64), 0
    for j in range(len(cells)):
        x0, x1 = _span(cubes, cells, j, 0)
        y0, y1 = _span(cubes, cells, j, 1)
        z0, z1 = _span(cubes, cells, j, 2)
        upper = sums[x1, y1, z1] - sums[x1, y0, z1] - sums[x1, y1, z0] + sums[x1, y0, z0]
        found[count] = j
        count += upper > sums[x0, y1, z1] - sums[x0, y0, z1] - sums[x0, y1, z0] + sums[x0, y0, z0]
    return found[:count]


@inlined
def _span(cubes: Ints, cells: Ints, j: int, p: int) -> tuple[np.uint64, np.uint64]:
    a, b, c = corners(cells, j)
    u, v, w = cubes[a, p], cubes[b, p], cubes[c, p]
    return np.uint64(min(u, v, w)), np.uint64(max(u, v, w) + 1)
