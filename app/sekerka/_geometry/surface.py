"""A bare mesh of segments or triangles: all that a search for distances or crossings needs."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from sekerka._geometry.cells import edge_lengths, longest_edge, masses, measures
from sekerka._geometry.torus import Torus, near
from sekerka._geometry.tree import Tree, element_tree
from sekerka._geometry.unroll import Chart, Unrolled, unrolled
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import area_normals, lumped


@dataclass(frozen=True, eq=False)
class Surface:
    """Segments (d = 2) or triangles (d = 3), which need not enclose anything. Never modified.

    `points` is float64 of shape (K, d), and `cells` int64 of shape (J, d). The normal of a cell
    (q₁, q₂[, q₃]) is q₂ − q₁ turned anticlockwise, or (q₂ − q₁) × (q₃ − q₁).

    Every rank holds several whole interfaces. So what is kept for each vertex keeps nothing for
    each cell along the way.

    In a `torus`, a cell joins the nearest images of its points, as the `chart` has them.
    """

    points: Floats
    cells: Ints
    torus: Torus | None = field(default=None, kw_only=True)

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @cached_property
    def chart(self) -> Chart:
        return Chart.of(self.torus, self.points, self.cells)

    @property
    def charted(self) -> tuple[Floats, Ints]:
        """Points and cells for a kernel that takes each cell on its own."""
        if self.torus is None:
            return self.points, self.cells
        return self.chart.placed(self.points), self.chart.cells

    def corners(self, cells: Ints | slice) -> Floats:
        """The points of these cells, each near the cell's first."""
        points = self.points[self.cells[cells]]
        return near(self.torus, points, points[..., :1, :])

    def unrolled(self, margin: float | None = None) -> tuple["Surface", Unrolled]:
        """A plain surface for a search in the periodic box: see `unroll.unrolled`. It is kept."""
        assert self.torus is not None
        if (key := ("unrolled", margin)) not in self.shares:
            found = unrolled(self.torus, self.points, self.cells, margin)
            self.shares[key] = Surface(found.points, found.cells), found
        return self.shares[key]

    @cached_property
    def area_normals(self) -> Floats:
        """|σ| ν for each cell."""
        return area_normals(*self.charted)

    @cached_property
    def measures(self) -> Floats:
        """|σ|: the length or area of each cell."""
        return measures(*self.charted)

    @cached_property
    def area(self) -> float:
        """|Γ|."""
        return float(self.masses.sum())

    @cached_property
    def masses(self) -> Floats:
        """M: the lumped mass of each vertex."""
        return masses(*self.charted, self.cells, len(self.points))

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
        return edge_lengths(*self.charted)

    @property
    def longest_edge(self) -> float:
        return longest_edge(*self.charted)

    @cached_property
    def tree(self) -> Tree:
        """The search tree over the cells."""
        assert self.torus is None
        return element_tree(self.points, self.cells)

    @property
    def has_tree(self) -> bool:
        return "tree" in vars(self)

    def shed(self) -> None:
        """Forget the large things that it has worked out, before it is kept for a whole step."""
        for name in (
            "area_normals",
            "measures",
            "edge_lengths",
            "tree",
            "shares",
            "vertex_normals",
            "pieces",
        ):
            vars(self).pop(name, None)

    @cached_property
    def shares(self) -> dict[tuple[Any, ...], Any]:
        """What the searches of one step can use again, such as a rank's share and its tree."""
        return {}
