"""Diffusion in the bulk within one step. Its unknown is V = τ (U − u_D), and its equation

    A V + ϑ m (a (V / τ − U^m) − c_U) − Iᵀ f − b = 0.

The second term is the heat that the bulk takes up, by the step's rule in time. The mass m is lumped
at the mesh's own points, so an enriched space gives its extra unknowns none. b is the load of the
sources. The pressure on the interface is I V + τ u_D.
"""

from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Product, flattened, set_diagonal
from sekerka._bulk.enrichment import enrich
from sekerka._bulk.nearby import Reached, reached_by
from sekerka._bulk.potential import Potential
from sekerka._bulk.space import Space
from sekerka._coupling.exact import exact_coupling
from sekerka._coupling.lumped import lumped_coupling
from sekerka._coupling.matrix import Coupling, couple
from sekerka._coupling.points import Probes
from sekerka._equations.flow import Flow
from sekerka._equations.frame import Frame
from sekerka._equations.scales import Scales
from sekerka._equations.series import SeriesMatrix
from sekerka._equations.terms import Kinetics
from sekerka._equations.volumes import KeptVolumes, Uptake
from sekerka._geometry.regions import Contrast
from sekerka._geometry.torus import wrapped
from sekerka._parallel import reduce, total
from sekerka_forms.bend import bend_resistances
from sekerka_forms.kernel import Floats


class BulkMesh(NamedTuple):
    """A mesh's `plain` space, and what a step makes of it. `missed` is as in `Variant`."""

    plain: Space
    cell_size: float
    exact: bool = True
    enriched: bool = False
    missed: float = 0.0


