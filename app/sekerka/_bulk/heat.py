"""With a heat capacity, U is state. Here it is kept, and carried from one mesh to the next.

All integrals are lumped, as in the step's equations, and U stands for U − u_D.
"""

from dataclasses import dataclass, replace

import numpy as np

from sekerka._algebra import by_number, fetch
from sekerka._bulk.locate import interpolated
from sekerka._bulk.patch import Patch
from sekerka._bulk.space import Space
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.rays import is_inside
from sekerka._parallel import Comm, large, reduce, total
from sekerka_forms.kernel import Floats, Ints

_SIGNIFICANT = 2e-15  # of ‖U‖²: a smaller rise is rounding


@dataclass(frozen=True, eq=False)
class Nodes:
    """One rank's part of a mesh, as in `Space`, but with no MPI resources."""

    patch: Patch
    numbers: Ints
    masses: Floats
    held: Ints
    places: Ints  # the space's `nodes`

    @staticmethod
    def of(space: Space) -> "Nodes":
        assert space.masses is not None
        held = space.held[space.held < space.owned]
        return Nodes(space.patch, space.numbers, space.masses, held, space.nodes)

    @staticmethod
    def none(dim: int) -> "Nodes":
        patch = Patch(np.empty((0, dim)), np.empty((0, dim + 1), dtype=np.int32))
        nothing = np.empty(0, dtype=np.int64)
        return Nodes(patch, nothing, np.empty(0), nothing, nothing)

    @property
    def owned_points(self) -> Floats:
        return self.patch.points[: len(self.masses)]


@dataclass(frozen=True, eq=False)
class Heat:
    """`rows` has U at this rank's `nodes`, then its mean rate of change in each of the last two
    steps or fewer, the latest first.

    The rest is the same on all ranks: the `integrals` of the rows, ‖U‖², and as `unrest` the
    integral of the two rates' difference, in size. All methods with a `comm` are collective.
    """

    nodes: Nodes
    rows: Floats
    integrals: Floats
    square: float
    unrest: float = 0.0

    @staticmethod
    def of(comm: Comm, nodes: Nodes, rows: Floats) -> "Heat":
        change = abs(rows[1] - rows[2]) if len(rows) == 3 else 0.0
        # NumPy sums a row in pairs, which keeps the digits of a large melt's enthalpy.
        sums = [np.sum(nodes.masses * row) for row in (*rows, rows[0] ** 2, change)]
        *integrals, square, unrest = reduce(comm, np.array(sums)).tolist()
        return Heat(nodes, rows, np.array(integrals), square, unrest)

    def after(self, comm: Comm, values: Floats, dt: float) -> "Heat":
        rows = np.vstack([values, (values - self.rows[0]) / dt, self.rows[1:2]])
        return Heat.of(comm, self.nodes, rows)

    def at_rest(self) -> "Heat":
        return replace(self, rows=self.rows[:1], integrals=self.integrals[:1], unrest=0.0)

    def on(self, comm: Comm, nodes: Nodes) -> "Heat":
        """On another mesh, with the same integrals and no greater ‖U‖.

        Meshes share most of their points, so interpolation changes little, and smears nothing that
        both resolve. What it does change is taken back by a shift and a contraction to the mean.
        Where u is held, heat is not conserved, and it is a contraction to u_D alone.
        """
        if nodes is self.nodes:
            return self
        rows, masses = self._sampled(comm, nodes), nodes.masses
        rows[:, nodes.held] = 0
        mean, volume = 0.0, total(comm, masses.sum())
        if not total(comm, len(nodes.held)):
            rows += (self.integrals - Heat.of(comm, nodes, rows).integrals)[:, None] / volume
            mean = self.integrals[0] / volume
        spread = total(comm, np.sum(masses * (rows[0] - mean) ** 2))
        allowed = max(self.square - volume * mean**2, 0.0)
        if spread > allowed + _SIGNIFICANT * self.square:
            rows[0] = mean + np.sqrt(allowed / spread) * (rows[0] - mean)
        return Heat.of(comm, nodes, rows)

    def _sampled(self, comm: Comm, nodes: Nodes) -> Floats:
        values = np.array([fetch(comm, row, self.nodes.numbers) for row in self.rows])
        return interpolated(comm, self.nodes.patch, values, nodes.owned_points)

    def to_arrays(self, comm: Comm) -> dict[str, np.ndarray]:
        """The whole of it on rank 0, and no rows of it on the others."""
        nodes, masses = self.nodes, np.zeros(len(self.nodes.numbers))
        masses[: len(nodes.masses)] = nodes.masses  # the images of a point have none
        given = masses, nodes.patch.points, fetch(comm, self.rows.T, nodes.numbers)
        masses, points, values = by_number(comm, nodes.places, *given)
        parts = {
            "bulk_points": points,
            "bulk_cells": nodes.places[nodes.patch.cells],
            "bulk_masses": masses,
            "bulk_values": values,
        }
        return {
            name: np.concatenate(large(comm).gather(part) or [part[:0]])
            for name, part in parts.items()
        }

    @staticmethod
    def from_arrays(comm: Comm, arrays: dict[str, np.ndarray]) -> "Heat":
        """Rank 0 has all of it, until the first mesh is built."""
        points, rows = arrays["bulk_points"], np.ascontiguousarray(arrays["bulk_values"].T)
        nodes = Nodes.none(points.shape[1])
        if comm.rank == 0:
            patch = Patch(points, arrays["bulk_cells"].astype(np.int32))
            every = np.arange(len(points))
            nodes = Nodes(patch, every, arrays["bulk_masses"], nodes.held, every)
        return Heat.of(comm, nodes, rows[:, : len(nodes.masses)])


@dataclass(frozen=True, eq=False, kw_only=True)
class InitialHeat(Heat):
    """U before there is a mesh: `inside` the `front` and `outside`, with its exact integrals."""

    front: Front
    inside: float
    outside: float

    @staticmethod
    def in_volume(
        volume: float, front: Front, inside: float, outside: float, hollow: float = 0.0
    ) -> "InitialHeat":
        """So much of the front's volume is `hollow`, and no part of the domain's."""
        values = np.array([inside, outside])
        amounts = values * [front.volume - hollow, volume - front.volume + hollow]
        given = Nodes.none(front.dim), np.empty((1, 0)), amounts.sum(keepdims=True)
        return InitialHeat(
            *given, float(amounts @ values), front=front, inside=inside, outside=outside
        )

    def _sampled(self, comm: Comm, nodes: Nodes) -> Floats:
        """Each point has about the mean over the cube that its mass stands for."""
        points, front = nodes.owned_points, self.front
        if self.inside == self.outside or len(points) == 0:
            return np.full((1, len(points)), self.outside)
        sides = nodes.masses ** (1 / front.dim)
        depths = distances(front, points)[0] * np.where(is_inside(front, points), 1, -1)
        shares = np.clip(0.5 + depths / sides, 0, 1)
        return (self.outside + (self.inside - self.outside) * shares)[None]
