"""One rank's part of a simplex mesh, as plain arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sekerka._geometry.tree import Tree, element_tree
from sekerka_forms.kernel import Floats, Ints, kernel

# No two vertices of a mesh are equally far along this direction, short of a coincidence. So it
# orders them alike on all ranks, for any numbering, and whatever the rounding of the coordinates.
_GENERIC_DIRECTION = (1.0, 0.7548776662466927, 0.5698402909980532)


@dataclass(frozen=True, eq=False)
class Patch:
    """`cells` index `points`, and each lists its vertices in one order that all ranks agree on."""

    points: Floats
    cells: Ints

    @staticmethod
    def in_global_order(points: Floats, cells: Ints) -> "Patch":
        keys = sum(weight * x for weight, x in zip(_GENERIC_DIRECTION, points.T, strict=False))
        ordered = np.array(cells, dtype=np.int32, order="C")
        _sort_rows(ordered, np.asarray(keys))
        return Patch(np.ascontiguousarray(points), ordered)

    @cached_property
    def tree(self) -> Tree:
        return element_tree(self.points, self.cells)


@kernel
def _sort_rows(cells: Ints, keys: Floats) -> None:
    for c in range(len(cells)):
        for i in range(1, cells.shape[1]):
            for k in range(i, 0, -1):
                if keys[cells[c, k]] < keys[cells[c, k - 1]]:
                    cells[c, k], cells[c, k - 1] = cells[c, k - 1], cells[c, k]
