"""The derivative of a step's equations:

    [ A + a ϑ m / τ    −a Iᵀ ∂s/∂δX ]
    [ W I              T            ]

T, the second equation's by δX, is τ S and what the turning of W, kinetics, drag and wall add.
"""

import numpy as np
from petsc4py import PETSc

from sekerka._geometry.cells import touching
from sekerka._geometry.rim import outer_normals
from sekerka._solver.equations import Equations, Iterate
from sekerka_forms import normals, surface, sweep
from sekerka_forms.kernel import Floats
from sekerka_forms.wetting import cover_hessians


class Derivative:
    """Making one fills `layout.sweep` with ∂s/∂δX and `layout.tangent` with T, so only the latest
    is whole. If `lagged`, ω^(m+½) and the weights count as fixed: Newton's step is the paper's.
    """

    def __init__(self, equations: Equations, at: Iterate, *, lagged: bool = False) -> None:
        self.equations, self.at = equations, at
        rule, layout = equations.rule, equations.layout
        sweeps, tangents = sweep.sweep_matrices(at.swept_normals), self._stiffness(lagged)
        if rule.conserving and not lagged:
            seen = at.strength * at.shifts
            turning = normals.swept_normal_derivatives(rule.start.points, seen, layout.cells)
            sweep.add_sweep_turning(sweeps, layout.cells, seen, turning)
            if equations.turns:
                curvature = layout.spread(at.strength * at.curvature)
                sweep.add_curvature_turning(tangents, layout.cells, curvature, turning)
        if equations.has_kinetics:
            self._add_drag(tangents, equations.kinetic, at.curvature_normals, sweeps)
        if equations.free is not None:
            self._add_wetting(tangents)
            self._hold(tangents)
            sweeps *= rule.start.free[layout.cells][:, None]
        layout.fill(layout.sweep.matrix, sweeps)
        layout.fill(layout.tangent, tangents, self._sliding())

    def bulk_by_potential(self, potential: Floats) -> Floats:
        """The action of the upper left block, where there is a heat capacity."""
        equations = self.equations
        assert equations.storage is not None
        return equations.stiffness.product(potential) + equations.storage.diagonal * potential

    def bulk_by_shifts(self, shifts: Floats) -> Floats:
        """The action of the upper right block."""
        equations = self.equations
        return equations.coupling.transposed(
            -equations.rule.weight * equations.layout.sweep(shifts)
        )

    def interface_by_potential(self, potential: Floats) -> Floats:
        """The action of the lower left block."""
        return (self.at.curvature_normals * self.equations.coupling(potential)[:, None]).ravel()

    def fill_resisted(self, block: PETSc.Mat, resistance: Floats | float) -> None:
        """Set a copy of `layout.tangent` to τ S + a (β + β_k + `resistance`) W M⁻¹ Wᵀ + ρ M P."""
        equations, matrices = self.equations, self._stiffness(lagged=False)
        by_cell, weighted = equations.normals, equations.fixed_normals
        if equations.physics.kinetic and equations.turns:
            # β may dwarf τ S, and must then act along the very same W.
            by_cell, weighted = self.at.swept_normals, self.at.curvature_normals
        beta = equations.kinetic + resistance
        self._add_drag(matrices, beta, weighted, sweep.sweep_matrices(by_cell))
        if equations.free is not None:
            self._hold(matrices)
        equations.layout.fill(block, matrices, self._sliding())

    def _sliding(self) -> Floats | None:
        return self.equations.drags if self.equations.drag else None

    def _stiffness(self, lagged: bool) -> Floats:
        equations, at = self.equations, self.at
        gamma, rule = equations.physics.anisotropy, equations.rule
        if gamma.has_constant_weights:
            return equations.fixed_stiffness.copy()
        matrices = surface.stiffness(equations.duals, equations.factors, rule.dt * at.weights)
        if not lagged:
            seen = rule.start.points + at.strength * at.shifts
            matrices += surface.weight_stiffness(
                rule.dt * at.strength * at.tensions,
                gamma.weight_gradients(at.new_normals),
                normals.normal_derivatives(seen, equations.layout.cells),
            )
        return matrices

    def _add_wetting(self, matrices: Floats) -> None:
        equations, rule = self.equations, self.equations.rule
        if equations.physics.wetting is None or rule.start.dim == 2:
            return
        rim, rows = rule.start.rim, np.full(len(rule.start.cells), -1)
        rows[equations.layout.elements] = np.arange(len(matrices))
        mine = rows[rim.cells] >= 0
        scales = rule.dt * rule.wall_instant * equations.physics.wetting[rim.sides[mine]]
        walls = scales[:, None] * outer_normals(3)[rim.sides[mine]]
        np.subtract.at(matrices, rows[rim.cells[mine]], cover_hessians(walls, rim.corners[mine]))

    def _hold(self, matrices: Floats) -> None:
        """Of the rows and columns of coordinates that the wall holds, leave only a diagonal."""
        start, cells = self.equations.rule.start, self.equations.layout.cells
        near = np.flatnonzero(touching(cells, start.sides > 0))
        free, size = start.free[cells[near]].reshape(len(near), start.dim**2), start.dim**2
        held = free[:, :, None] * matrices[near].reshape(-1, size, size) * free[:, None]
        held[:, range(size), range(size)] += self.equations.rule.dt * (1 - free)
        matrices[near] = held.reshape(-1, *matrices.shape[1:])

    def _add_drag(
        self, matrices: Floats, beta: Floats | float, weighted: Floats, sweeps: Floats
    ) -> None:
        equations, layout = self.equations, self.equations.layout
        scale = beta * equations.rule.weight / equations.masses
        sweep.add_drag(matrices, layout.cells, layout.spread(scale[:, None] * weighted), sweeps)
