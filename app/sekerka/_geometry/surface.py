"""A bare mesh of segments or triangles: all that a search for distances or crossings needs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sekerka._geometry.cells import edge_lengths, measures
from sekerka._geometry.tree import Tree, element_tree
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import area_normals, lumped


@dataclass(frozen=True, eq=False)
class Surface:
    """Segments (d = 2) or triangles (d = 3), which need not enclose anything. Never modified.

    `points` is float64 of shape (K, d), and `cells` int64 of shape (J, d). The normal of a cell
    (q₁, q₂[, q₃]) is q₂ − q₁ turned anticlockwise, or (q₂ − q₁) × (q₃ − q₁).

    Every rank holds several whole interfaces. So what is kept for each vertex keeps nothing for
    each cell along the way.
    """

    points: Floats
    cells: Ints

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @cached_property
    def area_normals(self) -> Floats:
        """|σ| ν for each cell."""
        return area_normals(self.points, self.cells)

    @cached_property
    def measures(self) -> Floats:
        """|σ|: the length or area of each cell."""
        return measures(self.points, self.cells)

    @cached_property
    def area(self) -> float:
        """|Γ|."""
        return float(self.masses.sum())

    @cached_property
    def masses(self) -> Floats:
        """M: the lumped mass of each vertex."""
        return self.lump(measures(self.points, self.cells))

    def lump(self, per_cell: Floats) -> Floats:
        """Deal a quantity of each cell equally to its vertices."""
        column = np.ascontiguousarray(per_cell, dtype=np.float64).reshape(-1, 1)
        return lumped(self.cells, column, len(self.points)).ravel()

    def mean(self, per_vertex: Floats) -> float:
        """Over the interface, by area."""
        return float(self.masses @ per_vertex) / self.area

    @cached_property
    def edge_lengths(self) -> Floats:
        """The lengths of each cell's edges: shape (J, 1) in 2d and (J, 3) in 3d."""
        if self.dim == 2:
            return self.measures[:, None]
        return edge_lengths(self.points, self.cells)

    @cached_property
    def tree(self) -> Tree:
        """The search tree over the cells."""
        return element_tree(self.points, self.cells)

    @property
    def has_tree(self) -> bool:
        return "tree" in vars(self)

    @cached_property
    def shares(self) -> dict[tuple[int, int], Any]:
        """This rank's, as `parts.py` keeps them: the searches of one step can use the same tree."""
        return {}
