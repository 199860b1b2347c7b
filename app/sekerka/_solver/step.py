"""Solve one step's equations: couple the meshes, iterate, and read off the solution."""

import logging
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Product
from sekerka._bulk.enrichment import enrich, plain_part
from sekerka._bulk.heat import Heat
from sekerka._bulk.phases import Banks
from sekerka._bulk.potential import Potential
from sekerka._bulk.space import Space
from sekerka._coupling.matrix import couple, weighted_space
from sekerka._coupling.sources import Feeds
from sekerka._errors import InputError, SimulationError, StepFailure
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, total
from sekerka._solver.accounts import Accounts
from sekerka._solver.equations import Equations, Iterate
from sekerka._solver.guess import Guesser
from sekerka._solver.layout import Layout
from sekerka._solver.nonlinear import Iteration
from sekerka._solver.options import Options, reason
from sekerka._solver.presets import Presets
from sekerka._solver.resistance import at_crossing
from sekerka._solver.rule import Physics, Rule
from sekerka._solver.settings import Settings
from sekerka._stopwatch import Stopwatch
from sekerka_forms.bend import bend_resistances
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")


@dataclass(frozen=True, eq=False)
class Solution:
    """The same on all ranks, but for `potential` and `heat`, which have U − u_D.

    `swept` is s, `velocity` is f / (τ M), and `dissipation` is (c ∇U, ∇U). `supplied` is
    Σ s (U − u_D) over the rule's sources: the energy that they hand over.
    """

    front: Front
    swept: Floats
    velocity: Floats
    curvature: Floats
    dissipation: float
    supplied: float
    bulk_dofs: int
    potential: Potential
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
        self._solvers = Presets(comm, settings, physics, cell_size, options, watch)
        self._layout: Layout | None = None
        self._banks: Banks | None = None
        self.nonlinear_iterations = self.linear_iterations = 0

    def solve(
        self, rule: Rule, plain: Space, shifts: Floats | None, poll: Callable[[], None]
    ) -> Solution:
        """`shifts` is a guess for δX, and `poll` is called before each iteration."""
        try:
            # An iterate that overflows is found and dealt with, so NumPy need not report it.
            with ExitStack() as cleanup, np.errstate(all="ignore"):
                with self._stopwatch("coupling"):
                    equations, feeds, accounts = self._couple(rule, plain, cleanup)
                with self._stopwatch("interface"):
                    solved = self._iterate(equations, accounts, shifts, poll)
                    solution = self._read(equations, solved, feeds, accounts)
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

    def _couple(
        self, rule: Rule, plain: Space, cleanup: ExitStack
    ) -> tuple[Equations, Feeds | None, Accounts]:
        comm, front, space, contrast = self._comm, rule.geometry, plain, self._physics.contrast
        if self._layout is None or not self._layout.fits(front):
            if self._layout is not None:
                self._layout.destroy()
            self._layout = Layout(comm, front)
            if contrast is not None:  # only surgery changes the regions
                regions = contrast.regions(rule.start)[front.component_of_vertex]
                self._banks = Banks(contrast, regions, self._cell_size)
        layout = self._layout
        if self._banks is not None:
            space = weighted_space(comm, plain, front, self._banks)
        elif self._settings.enriched:
            space = enrich(comm, plain, front)
        if space is not plain:
            cleanup.callback(space.stiffness.destroy)
        matrix, kinks = couple(
            comm, front, space, layout.rows, len(layout.owned), exact=self._settings.exact
        )
        cleanup.callback(matrix.destroy)
        coupling = Product(matrix)
        cleanup.callback(coupling.destroy)
        feeds = load = None
        if rule.sources is not None:
            feeds = Feeds(comm, rule.sources.points, space, front)
            load = feeds.load(rule.sources.flux)
            load += coupling.transposed(feeds.at_vertices(rule.sources.flux)[layout.owned])
        accounts = Accounts.of(self._physics, rule, space, feeds)
        if contrast is not None and contrast.is_one_sided:
            rule = accounts.with_balanced_past(rule)
        variant = self._settings.variant
        drag = variant.drag * at_crossing(rule.dt, self._cell_size)
        missed = kinks + self._bends(front, space is not plain) if variant.missed else None
        equations = Equations(self._physics, rule, layout, space, coupling, load, missed, drag)
        cleanup.callback(equations.destroy)
        return equations, feeds, accounts

    def _bends(self, front: Front, is_enriched: bool) -> Floats:
        """For each vertex, the resistance that the space misses in its component's own field."""
        missed = bend_resistances(front.dim, front.radii, self._cell_size, is_enriched)
        around = self._physics.conductivities_round(front)
        missed = np.divide(missed, around, out=np.zeros_like(missed), where=around > 0)
        return missed[front.component_of_vertex]

    def _iterate(
        self,
        equations: Equations,
        accounts: Accounts,
        shifts: Floats | None,
        poll: Callable[[], None],
    ) -> Iterate:
        settings, dt = self._settings, equations.rule.dt
        krylov = self._solvers.choose(plain_part(equations.space).stiffness.getSize()[0], dt)
        iteration = Iteration(
            equations, accounts, krylov, settings.tolerance, settings.max_iterations, poll
        )
        krylov.iterations = 0
        try:
            if settings.preset == "paper":
                x = np.zeros(equations.space.owned + equations.layout.vectors[0])
                return iteration.lagged(x) or iteration.newton(x)
            return iteration.newton(self._guesser.guess(equations, shifts))
        except StepFailure:
            if not (krylov.has_given_up and self._solvers.fall_back(dt)):
                raise
        finally:
            self.nonlinear_iterations += iteration.count
            self.linear_iterations += krylov.iterations
        return self._iterate(equations, accounts, shifts, poll)

    def _read(
        self, equations: Equations, solved: Iterate, feeds: Feeds | None, accounts: Accounts
    ) -> Solution:
        comm, rule, space = self._comm, equations.rule, equations.space
        columns = [solved.swept, solved.flux / equations.masses, solved.curvature]
        swept, advance, curvature = equations.layout.replicate(np.array(columns).T).T.copy()
        front = rule.start.moved_to(rule.start.points + solved.shifts)
        leeway = max(10 * self._settings.tolerance, 2 * rule.accuracy * solved.motion)
        front, swept, cooling = accounts.close(rule, front, swept, leeway, equations.uptake(solved))
        solved.x[: plain_part(space).owned] -= cooling
        self._guesser.remember(equations, solved.x, front)
        potential = Potential.from_coefficients(comm, space, solved.x[: space.owned] / rule.dt)
        supplied = 0.0
        if feeds is not None and rule.sources is not None:
            trace = equations.layout.replicate(equations.coupling(solved.x[: space.owned]))
            supplied = float(rule.sources.swept @ feeds.read(potential.values, trace / rule.dt))
        return Solution(
            front=front,
            swept=swept,
            velocity=advance / rule.dt,
            curvature=curvature / rule.dt,
            dissipation=total(comm, solved.dissipation) / rule.dt**2,
            supplied=supplied,
            bulk_dofs=space.stiffness.getSize()[0],
            potential=potential,
        )

    def forget_mesh(self) -> None:
        self._guesser.forget()
        self._solvers.forget_mesh()

    def destroy(self) -> None:
        self._guesser.forget()
        self._solvers.release()
        if self._layout is not None:
            self._layout.destroy()
        self._layout = None
