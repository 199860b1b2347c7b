"""Subdivisions of the icosahedron, which give the most regular meshes of a sphere and a ball."""

from itertools import combinations, permutations, product

import numpy as np

from sekerka_forms.kernel import Floats, Ints

_GOLDEN = (1 + 5**0.5) / 2


def _corners(long: float) -> Floats:
    return np.array(
        [np.roll([0, a, b * long], k) for k in range(3) for a, b in product((-1, 1), repeat=2)]
    )


_CORNERS = _corners(_GOLDEN) / np.hypot(1, _GOLDEN)
_EDGE_ANGLE = np.arctan(2)
_ADJACENT = _CORNERS @ _CORNERS.T > 0
_FACES = np.array([f for f in combinations(range(12), 3) if _ADJACENT[np.ix_(f, f)].all()])


def geodesic_sphere(divisions: int) -> tuple[Floats, Ints]:
    """The unit sphere with 10 n² + 2 vertices: each edge of the icosahedron is cut in n."""
    return _on_all_faces(*_divided_simplex(2, divisions), divisions)


def geodesic_ball(divisions: int) -> tuple[Floats, Ints]:
    """The unit ball as 20 n³ tetrahedra between n geodesic spheres."""
    weights, cells = _divided_simplex(3, divisions)
    return _on_all_faces(weights[:, 1:], cells, divisions)


def _divided_simplex(dim: int, n: int) -> tuple[Ints, Ints]:
    """Freudenthal's subdivision: barycentric coordinates times n, and the n^dim cells."""
    grid = np.indices((n + 1,) * dim).reshape(dim, -1).T
    inside = (np.diff(grid, axis=1) <= 0).all(axis=1)  # n ≥ x₁ ≥ x₂ ≥ … ≥ 0
    numbers = np.where(inside, np.cumsum(inside) - 1, -1)
    origins = np.flatnonzero(inside & (grid[:, 0] < n))
    strides = [(n + 1) ** k for k in range(dim)]
    paths = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
    cells = numbers[origins[:, None, None] + paths].reshape(-1, dim + 1)
    return -np.diff(grid[inside], axis=1, prepend=n, append=0), cells[(cells >= 0).all(axis=1)]


def _on_all_faces(weights: Ints, cells: Ints, n: int) -> tuple[Floats, Ints]:
    shell = weights.sum(axis=1, keepdims=True)
    # Weights by sines space the vertices evenly along great circles.
    directions = np.sin(_EDGE_ANGLE * weights / np.maximum(shell, 1)) @ _CORNERS[_FACES]
    lengths = np.linalg.norm(directions, axis=2, keepdims=True)
    points = directions / np.where(shell > 0, lengths, 1) * (shell / n)
    # A like solid with whole coordinates tells exactly which vertices the faces share.
    keys = weights @ _corners(2)[_FACES] @ (4 * n + 1) ** np.arange(3)
    _, firsts, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    cells = numbers.reshape(keys.shape)[:, cells].reshape(-1, cells.shape[1])
    return points.reshape(-1, 3)[firsts], cells
