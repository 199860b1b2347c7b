"""One rank's part of a simplex mesh, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sekerka._geometry.tree import Tree, element_tree
from sekerka._sparse import grouped
from sekerka_forms.kernel import Floats, Ints, kernel

# No two vertices of a mesh are equally far along this direction, short of a coincidence. So it
# orders them alike on all ranks, for any numbering, and whatever the rounding of the coordinates.
_GENERIC_DIRECTION = (1.0, 0.7548776662466927, 0.5698402909980532)


class Bundles(NamedTuple):
    """The cells that begin at one vertex, which in a box are those of one cube, are one item of the
    search `tree`. Item n is the cells `members[firsts[n] : firsts[n + 1]]`."""

    tree: Tree
    firsts: Ints
    members: Ints


@dataclass(frozen=True, eq=False)
class Patch:
    """`cells` index `points`, and each lists its vertices in one order that all ranks agree on.

    A cell conducts by its entry in `weights`, if a scaffold takes up some of the mesh.
    """

    points: Floats
    cells: Ints
    weights: Floats | None = None

    @staticmethod
    def in_global_order(points: Floats, cells: Ints, weights: Floats | None = None) -> "Patch":
        keys = sum(weight * x for weight, x in zip(_GENERIC_DIRECTION, points.T, strict=False))
        ordered = np.array(cells, dtype=np.int32, order="C")
        _sort_rows(ordered, np.asarray(keys))
        return Patch(np.ascontiguousarray(points), ordered, weights)

    def weights_of(self, cells: Ints | slice) -> Floats:
        return np.ones(len(self.cells[cells])) if self.weights is None else self.weights[cells]

    @cached_property
    def bundles(self) -> Bundles:
        firsts, members = grouped(self.cells[:, 0], len(self.points))
        firsts = np.append(firsts[:-1][np.diff(firsts) > 0], len(members))
        corners = _corners(self.points, self.cells, firsts, members)
        tree = element_tree(corners, np.arange(len(corners)).reshape(-1, 2))
        return Bundles(tree, firsts, members.astype(np.int32))


@kernel
def _corners(points: Floats, cells: Ints, firsts: Ints, members: Ints) -> Floats:
    """The lower and the upper one of each bundle's box."""
    corners = np.empty((2 * len(firsts) - 2, points.shape[1]))
    for n in range(len(firsts) - 1):
        for p in range(points.shape[1]):
            low, high = np.inf, -np.inf
            for slot in range(firsts[n], firsts[n + 1]):
                for i in range(cells.shape[1]):
                    x = points[cells[members[slot], i], p]
                    low, high = min(low, x), max(high, x)
            corners[2 * n, p], corners[2 * n + 1, p] = low, high
    return corners


@kernel
def _sort_rows(cells: Ints, keys: Floats) -> None:
    for c in range(len(cells)):
        for i in range(1, cells.shape[1]):
            for k in range(i, 0, -1):
                if keys[cells[c, k]] < keys[cells[c, k - 1]]:
                    cells[c, k], cells[c, k - 1] = cells[c, k - 1], cells[c, k]
