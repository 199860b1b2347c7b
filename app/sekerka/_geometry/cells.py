"""Loops over the cells of a mesh that NumPy is slow at, as their rows are so short."""

import numpy as np
from numpy.typing import NDArray

from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.triples import Vector, between, corner, cross, dot


@kernel
def touching(cells: Ints, is_marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which cells have a marked vertex."""
    found = np.zeros(len(cells), dtype=np.bool_)
    for j in range(len(cells)):
        for a in range(cells.shape[1]):
            found[j] |= is_marked[cells[j, a]]
    return found


@kernel
def edge_lengths(points: Floats, triangles: Ints) -> Floats:
    """[j, a]: from corner a to the next."""
    lengths = np.empty(triangles.shape)
    for j in range(len(triangles)):
        for a in range(3):
            tail, head, square = triangles[j, a], triangles[j, (a + 1) % 3], 0.0
            for p in range(3):
                square += (points[head, p] - points[tail, p]) ** 2
            lengths[j, a] = np.sqrt(square)
    return lengths


@kernel
def edge_statistics(points: Floats, cells: Ints, owners: Ints, count: int) -> tuple[Floats, float]:
    """The mean edge of each of the `count` owners of the vertices, and the longest of all."""
    sums, edges, longest, dim = np.zeros(count), np.zeros(count), 0.0, cells.shape[1]
    for j in range(len(cells)):
        own, tail = 0.0, corner(points, cells[j, dim - 1])
        for a in range(dim):  # which counts a segment twice
            head = corner(points, cells[j, a])
            length = np.sqrt(dot(between(tail, head), between(tail, head)))
            own, longest, tail = own + length, max(longest, length), head
        sums[owners[cells[j, 0]]] += own
        edges[owners[cells[j, 0]]] += dim
    return sums / edges, longest


@inlined
def area_normal(points: Floats, cells: Ints, j: int) -> Vector:
    """|σ| ν of cell j."""
    first = corner(points, cells[j, 0])
    side = between(first, corner(points, cells[j, 1]))
    if cells.shape[1] == 2:
        return -side[1], side[0], 0.0
    x, y, z = cross(side, between(first, corner(points, cells[j, 2])))
    return 0.5 * x, 0.5 * y, 0.5 * z


@kernel
def cones(points: Floats, cells: Ints, apexes: Floats, owners: Ints) -> tuple[Floats, Floats]:
    """The signed volume of the cones from each owner's apex over its cells, and its moment."""
    dim, volumes, moments = cells.shape[1], np.zeros(len(apexes)), np.zeros((len(apexes), 3))
    for j in range(len(cells)):
        owner = owners[cells[j, 0]]
        apex = corner(apexes, owner)
        x, y, z = arm = between(apex, corner(points, cells[j, 0]))
        volume = dot(arm, area_normal(points, cells, j)) / dim
        for a in range(1, dim):
            arm = between(apex, corner(points, cells[j, a]))
            x, y, z = x + arm[0], y + arm[1], z + arm[2]
        volumes[owner] += volume
        moments[owner, 0] += volume * x
        moments[owner, 1] += volume * y
        moments[owner, 2] += volume * z
    return volumes, moments[:, :dim] / (dim + 1)
