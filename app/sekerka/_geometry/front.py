"""The polyhedral interface Γ and its elementary geometry."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sekerka._geometry.tree import Tree, element_tree
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.normals import area_normals

# The cached properties that do not depend on the points.
_UNMOVED = ("identities", "component_of_vertex", "component_of_cell")


@dataclass(frozen=True, eq=False)
class Front:
    """Closed polygons (d = 2) or closed triangulated surfaces (d = 3). Never modified in place.

    `points` is float64 of shape (K, d), and `cells` int64 of shape (J, d). The normal of a cell
    (q₁, q₂[, q₃]) is q₂ − q₁ turned anticlockwise, or (q₂ − q₁) × (q₃ − q₁), and points out of the
    enclosed phase: so an outer curve runs clockwise. `labels`, int64 of shape (K,), gives each
    vertex the identity of its connected component. Labels need not be consecutive.
    """

    points: Floats
    cells: Ints
    labels: Ints

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    def moved_to(self, points: Floats) -> "Front":
        """The same mesh on other points. It shares `cells` and `labels` with this one."""
        moved = Front(points, self.cells, self.labels)
        vars(moved).update((name, vars(self)[name]) for name in _UNMOVED if name in vars(self))
        return moved

    @cached_property
    def area_normals(self) -> Floats:
        """|σ| ν for each cell."""
        return area_normals(self.points, self.cells)

    @cached_property
    def measures(self) -> Floats:
        """|σ|: the length or area of each cell."""
        return np.sqrt(np.einsum("ji,ji->j", self.area_normals, self.area_normals))

    @cached_property
    def area(self) -> float:
        """|Γ|."""
        return float(self.measures.sum())

    @cached_property
    def masses(self) -> Floats:
        """M: the lumped mass of each vertex."""
        return self.lump(self.measures)

    @cached_property
    def vertex_normals(self) -> Floats:
        """ω, of shape (K, d). M ω is the gradient of the volume. Its length is at most 1."""
        return _lump(self.cells, self.area_normals, len(self.points)) / self.masses[:, None]

    def lump(self, per_cell: Floats) -> Floats:
        """Deal a quantity of each cell equally to its vertices."""
        column = np.ascontiguousarray(per_cell, dtype=np.float64).reshape(-1, 1)
        return _lump(self.cells, column, len(self.points)).ravel()

    @cached_property
    def identities(self) -> Ints:
        """The labels that occur, ascending. Arrays with a row per component follow this order."""
        return np.flatnonzero(np.bincount(self.labels))

    @cached_property
    def component_of_vertex(self) -> Ints:
        """For each vertex, the position of its label in `identities`."""
        return np.searchsorted(self.identities, self.labels)

    @cached_property
    def component_of_cell(self) -> Ints:
        return self.component_of_vertex[self.cells[:, 0]]

    @cached_property
    def areas(self) -> Floats:
        """|Γ| of each component."""
        return np.bincount(self.component_of_cell, self.measures)

    @cached_property
    def _cones(self) -> tuple[Floats, Floats]:
        """An apex in each component, and the signed volume of the cone over each cell.

        An apex nearby keeps the digits of a small component that lies far from the origin.
        """
        apexes = np.empty((len(self.identities), self.dim))
        apexes[self.component_of_vertex] = self.points
        offsets = self.points[self.cells[:, 0]] - apexes[self.component_of_cell]
        return apexes, np.einsum("ji,ji->j", offsets, self.area_normals) / self.dim

    @cached_property
    def volumes(self) -> Floats:
        """The volume within each component: negative for a hole."""
        return np.bincount(self.component_of_cell, self._cones[1], len(self.identities))

    @cached_property
    def volume(self) -> float:
        """vol(Ω₋)."""
        return float(self.volumes.sum())

    @cached_property
    def radii(self) -> Floats:
        """The radius of the disc or ball with each component's volume."""
        unit_ball = np.pi if self.dim == 2 else 4 * np.pi / 3
        return (np.abs(self.volumes) / unit_ball) ** (1 / self.dim)

    @property
    def centroids(self) -> Floats:
        """The centroid of the region within each component."""
        apexes, cones = self._cones
        owner = self.component_of_cell
        arms = (self.points[self.cells] - apexes[owner][:, None]).sum(axis=1) / (self.dim + 1)
        moments = np.column_stack([np.bincount(owner, cones * arm) for arm in arms.T])
        return apexes + moments / self.volumes[:, None]

    @property
    def euler_characteristic(self) -> int:
        """χ(Γ): 2 − 2 g for each surface of genus g, and 0 for curves."""
        return len(self.points) - len(self.cells) // (self.dim - 1)

    @cached_property
    def edge_lengths(self) -> Floats:
        """The lengths of each cell's edges: shape (J, 1) in 2d and (J, 3) in 3d."""
        if self.dim == 2:
            return self.measures[:, None]
        corners = self.points[self.cells]
        edges = corners - np.roll(corners, -1, axis=1)
        return np.sqrt(np.einsum("jki,jki->jk", edges, edges))

    @cached_property
    def tree(self) -> Tree:
        """The search tree over the cells."""
        return element_tree(self.points, self.cells)


@kernel
def _lump(cells: Ints, per_cell: Floats, count: int) -> Floats:
    sums = np.zeros((count, per_cell.shape[1]))
    for j in range(len(cells)):
        for a in range(cells.shape[1]):
            for i in range(per_cell.shape[1]):
                sums[cells[j, a], i] += per_cell[j, i] / cells.shape[1]
    return sums
