"""A surface that kernels edit in place, and the geometry of its single triangles."""

from typing import NamedTuple

import numpy as np

from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.triples import Vector, cross, dot

CREASE = np.cos(0.49)  # between the normals of a vertex and of one of its cells
SLIVER = 0.21  # a triangle of less quality stands askew on any surface


class Mesh(NamedTuple):
    """The cells round vertex v are `fans[v, : valences[v]]`. A removed cell is a row of −1.

    `sides` are as in `Front`. Two vertices on one side are joined only by an edge of the rim.
    """

    points: Floats
    cells: Ints
    fans: Ints
    valences: Ints
    sides: Ints


def editable(points: Floats, cells: Ints, sides: Ints) -> Mesh:
    room = np.bincount(cells.ravel()).max() + 8
    fans = np.empty((len(points), room), dtype=np.int64)
    valences = np.zeros(len(points), dtype=np.int64)
    mesh = Mesh(points.copy(), cells.astype(np.int64), fans, valences, sides.astype(np.int64))
    _attach_all(mesh)
    return mesh


@kernel
def _attach_all(mesh: Mesh) -> None:
    for j in range(len(mesh.cells)):
        _attach(mesh, j)


@kernel
def _attach(mesh: Mesh, j: int) -> None:
    for v in mesh.cells[j]:
        mesh.fans[v, mesh.valences[v]] = j
        mesh.valences[v] += 1


@kernel
def remove_cell(mesh: Mesh, j: int) -> None:
    for k in range(3):
        v, mesh.cells[j, k] = mesh.cells[j, k], -1
        mesh.valences[v] -= 1
        for slot in range(mesh.valences[v]):
            if mesh.fans[v, slot] == j:
                mesh.fans[v, slot] = mesh.fans[v, mesh.valences[v]]


@kernel
def replace_cell(mesh: Mesh, j: int, a: int, b: int, c: int) -> None:
    remove_cell(mesh, j)
    mesh.cells[j, 0], mesh.cells[j, 1], mesh.cells[j, 2] = a, b, c
    _attach(mesh, j)


@kernel
def link(mesh: Mesh, v: int, slot: int) -> tuple[int, int]:
    """The p and q for which the cell in this slot of the fan is (v, p, q)."""
    j = mesh.fans[v, slot]
    k = 0 if mesh.cells[j, 0] == v else 1 if mesh.cells[j, 1] == v else 2
    return mesh.cells[j, (k + 1) % 3], mesh.cells[j, (k + 2) % 3]


@kernel
def wing(mesh: Mesh, a: int, b: int) -> tuple[int, int]:
    """The cell (a, b, c) and its c, or −1 twice if there is no such edge."""
    for slot in range(mesh.valences[a]):
        p, q = link(mesh, a, slot)
        if p == b:
            return mesh.fans[a, slot], q
    return -1, -1


@kernel
def are_joined(mesh: Mesh, a: int, b: int) -> bool:
    return wing(mesh, a, b)[0] >= 0 or wing(mesh, b, a)[0] >= 0


@kernel
def at(points: Floats, v: int) -> Vector:
    return points[v, 0], points[v, 1], points[v, 2]


@kernel
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel
def distance(a: Vector, b: Vector) -> float:
    return np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@kernel
def normalised(a: Vector) -> Vector:
    return plus((0.0, 0.0, 0.0), 1 / (np.sqrt(dot(a, a)) + 1e-300), a)


@kernel
def shape(a: Vector, b: Vector, c: Vector) -> tuple[Vector, float, float]:
    """The unit normal, the quality and the area of a triangle."""
    u, v, w = plus(b, -1.0, a), plus(c, -1.0, a), plus(c, -1.0, b)
    normal = cross(u, v)
    area = np.sqrt(dot(normal, normal)) / 2
    squares = dot(u, u) + dot(v, v) + dot(w, w)
    return normalised(normal), 4 * np.sqrt(3) * area / (squares + 1e-300), area


@kernel
def survey(mesh: Mesh, v: int) -> tuple[Vector, bool, float]:
    """A vertex's unit normal, whether the surface is smooth there, and the worst quality round it.

    The normal is exact on a sphere, however uneven the mesh.
    """
    x, normal, worst = at(mesh.points, v), (0.0, 0.0, 0.0), 1.0
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        y, z = at(mesh.points, p), at(mesh.points, q)
        own, quality, area = shape(x, y, z)
        normal = plus(normal, area / ((distance(x, y) * distance(x, z)) ** 2 + 1e-100), own)
        worst = min(worst, quality)
    normal, is_smooth = normalised(normal), True
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        own, quality, _ = shape(x, at(mesh.points, p), at(mesh.points, q))
        is_smooth = is_smooth and (quality < SLIVER or dot(own, normal) > CREASE)
    return normal, is_smooth, worst


@kernel
def after_move(mesh: Mesh, v: int, target: Vector, other: int) -> tuple[float, float, float]:
    """What moving v would make of its cells, but for those that have the vertex `other`.

    That is the least cosine by which a normal turns, the worst quality, and the longest edge.
    """
    x, turn, worst, longest = at(mesh.points, v), 1.0, 1.0, 0.0
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        if p != other and q != other:
            y, z = at(mesh.points, p), at(mesh.points, q)
            normal, quality, _ = shape(target, y, z)
            turn, worst = min(turn, dot(normal, shape(x, y, z)[0])), min(worst, quality)
            if distance(target, y) > 1.003 * distance(x, y):
                longest = max(longest, distance(target, y))
    return turn, worst, longest