class BulkFlow(Flow):
    """For equal conductivities.

    `terms` has the resistance β_k that the mesh misses, at the kink of U and round a small body,
    as it acts like kinetics. `storage` is the heat term's derivative by V.
    """

    mean_conductivity = 1.0
    jitter = 0.0  # by which rounding alone may move the interface

    def __init__(
        self,
        frame: Frame,
        mesh: BulkMesh,
        wall_value: float | None,
        capacity: float,
        contrast: Contrast | None,
    ) -> None:
        super().__init__()
        self.frame, self.mesh, self.comm, rule = frame, mesh, frame.local.comm, frame.rule
        self.wall_value, self.capacity, self.contrast = wall_value, capacity, contrast
        with ExitStack() as made:
            reached = reached_by(mesh.plain.patch, rule.geometry, frame.local.rows)
            self.space = space = self._space(reached)
            self.size, self.is_enriched = space.owned, space is not mesh.plain
            if self.is_enriched:
                made.callback(space.stiffness.destroy)
            matrix, kinks = self._couple(reached)
            self.coupling, self.stiffness = Product(matrix), Product(space.stiffness)
            for thing in matrix, self.coupling, self.stiffness:
                made.callback(thing.destroy)
            self.push(made.pop_all())
        if mesh.missed:
            self.terms = (Kinetics(mesh.missed * (kinks + self._bends())),)
        self._load = np.zeros(self.size)
        if rule.sources is not None:
            self._probes = Probes(
                self.comm, wrapped(rule.start.torus, rule.sources.points), mesh.plain.patch
            )
            self._feed(rule.sources.flux)
        self.storage: Floats | None = None
        if (heat := rule.heat) is not None:
            self._capacities = capacity * heat.nodes.masses
            self._past = 0.0 if rule.past is None else np.einsum("s,si", rule.past, heat.rows[1:])
            self.storage = np.zeros(self.size)
            self.storage[: mesh.plain.owned] = rule.weight * self._capacities / rule.dt
        self.volumes, self.identity = self._kept_volumes(), space

    @property
    def in_bulk(self) -> "BulkFlow":
        return self

    def pressure(self, potential: Floats) -> Floats:
        return self.coupling(potential) + self.frame.rule.dt * (self.wall_value or 0.0)

    def action(self, y: Floats) -> Floats:
        return self.stiffness(y) if self.storage is None else self.stiffness(y) + self.storage * y

    def assembled(self) -> PETSc.Mat:
        matrix = flattened(self.space.stiffness)
        if self.storage is not None:
            set_diagonal(matrix, matrix, self.storage)
        return matrix

    def potential(self, y: Floats) -> tuple[Potential, float]:
        rule, coefficients = self.frame.rule, y[: self.size] / self.frame.rule.dt
        found = Potential.from_coefficients(self.comm, self.space, coefficients)
        if rule.sources is None:
            return found, 0.0
        return found, float(rule.sources.swept @ self._at_sources(found.values, coefficients))

    def residual(self, potential: Floats, flux: Floats) -> tuple[Floats, Floats, float]:
        rule, trace = self.frame.rule, self.coupling(potential)
        rows, dissipation = self._diffusion(potential, trace)
        rows -= self.coupling.transposed(flux)
        if rule.sources is not None:
            rows -= self._load
        if self.storage is not None:
            change = rule.weight * self._warming(potential) - self._past
            rows[: len(change)] += self._capacities * change
        return rows, trace + rule.dt * (self.wall_value or 0.0), dissipation

    def uptake(self, potential: Floats) -> Uptake:
        if self.storage is None:
            return Uptake()
        heat = np.sum(self._capacities * self._warming(potential))
        own = np.array([heat, self._capacities.sum() / self.frame.rule.dt])
        return Uptake(*reduce(self.comm, own).tolist())

    def _at_sources(self, values: Floats, coefficients: Floats) -> Floats:
        """The function that has these `values` on the patch, and these `coefficients`."""
        return self._probes.read(values)

    def as_guess(self, potential: Floats) -> Floats:
        """What is of use in that of an earlier step."""
        return potential

    def scales(self, kinetic: float) -> Scales:
        return Scales(self.frame.rule.dt, self.capacity, kinetic, self.size)

    def swelling(self) -> Floats | float:
        """What τ S adds to that resistance, in the bulk's block."""
        return 0.0

    def stand_in(self) -> SeriesMatrix | None:
        """For A on the plain mesh, if its own block is none."""
        return None

    def _space(self, reached: Reached) -> Space:
        plain = self.mesh.plain
        return enrich(self.comm, plain, reached.front) if self.mesh.enriched else plain

    def _couple(self, reached: Reached) -> Coupling:
        frame, space, front = self.frame, self.space, self.frame.rule.geometry
        if self.mesh.exact:
            traces = reached.in_whole(exact_coupling(reached.front, space.patch, space.candidates))
        else:
            traces = lumped_coupling(self.comm, front, space.patch)
        masses = frame.masses if frame.layer is None else None
        return couple(frame.local, front, frame.geometry, space, traces, masses)

    def _bends(self) -> Floats:
        """For each vertex, the resistance that the space misses in its component's own field."""
        front, owned = self.frame.rule.geometry, self.frame.local.owned
        missed = bend_resistances(front.dim, front.radii, self.mesh.cell_size, self.is_enriched)
        return missed[front.component_of_vertex[owned]]

    def _feed(self, strengths: Floats) -> None:
        self._load[: self.mesh.plain.owned] = self._probes.load(self.mesh.plain, strengths)

    def _kept_volumes(self) -> KeptVolumes:
        """Within an insulated wall the whole, but for the heat that the bulk takes up."""
        volumes = KeptVolumes(self.frame, np.array([self.wall_value is None]))
        if self.frame.layer is not None:
            volumes.balance_past()
        return volumes

    def _diffusion(self, potential: Floats, trace: Floats) -> tuple[Floats, float]:
        """A V, and this rank's part of V · A V.

        In a long step V is large, and nearly constant. A ignores such a constant, but its rounding
        would swamp the step. So it is taken out first.
        """
        varying = potential.copy()
        varying[: self.mesh.plain.owned] -= self._level(trace)
        product = self.stiffness(varying)
        return product, float(np.einsum("i,i->", varying, product))

    def _level(self, trace: Floats) -> float:
        is_insulated = self.wall_value is None
        return total(self.comm, trace.sum()) / self.frame.local.total if is_insulated else 0.0

    def _warming(self, potential: Floats) -> Floats:
        rule = self.frame.rule
        assert rule.heat is not None
        return potential[: len(self._capacities)] / rule.dt - rule.heat.rows[0]
