"""Counts in a periodic box, whose snapshots show a body on a seam in pieces."""

import numpy as np

from sekerka._geometry.components import groups
from sekerka._geometry.front import Front
from sekerka._geometry.rim import sides_of
from sekerka._geometry.torus import Torus
from sekerka_forms.kernel import Ints


def glued(solid: Front, torus: Torus) -> tuple[Ints, Ints]:
    """The cells of a `closed` front that are on no seam, and a number for each point's images."""
    seams = np.repeat(torus.axes, 2) @ (1 << np.arange(2 * solid.dim))
    on_seam = (
        np.bitwise_and.reduce(sides_of(torus.bounds, solid.points)[solid.cells], axis=1) & seams
    )
    numbers = torus.numbered(solid.points)
    corners = np.sort(numbers[solid.cells], axis=1)
    return solid.cells[(on_seam == 0) & (np.diff(corners, axis=1) > 0).all(axis=1)], numbers


def bodies(solid: Front, torus: Torus) -> int:
    """Pieces that share a point, or the image of one, are one body."""
    numbers, labels = glued(solid, torus)[1], solid.component_of_vertex
    twins = np.empty(numbers.max() + 1, dtype=np.int64)
    twins[numbers] = labels
    return len(np.unique(groups(len(solid.identities), labels, twins[numbers])[solid.volumes > 0]))


def characteristic(solid: Front, torus: Torus) -> int:
    """χ of the enclosed phase: half that of its boundary, or in 2d how often that turns round."""
    cells, numbers = glued(solid, torus)
    if solid.dim == 3:
        return (len(np.unique(numbers[cells])) - len(cells) // 2) // 2
    ways = np.diff(solid.points[cells], axis=1)[:, 0] @ [1, 1j]
    leaving = np.ones(len(numbers), dtype=complex)
    leaving[numbers[cells[:, 0]]] = ways
    return round(np.angle(ways / leaving[numbers[cells[:, 1]]]).sum() / (2 * np.pi))
