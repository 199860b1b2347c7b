"""A surface that kernels edit in place, and the geometry of its single triangles."""

from typing import NamedTuple

import numpy as np

from sekerka_forms.kernel import Floats, Ints, in_place, inlined
from sekerka_forms.triples import Vector, corner, cross, dot

CREASE = np.cos(0.49)  # between the normals of a vertex and of one of its cells
SLIVER = 0.21  # a triangle of less quality stands askew on any surface


class Mesh(NamedTuple):
    """The cells round vertex v are `fans[v, : valences[v]]`. A removed cell is a row of −1.

    `sides` are as in `Front`. Two vertices on one side are joined only by an edge of the rim. Where
    the surface is a fragment of a larger one, the vertices of its border are `frozen`. A triangle
    of a quality below `sliver` shows no crease. `sources` has the vertex that each was, or −1 once
    it has moved.
    """

    points: Floats
    cells: Ints
    fans: Ints
    valences: Ints
    sides: Ints
    frozen: Ints
    sources: Ints
    sliver: float


def editable(points: Floats, cells: Ints, sides: Ints, sliver: float) -> Mesh:
    room = np.bincount(cells.ravel()).max() + 8
    fans = np.empty((len(points), room), dtype=np.int64)
    valences = np.zeros(len(points), dtype=np.int64)
    own = cells.astype(np.int64), fans, valences, sides.astype(np.int64), np.zeros_like(valences)
    mesh = Mesh(points.copy(), *own, np.arange(len(points)), sliver)
    _attach_all(mesh)
    return mesh


@in_place
def _attach_all(mesh: Mesh) -> None:
    for j in range(len(mesh.cells)):
        _attach(mesh, j)
    for v in range(len(mesh.points)):
        for slot in range(mesh.valences[v]):
            p = link(mesh, v, slot)[0]
            if not mesh.sides[v] & mesh.sides[p] and wing(mesh, p, v)[0] < 0:
                mesh.frozen[v] = mesh.frozen[p] = 1


@in_place
def _attach(mesh: Mesh, j: int) -> None:
    for v in mesh.cells[j]:
        mesh.fans[v, mesh.valences[v]] = j
        mesh.valences[v] += 1


@in_place
def remove_cell(mesh: Mesh, j: int) -> None:
    for k in range(3):
        v, mesh.cells[j, k] = mesh.cells[j, k], -1
        mesh.valences[v] -= 1
        for slot in range(mesh.valences[v]):
            if mesh.fans[v, slot] == j:
                mesh.fans[v, slot] = mesh.fans[v, mesh.valences[v]]


@in_place
def replace_cell(mesh: Mesh, j: int, a: int, b: int, c: int) -> None:
    remove_cell(mesh, j)
    mesh.cells[j, 0], mesh.cells[j, 1], mesh.cells[j, 2] = a, b, c
    _attach(mesh, j)


@inlined
def link(mesh: Mesh, v: int, slot: int) -> tuple[int, int]:
    """The p and q for which the cell in this slot of the fan is (v, p, q)."""
    j = mesh.fans[v, slot]
    k = 0 if mesh.cells[j, 0] == v else 1 if mesh.cells[j, 1] == v else 2
    return mesh.cells[j, (k + 1) % 3], mesh.cells[j, (k + 2) % 3]


@in_place
def wing(mesh: Mesh, a: int, b: int) -> tuple[int, int]:
    """The cell (a, b, c) and its c, or −1 twice if there is no such edge."""
    for slot in range(mesh.valences[a]):
        p, q = link(mesh, a, slot)
        if p == b:
            return mesh.fans[a, slot], q
    return -1, -1


@in_place
def are_joined(mesh: Mesh, a: int, b: int) -> bool:
    return wing(mesh, a, b)[0] >= 0 or wing(mesh, b, a)[0] >= 0


@inlined
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def distance(a: Vector, b: Vector) -> float:
    return np.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@inlined
def normalised(a: Vector) -> Vector:
    return plus((0.0, 0.0, 0.0), 1 / (np.sqrt(dot(a, a)) + 1e-300), a)


@inlined
def shape(a: Vector, b: Vector, c: Vector) -> tuple[Vector, float, float]:
    """The unit normal, the quality and the area of a triangle."""
    normal = cross(plus(b, -1.0, a), plus(c, -1.0, a))
    area = np.sqrt(dot(normal, normal)) / 2
    return normalised(normal), 4 * np.sqrt(3) * area / _squares(a, b, c), area


@inlined
def squared_quality(a: Vector, b: Vector, c: Vector) -> float:
    """It takes no root, and so is the quicker to compare."""
    normal = cross(plus(b, -1.0, a), plus(c, -1.0, a))
    return 12 * dot(normal, normal) / _squares(a, b, c) ** 2


@inlined
def _squares(a: Vector, b: Vector, c: Vector) -> float:
    u, v, w = plus(b, -1.0, a), plus(c, -1.0, a), plus(c, -1.0, b)
    return dot(u, u) + dot(v, v) + dot(w, w) + 1e-150


@in_place
def survey(mesh: Mesh, v: int) -> tuple[Vector, bool, float]:
    """A vertex's unit normal, whether the surface is smooth there, and the worst quality round it.

    The normal is exact on a sphere, however uneven the mesh.
    """
    x, normal, worst = corner(mesh.points, v), (0.0, 0.0, 0.0), 1.0
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        y, z = corner(mesh.points, p), corner(mesh.points, q)
        u, w = plus(y, -1.0, x), plus(z, -1.0, x)
        normal = plus(normal, 0.5 / (dot(u, u) * dot(w, w) + 1e-100), cross(u, w))
        worst = min(worst, squared_quality(x, y, z))
    normal, is_smooth = normalised(normal), True
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        y, z = corner(mesh.points, p), corner(mesh.points, q)
        own = cross(plus(y, -1.0, x), plus(z, -1.0, x))
        along = dot(own, normal)
        if not along * abs(along) > CREASE**2 * dot(own, own):
            is_smooth = is_smooth and squared_quality(x, y, z) < mesh.sliver**2
    return normal, is_smooth, np.sqrt(worst)


@in_place
def after_move(mesh: Mesh, v: int, target: Vector, other: int) -> tuple[float, float, float]:
    """What moving v would make of its cells, but for those that have the vertex `other`.

    That is the least cosine by which a normal turns, the worst quality, and the longest edge.
    """
    x, turn, worst, longest = corner(mesh.points, v), 1.0, 1.0, 0.0
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        if p != other and q != other:
            y, z = corner(mesh.points, p), corner(mesh.points, q)
            new = cross(plus(y, -1.0, target), plus(z, -1.0, target))
            old = cross(plus(y, -1.0, x), plus(z, -1.0, x))
            along = dot(new, old)
            turn = min(turn, along * abs(along) / (dot(new, new) * dot(old, old) + 1e-300))
            worst = min(worst, squared_quality(target, y, z))
            after, before = plus(y, -1.0, target), plus(y, -1.0, x)
            if dot(after, after) > 1.003**2 * dot(before, before):
                longest = max(longest, dot(after, after))
    return np.sign(turn) * np.sqrt(abs(turn)), np.sqrt(worst), np.sqrt(longest)
