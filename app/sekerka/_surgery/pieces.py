"""What all operations on a front share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.cells import linked, touching
from sekerka._geometry.crossing import all_crossings
from sekerka._geometry.distance import squared_distance
from sekerka._geometry.front import Front
from sekerka._geometry.rim import edge_points
from sekerka._geometry.surface import Surface
from sekerka._geometry.tree import overlaps
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.triples import corner, cross, dot

type Energy = Callable[[Front], float]
type Mask = NDArray[np.bool_]


def ranked(values: Floats) -> Ints:
    """Values of order 1 as integers, so that those which differ only by rounding tie exactly.

    A stable sort then settles ties by index, alike on any number of ranks. The offset keeps round
    numbers, which symmetric shapes produce, away from the steps.
    """
    return np.floor(values * 1024 + 0.3819).astype(np.int64)


def qualities(front: Surface) -> Floats:
    """4√3 |σ| / Σ ℓ² for each triangle: 1 if equilateral, and 0 if flat."""
    a, b, c = front.edge_lengths.T
    return 4 * np.sqrt(3) * front.measures / (a * a + b * b + c * c)


def old_cells(new: Front, old: Surface) -> Ints:
    """For each cell of an edit of `old.traced()`, the one that it is, or −1 if new or moved."""
    return _old_cells(new.points, new.cells, new.vertex_map, old.points, old.cells)


@kernel
def _old_cells(points: Floats, cells: Ints, sources: Ints, before: Floats, known: Ints) -> Ints:
    dim, stayed = cells.shape[1], sources.copy()
    for k in range(len(points)):
        for p in range(dim):
            if stayed[k] >= 0 and points[k, p] != before[stayed[k], p]:
                stayed[k] = -1
    # The known cells that begin at each vertex, as linked lists.
    heads, following = np.full(len(before), -1), np.empty(len(known), dtype=np.int64)
    for j in range(len(known)):
        following[j], heads[known[j, 0]] = heads[known[j, 0]], j
    found = np.full(len(cells), -1)
    for i in range(len(cells)):
        for turn in range(dim):
            a, b, c = (
                stayed[cells[i, turn]],
                stayed[cells[i, (turn + 1) % dim]],
                stayed[cells[i, turn - 1]],
            )
            j = heads[a] if a >= 0 else -1
            while j >= 0 and (known[j, 1] != b or known[j, dim - 1] != c):
                j = following[j]
            if j >= 0:
                found[i] = j
                break
    return found


def new_cells(new: Front, old: Surface) -> Mask:
    """Which cells an edit of `old.traced()` has made or moved."""
    return old_cells(new, old) < 0


def crosses(new: Front, old: Front) -> bool:
    """Whether one of the `new_cells` meets another cell, be it a neighbour."""
    return bool(all_crossings(new, np.flatnonzero(new_cells(new, old)), most=1))


def cells_near(front: Surface, centre: Floats, radius: float) -> Ints:
    """The triangles that reach into a ball."""
    near = overlaps(front.tree, np.array([[*(centre - radius), *(centre + radius)]]))[1]
    return near[_squared_distances(front.points, front.cells, near, centre) < radius**2]


@kernel
def _squared_distances(points: Floats, cells: Ints, chosen: Ints, x: Floats) -> Floats:
    squares = np.empty(len(chosen))
    for k in range(len(chosen)):
        squares[k] = squared_distance(points, cells, chosen[k], x[0], x[1], x[2])
    return squares


def corners_of(front: Surface, cells: Mask) -> Mask:
    """Which vertices belong to one of these cells."""
    found = np.zeros(len(front.points), dtype=bool)
    found[front.cells.compress(cells, axis=0)] = True
    return found


def widened(front: Surface, vertices: Mask) -> Mask:
    """These vertices and their neighbours."""
    return corners_of(front, touching(front.cells, vertices))


def connected(cells: Ints) -> Ints:
    """For each vertex number, the lowest one that the cells connect it to."""
    return linked(int(cells.max()) + 1, np.ascontiguousarray(cells, dtype=np.int64))


def curve_like(curve: Front, points: Floats, sources: Ints | None = None) -> Front:
    """In the place of this one, through other points."""
    new = polygon(points, curve.labels[0], curve.box)
    return curve.like(new.points, new.cells, new.labels, sources)


def polygon(points: Floats, label: int, box: Floats | None = None, is_open: bool = False) -> Front:
    """The curve through the points, in their order. One that begins on the box is always open."""
    index = np.arange(len(points))
    cells = np.column_stack([index, np.roll(index, -1)])
    is_open = is_open or (box is not None and bool((points[0] == box).any()))
    return Front(points, cells[:-1] if is_open else cells, np.full(len(points), label), box)


@kernel
def winding_number(points: Floats, cells: Ints, point: Floats) -> int:
    """How often a closed mesh winds round the point, by the angle that it subtends."""
    rays, angle = points - point, 0.0
    for k in range(len(rays)):
        size = np.sqrt(dot(corner(rays, k), corner(rays, k)))
        for p in range(len(point) if size > 0 else 0):
            rays[k, p] /= size
    for j in range(len(cells)):
        a, b, c = corner(rays, cells[j, 0]), corner(rays, cells[j, 1]), corner(rays, cells[j, -1])
        if len(point) == 2:
            angle += np.arctan2(cross(b, a)[2], dot(a, b))
        else:
            angle += np.arctan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a))
    return round(angle / (2 * np.pi))


def rim_loops(front: Front) -> int:
    """The number of closed contact lines."""
    lines = front.rim.vertices
    return len(np.unique(connected(lines)[lines])) if front.dim == 3 and len(lines) else 0


def footing(front: Front) -> list[int]:
    """How the front meets the wall, whatever its shape: its loops, and its points on each edge."""
    ends = front.sides[edge_points(front.rim, front.sides)[0]]
    return [rim_loops(front), *sorted(ends.tolist())]
