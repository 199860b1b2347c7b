"""Loops over the cells of a mesh that NumPy is slow at, as their rows are so short."""

import numpy as np
from numpy.typing import NDArray

from sekerka_forms.kernel import Floats, Ints, kernel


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
def cone_volumes(
    points: Floats, cells: Ints, normals: Floats, apexes: Floats, owners: Ints
) -> Floats:
    """Signed, over each cell with its |σ| ν, from the apex of its owner."""
    volumes = np.zeros(len(cells))
    for j in range(len(cells)):
        for p in range(points.shape[1]):
            volumes[j] += (points[cells[j, 0], p] - apexes[owners[j], p]) * normals[j, p]
    return volumes / points.shape[1]
