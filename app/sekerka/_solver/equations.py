"""The equations of one time step, for every scheme, with their derivative.

The unknowns are V = τ (U − u_D) and δX = X^(m+1) − X^m, both lengths. With s = W · δX the volumes
that the vertices sweep, and f = a s − c the flux that the time rule makes of them,

    A V − Iᵀ f                              = 0,
    W (I V + τ u_D + β f / M) + τ S X^(m+1) = 0.

The bracket is τ κ. A rank's vector is its entries of V, then those of δX.
"""

from dataclasses import dataclass

import numpy as np

from sekerka._algebra import Product
from sekerka._bulk.enrichment import plain_part
from sekerka._bulk.space import Space
from sekerka._geometry.front import Front
from sekerka._solver.layout import Layout
from sekerka_forms import normals, surface, sweep
from sekerka_forms.anisotropy import Anisotropy
from sekerka_forms.kernel import Floats


@dataclass(frozen=True, eq=False)
class Physics:
    """In scaled units: γ, the kinetic coefficient β, and u_D, or None for an insulated wall."""

    anisotropy: Anisotropy
    kinetic: float = 0.0
    wall_value: float | None = None

    def energy(self, front: Front) -> float:
        """|Γ|_γ."""
        return float(self.anisotropy(front.area_normals).sum())

    def free_energy(self, front: Front) -> float:
        """F = |Γ|_γ + u_D vol."""
        return self.energy(front) + (self.wall_value or 0.0) * front.volume


@dataclass(frozen=True, eq=False)
class Rule:
    """A step of length τ = `dt` from the interface `start`.

    The flux is f = `weight` · s − `carried`. If `conserving`, s holds ω^(m+½), and otherwise ω^m.
    The paper's schemes assemble on `start`. With a prediction Z of the new interface, all is
    assembled on Z instead, and the curvature term holds ω(Z).
    """

    start: Front
    dt: float
    conserving: bool
    prediction: Front | None = None
    weight: float = 1.0
    carried: Floats | None = None

    @property
    def geometry(self) -> Front:
        return self.prediction or self.start


