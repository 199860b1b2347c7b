"""Vectors within kernels, as tuples. In 2d the third entry is 0.

Tuples stay in registers, where the entries of an array would be loaded again and again.
"""

from sekerka_forms.kernel import Floats, inlined

type Vector = tuple[float, float, float]


@inlined
def corner(points: Floats, k: int) -> Vector:
    return points[k, 0], points[k, 1], points[k, 2] if points.shape[1] == 3 else 0.0


@inlined
def between(tail: Vector, head: Vector) -> Vector:
    return head[0] - tail[0], head[1] - tail[1], head[2] - tail[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
