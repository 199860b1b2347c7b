"""Solve one step's equations: couple the meshes, iterate, and read off the solution."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Product
from sekerka._bulk.enrichment import enrich
from sekerka._bulk.potential import Potential
from sekerka._bulk.space import Space
from sekerka._coupling.matrix import coupling_matrix
from sekerka._errors import InputError, SimulationError, StepFailure
from sekerka._geometry.front import Front
from sekerka._parallel import Comm
from sekerka._solver.equations import Equations, Physics, Rule
from sekerka._solver.layout import Layout
from sekerka._solver.nonlinear import Iteration
from sekerka._solver.options import Options, reason
from sekerka._solver.presets import Presets
from sekerka._solver.settings import Settings
from sekerka._stopwatch import Stopwatch
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")

_CLOSING_ROUNDS = 8  # one will do, unless solver.tolerance is loose


@dataclass(frozen=True, eq=False)
class Solution:
    """The same on all ranks, but for `potential`, which is U − u_D.

    `swept` is s, `velocity` is f / (τ M), and `dissipation` is (∇U, ∇U).
    """

    front: Front
    swept: Floats
    velocity: Floats
    curvature: Floats
    dissipation: float
    potential: Potential
    bulk_dofs: int


class StepSolver:
    """Keeps between steps what can be kept. None of it changes a solution beyond the tolerance."""

    def __init__(self, comm: Comm, physics: Physics, settings: Settings, watch: Stopwatch) -> None:
        self._comm, self._physics, self._settings, self._stopwatch = comm, physics, settings, watch
        self.options = Options(settings.petsc)
        self._solvers = Presets(comm, settings, physics, self.options, watch)
        self._layout: Layout | None = None
        self._last: tuple[Space, Floats] | None = None
        self._has_solved = False
        self.poll: Callable[[], None] = lambda: None
        self.nonlinear_iterations = self.linear_iterations = 0

    def solve(self, rule: Rule, plain: Space, guess: Floats | None) -> Solution:
        """`guess` is for δX."""
        try:
            # An iterate that overflows is found and dealt with, so NumPy need not report it.
            with ExitStack() as cleanup, np.errstate(all="ignore"):
                with self._stopwatch("coupling"):
                    equations = self._couple(rule, plain, cleanup)
                with self._stopwatch("interface"):
                    solution = self._read(equations, self._iterate(equations, plain, guess), plain)
        except PETSc.Error as error:
            if self.options.user and not self._has_solved:
                raise InputError(f"solver.petsc: {reason(error)}") from None
            if self._comm.size > 1:
                raise  # it may be on this rank alone, and must then end the others
            raise SimulationError(f"the linear solver failed: {reason(error)}") from error
        if not self._has_solved and (unused := self.options.unused()) and self._comm.rank == 0:
            log.warning(f"solver.petsc: PETSc has not used {', '.join(unused)}")
        self._has_solved = True
        return solution

    def _couple(self, rule: Rule, plain: Space, cleanup: ExitStack) -> Equations:
        comm, front, space = self._comm, rule.geometry, plain
        if self._layout is None or not self._layout.fits(front):
            if self._layout is not None:
                self._layout.destroy()
            self._layout = Layout(comm, front)
        layout = self._layout
        if self._settings.enriched:
            space = enrich(comm, plain, front)
            cleanup.callback(space.stiffness.destroy)
        matrix = coupling_matrix(
            comm, front, space, layout.rows, len(layout.owned), exact=self._settings.exact
        )
        cleanup.callback(matrix.destroy)
        coupling = Product(matrix)
        cleanup.callback(coupling.destroy)
        equations = Equations(self._physics, rule, layout, space, coupling)
        cleanup.callback(equations.destroy)
        return equations

    def _iterate(self, equations: Equations, plain: Space, guess: Floats | None) -> Floats:
        settings, layout, dt = self._settings, equations.layout, equations.rule.dt
        x = np.zeros(equations.space.owned + layout.vectors[0])
        krylov = self._solvers.choose(plain.stiffness.getSize()[0], dt)
        iteration = Iteration(
            equations, krylov, settings.tolerance, settings.max_iterations, self.poll
        )
        krylov.iterations, equations.strength = 0, 1.0
        try:
            with krylov.working_on(equations):
                if settings.preset == "paper":
                    solved = iteration.lagged(x)
                    return iteration.newton(x) if solved is None else solved
                if self._last is not None and self._last[0] is plain:
                    x[: plain.owned] = dt * self._last[1]
                if guess is not None:
                    x[equations.space.owned :] = guess[layout.owned].ravel()
                return iteration.newton(x)
        except StepFailure:
            if not (krylov.has_given_up and self._solvers.fall_back(dt)):
                raise
        finally:
            self.nonlinear_iterations += iteration.count
            self.linear_iterations += krylov.iterations
        return self._iterate(equations, plain, guess)

    def _read(self, equations: Equations, x: Floats, plain: Space) -> Solution:
        comm, rule, layout, space = self._comm, equations.rule, equations.layout, equations.space
        if rule.conserving and self._physics.wall_value is None:
            x = self._close_volume(equations, x)
        potential = x[: space.owned] / rule.dt
        self._last = plain, potential[: plain.owned]
        columns = [equations.swept, equations.flux / equations.masses, equations.curvature]
        swept, advance, curvature = layout.replicate(np.column_stack(columns)).T
        varying = equations.varying / rule.dt
        return Solution(
            front=rule.start.moved_to(rule.start.points + equations.shifts),
            swept=swept.copy(),
            velocity=advance / rule.dt,
            curvature=curvature / rule.dt,
            dissipation=comm.allreduce(float(varying @ equations.stiffness(varying))),
            potential=Potential.from_coefficients(comm, space, potential),
            bulk_dofs=space.stiffness.getSize()[0],
        )

    def _close_volume(self, equations: Equations, x: Floats) -> Floats:
        """Solve the first equation, tested with 1, to rounding: Σ s = 0.

        The iteration leaves an error within the tolerance, which thousands of steps would add up.
        It is taken out by a uniform normal shift. A larger shift would hide a broken theorem.
        """
        end = equations.rule.start.moved_to(equations.rule.start.points + equations.shifts)
        normals, x = end.vertex_normals, x.copy()
        slope = float(end.masses @ np.einsum("kp,kp->k", normals, normals))
        for _ in range(_CLOSING_ROUNDS):
            excess = self._comm.allreduce(float(equations.swept.sum()))
            if not abs(excess) <= (10 * self._settings.tolerance + 1e-14) * slope:
                change = excess / equations.rule.start.volume
                raise StepFailure(f"the step changes the volume by {change:.1e} of itself")
            x[equations.space.owned :] -= excess / slope * normals[equations.layout.owned].ravel()
            equations.residual(x)
            if abs(excess) < 1e-9 * slope:  # what is left is of second order in the shift
                break
        return x

    def forget_mesh(self) -> None:
        self._last = None
        self._solvers.forget_mesh()

    def destroy(self) -> None:
        self._solvers.release()
        if self._layout is not None:
            self._layout.destroy()
        self._layout = self._last = None
        self.options.destroy()
