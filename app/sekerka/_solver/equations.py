"""The equations of one time step, for every scheme.

The unknowns are V = τ (U − u_D) and δX = X^(m+1) − X^m, both lengths. With s = W · δX the volumes
that the vertices sweep, f = a s − c the flux that the time rule makes of them, and b the load of
the sources,

    A V + ϑ m (a (V / τ − U^m) − c_U) − Iᵀ f − b                                = 0,
    W (I V + τ u_D + (β + β_k) f / M) + τ S X^(m+1) + τ g + ρ M P (X^(m+1) − Z) = 0.

The second term is the heat that the bulk takes up, by the same rule in time. The mass m is lumped
at the mesh's own points, so an enriched space gives its extra unknowns none.

The bracket is τ κ, and g is the gradient of the wall's energy. A coordinate that the wall holds has
δX = 0, and its row of the second equation is dropped.

The paper has β_k = ρ = 0. In the fast variant, β_k is the resistance that the bulk mesh misses at
the kink of U and round a small body, and ρ is a drag along the interface, onto which P projects. It
holds the vertices to the interface Z on which all is assembled: were they held to X^m, the step
would be of first order.

A rank's vector is its entries of V, then those of δX.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sekerka._algebra import Product
from sekerka._bulk.enrichment import plain_part
from sekerka._bulk.space import Space
from sekerka._solver.diffusion import Diffusion
from sekerka._solver.layout import Layout
from sekerka._solver.rule import Physics, Rule
from sekerka._solver.storage import Storage, Uptake
from sekerka_forms import normals, surface, sweep
from sekerka_forms.kernel import Floats

_SWELL = 1e-6  # a shift that is small beside any element


@dataclass(eq=False, slots=True)
class Iterate:
    """The terms of the equations at one point `x`.

    The nonlinear ones see the interface X^m + θ δX. With θ = `strength` = 1 they are the step's,
    and with θ = 0 they are linear. Only `shifts` is for all vertices, and the rest this rank's.
    """

    x: Floats
    strength: float
    residual: Floats
    shifts: Floats  # δX
    swept: Floats  # s
    flux: Floats  # f
    curvature: Floats  # τ κ
    dissipation: float  # this rank's part of V · A V + Σ β_k f² / M
    swept_normals: Floats  # |σ| ν^(m+½), by element
    flux_normals: Floats  # the W in s
    curvature_normals: Floats  # the W of the second equation
    new_normals: Floats  # |σ| ν^(m+1), by element, where the weights depend on it
    weights: Floats  # w_ℓ
    tensions: Floats  # S X^(m+1), by element and matrix, without the weights

    @property
    def motion(self) -> float:
        """The root mean square of δX."""
        return float(np.sqrt(np.vdot(self.shifts, self.shifts) / len(self.shifts)))


class Equations:
    def __init__(
        self,
        physics: Physics,
        rule: Rule,
        layout: Layout,
        space: Space,
        coupling: Product,
        load: Floats | None = None,
        kinks: Floats | None = None,
        drag: float = 0.0,
    ) -> None:
        """`load` is b, `kinks` is β_k for all vertices, and `drag` is ρ."""
        self.physics, self.rule, self.layout = physics, rule, layout
        self.space, self.coupling, self._load = space, coupling, load
        self.stiffness = Diffusion(space, layout, is_insulated=physics.wall_value is None)
        gamma, geometry = physics.anisotropy, rule.geometry
        self.is_linear = gamma.has_constant_weights and not rule.conserving
        self.turns = rule.conserving and rule.prediction is None
        self.normals = geometry.area_normals[layout.elements]
        self.masses = geometry.masses[layout.owned]
        self.factors = surface.shape_factors(
            geometry.points, layout.cells, gamma.duals, gamma.parts(self.normals)
        )
        self.duals = gamma.duals_on(self.normals)
        self.free = rule.start.free[layout.owned] if rule.start.is_open else None
        self.kinks, self.drag = 0.0 if kinks is None else kinks[layout.owned], drag
        self.kinetic = physics.kinetic + self.kinks
        self.has_kinks = kinks is not None and space is plain_part(space)
        self.has_kinetics = kinks is not None or physics.kinetic > 0
        self._unit_weights = np.ones((len(self.normals), len(gamma.matrices)))
        self._foreseen = (geometry.points - rule.start.points)[layout.owned]
        self._carried = None if rule.carried is None else rule.carried[layout.owned]
        self.storage = None if rule.heat is None else Storage(physics.capacity, rule, space.owned)

    @cached_property
    def fixed_normals(self) -> Floats:
        """W on the interface where all is assembled."""
        return self._along_wall(self.layout.lump(self.normals))

    @cached_property
    def drags(self) -> Floats:
        """ρ M P, for each vertex of this rank."""
        return sweep.sliding_drags(self.fixed_normals, self.drag * self.masses)

    @cached_property
    def fixed_stiffness(self) -> Floats:
        """The element matrices of τ S, if all weights are 1."""
        return surface.stiffness(self.duals, self.factors, self.rule.dt * self._unit_weights)

    @cached_property
    def bends(self) -> Floats:
        """For each vertex of this rank, the mean 1 / R of its component."""
        front = self.rule.geometry
        swollen = front.moved_to(front.points + _SWELL * front.vertex_normals)
        bends = abs(swollen.areas / front.areas - 1) / (_SWELL * (front.dim - 1))
        return bends[front.component_of_vertex[self.layout.owned]]

    def at(self, x: Floats, strength: float = 1.0) -> Iterate:
        physics, rule, layout = self.physics, self.rule, self.layout
        gamma, start, cells = physics.anisotropy, rule.start.points, layout.cells
        potential, own_shifts = x[: self.space.owned], x[self.space.owned :].reshape(-1, layout.dim)
        own_shifts = self._along_wall(own_shifts)
        shifts = layout.replicate(own_shifts)
        seen = shifts if strength == 1 else strength * shifts

        if rule.conserving:
            swept_normals = normals.swept_normals(start, seen, cells)
            flux_normals = self._along_wall(layout.lump(swept_normals))
        else:
            swept_normals, flux_normals = self.normals, self.fixed_normals
        curvature_normals = flux_normals if self.turns else self.fixed_normals
        swept = sweep.swept_volumes(flux_normals, own_shifts)
        flux = swept if self._carried is None else rule.weight * swept - self._carried

        curvature = self.coupling(potential)
        bulk, dissipation = self.stiffness.flow(potential, curvature)
        if physics.wall_value:
            curvature += rule.dt * physics.wall_value
        if self.has_kinetics:
            curvature += self.kinetic * flux / self.masses
            dissipation += float((self.kinks * flux) @ (flux / self.masses))

        new_normals, weights = self.normals, self._unit_weights
        if not gamma.has_constant_weights:
            new_normals = normals.area_normals(start + seen, cells)
            weights = gamma.weights(new_normals)
        tensions = surface.tensions(start + shifts, cells, self.duals, self.factors)
        tension = layout.assemble(tensions, weights)
        if physics.wetting is not None:
            pulled = start + rule.wall_instant * shifts
            tension += physics.wall_forces(rule.start, pulled)[layout.owned]

        bulk -= self.coupling.transposed(flux)
        if self._load is not None:
            bulk -= self._load
        if self.storage is not None:
            bulk += self.storage.term(potential)
        interface = curvature[:, None] * curvature_normals + rule.dt * self._along_wall(tension)
        if self.drag:
            interface += np.einsum("kpq,kq->kp", self.drags, own_shifts - self._foreseen)
        return Iterate(
            x,
            strength,
            np.concatenate([bulk, interface.ravel()]),
            shifts,
            swept,
            flux,
            curvature,
            dissipation,
            swept_normals,
            flux_normals,
            curvature_normals,
            new_normals,
            weights,
            tensions,
        )

    def uptake(self, at: Iterate) -> Uptake:
        """Collective."""
        return Uptake() if self.storage is None else self.storage.total(self.layout.comm, at.x)

    def _along_wall(self, vectors: Floats) -> Floats:
        return vectors if self.free is None else vectors * self.free

    def destroy(self) -> None:
        self.stiffness.destroy()
