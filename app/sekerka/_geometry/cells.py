"""Loops over the cells of a mesh that NumPy is slow at, as their rows are so short."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.triples import Vector, between, corner, cross, dot


@inlined
def corners(cells: Ints, j: int) -> tuple[Any, Any, Any]:
    """A segment has its second twice. Unsigned, they spare Numba its test for negative indices."""
    return np.uint64(cells[j, 0]), np.uint64(cells[j, cells.shape[1] // 2]), np.uint64(cells[j, -1])


@kernel
def touching(cells: Ints, is_marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which cells have a marked vertex."""
    found = np.empty(len(cells), dtype=np.bool_)
    for j in range(len(cells)):
        a, b, c = corners(cells, j)
        found[j] = is_marked[a] | is_marked[b] | is_marked[c]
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


@inlined
def _squared_edges(points: Floats, cells: Ints, j: int) -> Vector:
    """A segment has its own twice, and 0."""
    a, b, c = corners(cells, j)
    x, y, z = corner(points, a), corner(points, b), corner(points, c)
    u, v, w = between(x, y), between(y, z), between(z, x)
    return dot(u, u), dot(v, v), dot(w, w)


@kernel
def longest_edge(points: Floats, cells: Ints) -> float:
    longest = 0.0
    for j in range(len(cells)):
        longest = max(longest, max(_squared_edges(points, cells, j)))
    return np.sqrt(longest)


@kernel
def mean_edges(points: Floats, cells: Ints, owners: Ints, count: int) -> Floats:
    """Of each of the `count` owners of the vertices."""
    sums, edges = np.zeros(count), np.zeros(count)
    for j in range(len(cells)):
        (u, v, w), owner = _squared_edges(points, cells, j), np.uint64(owners[corners(cells, j)[0]])
        sums[owner] += np.sqrt(u) + np.sqrt(v) + np.sqrt(w)
        edges[owner] += cells.shape[1]
    return sums / edges


@inlined
def area_normal(points: Floats, cells: Ints, j: int) -> Vector:
    """|σ| ν of cell j."""
    a, b, c = corners(cells, j)
    side = between(corner(points, a), corner(points, b))
    if cells.shape[1] == 2:
        return -side[1], side[0], 0.0
    x, y, z = cross(side, between(corner(points, a), corner(points, c)))
    return 0.5 * x, 0.5 * y, 0.5 * z


@kernel
def measures(points: Floats, cells: Ints) -> Floats:
    """|σ| of each."""
    found = np.empty(len(cells))
    for j in range(len(cells)):
        normal = area_normal(points, cells, j)
        found[j] = np.sqrt(dot(normal, normal))
    return found


@kernel
def masses(points: Floats, cells: Ints, vertices: Ints, count: int) -> Floats:
    """The `measures`, dealt equally to each cell's `vertices`, of which there are so many."""
    found, dim = np.zeros(count), cells.shape[1]
    for j in range(len(cells)):
        normal, (a, b, c) = area_normal(points, cells, j), corners(vertices, j)
        share = np.sqrt(dot(normal, normal)) / dim
        found[a] += share
        found[b] += share
        found[c] += share * (dim - 2)
    return found


@kernel
def summed(count: int, owners: Ints, values: Floats) -> Floats:
    """For each owner. Most entries have that of the one before, whose sum stays in a register."""
    sums, owner, total = np.zeros(count), 0, 0.0
    for k in range(len(values)):
        if owners[k] != owner:
            sums[owner], owner = total, owners[k]
            total = sums[owner]
        total += values[k]
    sums[owner : owner + 1] = total
    return sums


@kernel
def united(count: int, owners: Ints, bits: Ints) -> Ints:
    """For each owner, the bits that any of its entries has."""
    found = np.zeros(count, dtype=np.int64)
    for k in range(len(bits)):
        if bits[k]:
            found[owners[k]] |= bits[k]
    return found


@kernel
def cones(points: Floats, cells: Ints, apexes: Floats, owners: Ints) -> tuple[Floats, Floats]:
    """The signed volume of the cones from each owner's apex over its cells, and its moment."""
    dim, sums = cells.shape[1], np.zeros((len(apexes), 4))
    for j in range(len(cells)):
        a, b, c = corners(cells, j)
        owner: Any = np.uint64(owners[a])
        apex = corner(apexes, owner)
        u, v = between(apex, corner(points, a)), between(apex, corner(points, b))
        w = between(apex, corner(points, c)) if dim == 3 else (0.0, 0.0, 0.0)
        volume = dot(u, cross(v, w)) / 2 if dim == 3 else cross(v, u)[2]
        sums[owner, 3] += volume
        sums[owner, 0] += volume * (u[0] + v[0] + w[0])
        sums[owner, 1] += volume * (u[1] + v[1] + w[1])
        sums[owner, 2] += volume * (u[2] + v[2] + w[2])
    return sums[:, 3] / dim, sums[:, :dim] / (dim * (dim + 1))


@inlined
def _root(roots: Ints, node: int) -> int:
    while roots[node] != node:
        roots[node] = roots[roots[node]]
        node = roots[node]
    return node


@kernel
def linked(count: int, cells: Ints) -> Ints:
    """For each of `count` vertices, the lowest one that these segments or triangles join it to."""
    roots = np.arange(count)
    for j in range(len(cells)):
        u, v, w = corners(cells, j)
        if (roots[u] == roots[v]) & (roots[u] == roots[w]):
            continue
        a, b, c = _root(roots, roots[u]), _root(roots, roots[v]), _root(roots, roots[w])
        roots[u] = roots[v] = roots[w] = roots[a] = roots[b] = roots[c] = min(a, b, c)
    for node in range(count):
        roots[node] = roots[roots[node]]
    return roots