class Equations:
    """`residual(x)` moves to the point x, and the other methods and attributes then hold there.

    The nonlinear terms see the interface X^m + θ δX. With θ = `strength` = 1 these are the step's
    equations, and with θ = 0 they are linear.
    """

    def __init__(
        self, physics: Physics, rule: Rule, layout: Layout, space: Space, coupling: Product
    ) -> None:
        self.physics, self.rule, self.layout = physics, rule, layout
        self.space, self.coupling = space, coupling
        self.stiffness, self.sweep = Product(space.stiffness), Product(layout.sweep)
        self.strength = 1.0
        gamma, geometry = physics.anisotropy, rule.geometry
        self.is_linear = gamma.has_constant_weights and not rule.conserving
        self._turns = rule.conserving and rule.prediction is None
        self._normals = geometry.area_normals[layout.elements]
        self.masses = geometry.masses[layout.owned]
        self.fixed_normals = layout.lump(self._normals)
        self._factors = surface.shape_factors(
            geometry.points, layout.cells, gamma.duals, gamma.parts(self._normals)
        )
        self._carried = 0.0 if rule.carried is None else rule.carried[layout.owned]

    def residual(self, x: Floats) -> Floats:
        physics, rule, layout = self.physics, self.rule, self.layout
        gamma, start, cells = physics.anisotropy, rule.start.points, layout.cells
        potential, own_shifts = x[: self.space.owned], x[self.space.owned :].reshape(-1, layout.dim)
        self.shifts = layout.replicate(own_shifts)
        self._seen = self.strength * self.shifts

        self._swept_normals, self.flux_normals = self._normals, self.fixed_normals
        if rule.conserving:
            self._swept_normals = normals.swept_normals(start, self._seen, cells)
            self.flux_normals = layout.lump(self._swept_normals)
        self.curvature_normals = self.flux_normals if self._turns else self.fixed_normals
        self.swept = sweep.swept_volumes(self.flux_normals, own_shifts)
        self.flux = rule.weight * self.swept - self._carried
        self._trace = self.coupling(potential)
        self.curvature = (
            self._trace
            + rule.dt * (physics.wall_value or 0.0)
            + physics.kinetic * self.flux / self.masses
        )

        self._new_normals = normals.area_normals(start + self._seen, cells)
        self._weights = gamma.weights(self._new_normals)
        self._tensions = surface.tensions(start + self.shifts, cells, gamma.duals, self._factors)
        tension = layout.assemble(np.einsum("jl,jlap->jap", self._weights, self._tensions))

        self.varying = self._without_constant(potential)
        bulk = self.stiffness(self.varying) - self.coupling.transposed(self.flux)
        interface = self.curvature[:, None] * self.curvature_normals + rule.dt * tension
        return np.concatenate([bulk, interface.ravel()])

    def linearise(self, *, lagged: bool = False) -> None:
        """Fill `layout.sweep` with ∂s/∂δX, and `layout.tangent` with the second equation's.

        If `lagged`, ω^(m+½) and the weights count as fixed: Newton's step is then the paper's.
        """
        rule, layout = self.rule, self.layout
        sweeps, tangents = sweep.sweep_matrices(self._swept_normals), self._stiffness(lagged)
        if rule.conserving and not lagged:
            turning = normals.swept_normal_derivatives(rule.start.points, self._seen, layout.cells)
            sweep.add_sweep_turning(sweeps, layout.cells, self._seen, turning)
            if self._turns:
                curvature = layout.spread(self.strength * self.curvature)
                sweep.add_curvature_turning(tangents, layout.cells, curvature, turning)
        if self.physics.kinetic:
            self._add_drag(tangents, self.physics.kinetic, self.curvature_normals, sweeps)
        layout.sweep.setValuesCOO(sweeps.ravel())
        layout.tangent.setValuesCOO(tangents.ravel())
        self._linearised_normals = self.curvature_normals

    def schur_elements(self, resistance: float) -> Floats:
        """Element matrices of τ S + a (β + `resistance`) W M⁻¹ Wᵀ."""
        matrices, sweeps = self._stiffness(lagged=False), sweep.sweep_matrices(self._normals)
        self._add_drag(matrices, self.physics.kinetic + resistance, self.fixed_normals, sweeps)
        return matrices

    def bulk_by_shifts(self, shifts: Floats) -> Floats:
        """The action of the derivative's upper right block, −a Iᵀ ∂s/∂δX."""
        return self.coupling.transposed(-self.rule.weight * self.sweep(shifts))

    def interface_by_potential(self, potential: Floats) -> Floats:
        """The action of its lower left block, W I."""
        return (self._linearised_normals * self.coupling(potential)[:, None]).ravel()

    def _without_constant(self, potential: Floats) -> Floats:
        """With an insulated wall A ignores constants, but its rounding would swamp a long step."""
        if self.physics.wall_value is not None:
            return potential
        varying, layout = potential.copy(), self.layout
        mean = layout.comm.allreduce(float(self._trace.sum())) / layout.scalars[1]
        varying[: plain_part(self.space).owned] -= mean
        return varying

    def _stiffness(self, lagged: bool) -> Floats:
        gamma, dt = self.physics.anisotropy, self.rule.dt
        matrices = surface.stiffness(gamma.duals, self._factors, dt * self._weights)
        if not (lagged or gamma.has_constant_weights):
            matrices += surface.weight_stiffness(
                dt * self.strength * self._tensions,
                gamma.weight_gradients(self._new_normals),
                normals.normal_derivatives(self.rule.start.points + self._seen, self.layout.cells),
            )
        return matrices

    def _add_drag(self, matrices: Floats, beta: float, weighted: Floats, sweeps: Floats) -> None:
        directions = self.layout.spread(beta * self.rule.weight * weighted / self.masses[:, None])
        sweep.add_drag(matrices, self.layout.cells, directions, sweeps)

    def destroy(self) -> None:
        self.stiffness.destroy()
        self.sweep.destroy()
