"""A solved potential U, kept as plain arrays, so that a stored state holds no MPI resources."""

from dataclasses import dataclass, replace
from typing import Any

import dolfinx
import numpy as np

from sekerka._algebra import by_number, fetch
from sekerka._bulk.distribute import create_mesh
from sekerka._bulk.space import Space
from sekerka._parallel import Comm
from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True, eq=False)
class Potential:
    """`values` belong to the mesh's `points`, then to the `cut_points` of an enriched space, which
    has `pieces` in place of the cells `replaced`. A point p stands for `origin` + `length` p.

    A phase that does not conduct has no potential: its values are NaN, and it has no cells.
    """

    comm: Comm
    points: Floats
    cells: Ints
    numbers: Ints
    values: Floats
    cut_points: Floats
    replaced: Ints
    pieces: Ints
    origin: Floats | float = 0.0
    length: float = 1.0

    @staticmethod
    def from_coefficients(comm: Comm, space: Space, owned: Floats) -> "Potential":
        values, replaced, pieces = space.pieces(fetch(comm, owned, space.numbers))
        plain, points, cells = space.plain, space.plain.patch.points, space.plain.patch.cells
        cut_points = space.patch.points[len(points) :].copy()
        return Potential(comm, points, cells, plain.nodes, values, cut_points, replaced, pieces)

    @staticmethod
    def elsewhere(comm: Comm, dim: int) -> "Potential":
        """For a rank that holds no part of the mesh."""
        points, cells = np.empty((0, dim)), np.empty((0, dim + 1), dtype=np.int32)
        nothing = np.empty(0, dtype=np.int64)
        return Potential(comm, points, cells, nothing, np.empty(0), points, nothing, cells)

    def in_units(self, origin: Floats, length: float, unit: float, offset: float) -> "Potential":
        return replace(self, origin=origin, length=length, values=unit * self.values + offset)

    def nodes(self) -> Floats:
        """The points to which `values` belong."""
        return self.origin + self.length * np.vstack([self.points, self.cut_points])

    def piece(self) -> tuple[Floats, Ints, Floats]:
        """This rank's points, cells (split at the kink), and values."""
        cells = np.vstack([np.delete(self.cells, self.replaced, axis=0), self.pieces])
        nodes = self.nodes()
        if (is_known := ~np.isnan(self.values)).all():
            return nodes, cells, self.values
        numbers = (np.cumsum(is_known) - 1).astype(cells.dtype)
        return nodes[is_known], numbers[cells], self.values[is_known]

    def function(self) -> Any:
        """U at the mesh's vertices, as a DOLFINx function on a mesh of its own. Collective."""
        values = self.values[: len(self.points)]
        given = self.nodes()[: len(values)], np.where(np.isnan(values), -np.inf, values)
        points, values = by_number(self.comm, self.numbers, *given)
        values[values == -np.inf] = np.nan
        mesh = create_mesh(self.comm, points, self.numbers[self.cells])
        function = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", 1)), name="u")
        at_nodes = fetch(self.comm, values, mesh.geometry.input_global_indices)
        function.x.array[function.function_space.dofmap.list] = at_nodes[mesh.geometry.dofmaps[0]]
        return function
