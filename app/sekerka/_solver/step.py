"""Solve one step's equations: couple the meshes, iterate, and read off the solution."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from sekerka._bulk.heat import Heat
from sekerka._bulk.potential import Potential
from sekerka._bulk.space import Space
from sekerka._equations.bulk_flow import BulkMesh
from sekerka._equations.equations import Equations, Iterate
from sekerka._equations.frame import Frame
from sekerka._equations.physics import Physics
from sekerka._equations.rule import Rule
from sekerka._errors import InputError, SimulationError, StepFailure
from sekerka._geometry.front import Front
from sekerka._interface.local import LocalInterface
from sekerka._parallel import Comm, reduce
from sekerka._solver.guess import Guess, Guesser
from sekerka._solver.nonlinear import Iteration
from sekerka._solver.options import Options, reason
from sekerka._solver.presets import Presets
from sekerka._solver.settings import Settings
from sekerka._stopwatch import Stopwatch
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")


class SolverChanged(StepFailure):
    """The linear solver has given up, and another one has taken its place."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The same on all ranks, but for `potential` and `heat`, which have U − u_D.

    `swept` is s, or what it would be without a scaffold, and `velocity` is f / (τ M). The
    transport's `dissipation` is (c ∇U, ∇U) + B ‖∇_s κ‖², and that of kinetics is `friction`.
    `supplied` is Σ s (U − u_D) over the rule's sources: the energy that they hand over.
    """

    front: Front
    swept: Floats
    velocity: Floats
    curvature: Floats
    dissipation: float
    friction: float
    supplied: float
    bulk_dofs: int
    potential: Potential | None
    heat: Heat | None = None


class StepSolver:
    """Keeps between steps what can be kept. None of it changes a solution beyond the tolerance."""

    def __init__(
        self,
        comm: Comm,
        physics: Physics,
        settings: Settings,
        cell_size: float,
        options: Options,
        watch: Stopwatch,
    ) -> None:
        self._comm, self._physics, self._settings, self._stopwatch = comm, physics, settings, watch
        self._options, self._guesser, self._cell_size = options, Guesser(), cell_size
        self._solvers = Presets(comm, settings, physics, options, watch)
        self.nonlinear_iterations = self.linear_iterations = 0

    def solve(
        self,
        rule: Rule,
        local: LocalInterface,
        plain: Space | None,
        guess: Guess,
        poll: Callable[[], None],
    ) -> Solution:
        """`poll` is called before each iteration."""
        settings, transport = self._settings, self._physics.transport
        wanted = self._cell_size, settings.exact, settings.enriched, settings.variant.missed
        mesh = None if plain is None else BulkMesh(plain, *wanted)
        try:
            # An iterate that overflows is found and dealt with, so NumPy need not report it.
            with np.errstate(all="ignore"), self._stopwatch("interface"):
                crossing = transport.at_crossing(rule.dt, self._cell_size)
                frame = Frame(rule, local, crossing, self._physics.scaffold)
                with self._stopwatch("coupling"):
                    flow = transport.in_step(frame, mesh)
                with flow:
                    equations = Equations(self._physics, flow)
                    solution = self._read(equations, self._iterate(equations, guess, poll))
        except PETSc.Error as error:
            if self._options.user and not self._options.have_worked:
                raise InputError(f"solver.petsc: {reason(error)}") from None
            if self._comm.size > 1:
                raise  # it may be on this rank alone, and must then end the others
            raise SimulationError(f"the linear solver failed: {reason(error)}") from error
        if (
            not self._options.have_worked
            and (unused := self._options.unused())
            and self._comm.rank == 0
        ):
            log.warning(f"solver.petsc: PETSc has not used {', '.join(unused)}")
        self._options.have_worked = True
        return solution

    def _iterate(self, equations: Equations, guess: Guess, poll: Callable[[], None]) -> Iterate:
        settings, dt = self._settings, equations.rule.dt
        bulk = equations.flow.in_bulk
        unknowns = equations.local.total if bulk is None else bulk.mesh.plain.stiffness.getSize()[0]
        krylov = self._solvers.choose(unknowns, dt)
        iteration = Iteration(equations, krylov, settings.tolerance, settings.max_iterations, poll)
        krylov.iterations = 0
        try:
            if settings.preset == "paper":
                x = np.zeros(equations.size)
                return iteration.lagged(x) or iteration.newton(x)
            return iteration.newton(self._guesser.guess(equations, guess))
        except StepFailure as failure:
            if krylov.has_given_up and self._solvers.fall_back(dt):
                raise SolverChanged(failure.what) from None
            raise
        finally:
            self.nonlinear_iterations += iteration.count
            self.linear_iterations += krylov.iterations
            krylov.forget_step()

    def _read(self, equations: Equations, solved: Iterate) -> Solution:
        flow, frame, rule, motion = equations.flow, equations.frame, equations.rule, solved.motion
        leeway = max(10 * self._settings.tolerance, 2 * rule.accuracy * frame.size(motion))
        shifts, swept, cooling = flow.volumes.close(motion, leeway, flow.uptake(solved.x))
        speeds = motion.flux / (rule.dt * frame.masses), solved.curvature / rule.dt
        whole = frame.local.gathered(np.column_stack([swept / frame.exposed, *speeds, shifts]))
        front = rule.start.moved_to(rule.start.points + whole[:, 3:])
        kinetic = flow.friction(solved.x)
        if (bulk := flow.in_bulk) is not None:
            solved.x[: bulk.mesh.plain.owned] -= cooling
        self._guesser.remember(equations, solved.x, front)
        potential, supplied = flow.potential(solved.x)
        own, others = (
            sum(term.dissipation(frame, motion) for term in terms)
            for terms in (flow.terms, self._physics.terms)
        )
        spent = own + solved.dissipation - kinetic, others + kinetic
        dissipation, friction = (reduce(self._comm, np.array(spent, float)) / rule.dt**2).tolist()
        swept, velocity, curvature = (whole[:, k].copy() for k in range(3))
        return Solution(
            front=front,
            swept=swept,
            velocity=velocity,
            curvature=curvature,
            dissipation=dissipation,
            friction=friction,
            supplied=supplied,
            bulk_dofs=0 if bulk is None else bulk.space.stiffness.getSize()[0],
            potential=potential,
        )

    def forget_mesh(self) -> None:
        self._guesser.forget()
        self._solvers.forget_mesh()

    def destroy(self) -> None:
        self._guesser.forget()
        self._solvers.release()
