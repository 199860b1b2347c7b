"""The meshes on which a step is solved, and the ranks that hold them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI

from sekerka._algebra import destroy
from sekerka._bulk.heat import Heat, Nodes
from sekerka._bulk.potential import Potential
from sekerka._bulk.refine import Mesher
from sekerka._bulk.space import Space, create_space
from sekerka._bulk.tracker import Tracker
from sekerka._equations.physics import Physics
from sekerka._equations.rule import Rule
from sekerka._geometry.components import join, without
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._interface.local import LocalInterface
from sekerka._parallel import Comm, on_root, reduce
from sekerka._setup.limits import mesh_points
from sekerka._setup.problem import Problem
from sekerka._simulation.level import Level
from sekerka._solver.guess import Guess
from sekerka._solver.options import Options
from sekerka._solver.step import Solution, StepSolver
from sekerka._stopwatch import Stopwatch
from sekerka_forms.kernel import Floats

# With fewer bulk unknowns, by dimension, one rank is quicker than several: it sends no messages.
WORTH_SHARING = {2: 25_000, 3: 4_000}
_VERTEX_WORTH = 3  # so many of them, where there is no bulk


class Discretisation:
    """All ranks solve together, or with the preset `auto` rank 0 solves a small problem alone.

    The choice is made for each new mesh, and changes no solution beyond the solver's tolerance.
    The bulk mesh is that of the `anchor`: see `Tracker`. One that is fine everywhere has none.
    """

    anchor: Front | None
    _move: tuple[Heat, Heat] | None

    def __init__(
        self, comm: Comm, problem: Problem, domain: Domain, physics: Physics, watch: Stopwatch
    ) -> None:
        self._comm, self._domain, self._physics, self._stopwatch = comm, domain, physics, watch
        self._method, self._settings = problem.method, problem.solver
        self.options = Options(self._settings.petsc)
        self._local: LocalInterface | None = None
        self._use(comm)
        self.cell_size = self._mesher.cell_size
        self._tracker = Tracker(
            comm,
            domain.dim,
            self.cell_size,
            problem.grading * domain.size / problem.domain.size,
            keep=self._settings.preset != "paper",
            straying=self._method.variant.straying,
        )
        self._tried: Level | None = None
        self._wanted: Front | None = None
        self._space: Space | None = None
        self._drop_mesh()
        self.begin_step(lambda: None)

    def begin_step(self, poll: Callable[[], None]) -> None:
        """All ranks will call `poll` together, now and then."""
        self._poll, self._counts = poll, np.zeros(2, dtype=np.int64)

    def end_step(self) -> None:
        """Every rank holds the whole interface, so we keep no more than the next step needs."""
        self._tried = self._wanted = None
        if self.anchor is not None and not self.anchor.has_tree:  # the tracker would use it again
            self.anchor.shed()

    def iterations(self) -> tuple[int, int]:
        """The nonlinear and linear ones of this step, with those of failed tries. Collective."""
        nonlinear, linear = reduce(self._comm, self._counts, MPI.MAX).tolist()
        return nonlinear, linear

    def begin(self, level: Level) -> None:
        """A try at a step from here. A second one keeps the mesh of the first, if that will do."""
        if self._tried is not level:
            self._tried, self._wanted = level, level.anchor

    def local(self, front: Front) -> LocalInterface:
        """This rank's patch, among the ranks that solve."""
        if self._local is None or not self._local.fits(front) or self._local.comm is not self._team:
            destroy(self._local)
            self._local = LocalInterface(self._team, front, self._domain.bounds)
        return self._local

    def solve(self, rule: Rule, level: Level, guess: Guess) -> Solution:
        """From this level."""
        with self._stopwatch("mesh"):
            if self._physics.transport.conductivity:
                self._follow(rule, level)
            else:
                self._choose_team(_VERTEX_WORTH * len(rule.start.points))
            if rule.heat is not None:
                rule = replace(rule, heat=self._moved(rule.heat))
        if self._team is self._comm:
            solution = self._solve(rule, guess, self._poll)
        else:
            solution = self._solve_on_root(rule, guess)
        if rule.heat is None or solution.potential is None:
            return solution
        values = solution.potential.values[: len(rule.heat.nodes.masses)]
        return replace(solution, heat=rule.heat.after(self._comm, values, rule.dt))

    def _follow(self, rule: Rule, level: Level) -> None:
        """Have a bulk mesh that is fine along the rule's interface."""
        anchor, tracker = self._wanted, self._tracker
        if tracker.band.grading == np.inf:
            if not self._has_mesh:
                self._rebuild(rule.geometry)
            return
        if anchor is None or not tracker.holds(anchor, rule.geometry):
            advance = rule.dt * level.velocity if level.has_past else None
            anchor = tracker.anchor(rule.geometry, advance)
            if rule.gain:  # the sinks need fine cells too, and may stay in another try
                assert self._tried is not None
                anchor = join([anchor, without(self._tried.front, anchor.identities)])
        self._wanted = anchor
        if anchor is not self.anchor:
            self._rebuild(anchor)
            self.anchor = anchor

    def _rebuild(self, anchor: Front) -> None:
        self._drop_mesh()  # building takes the most memory of all
        method, grading = self._method, self._tracker.band.grading
        self._choose_team(mesh_points(self._domain, anchor, method.coarse, method.fine, grading))
        if self._team is self._comm:
            self._build(anchor)
        else:
            on_root(self._comm, lambda: self._build(anchor))
        self._has_mesh = True

    def _build(self, anchor: Front) -> None:
        transport, mesh = self._physics.transport, self._mesher.build(anchor, self._tracker.band)
        shares = scaffold.open_shares if (scaffold := self._physics.scaffold) else None
        wanted = {"varying": transport.contrast is not None, "massive": transport.capacity > 0}
        self._space = create_space(self._team, mesh, self._domain, open_shares=shares, **wanted)
        if transport.capacity:
            self._nodes = Nodes.of(self._space)

    def _moved(self, heat: Heat) -> Heat:
        """To the present mesh. A step may be solved several times, and does that once."""
        if self._move is None or self._move[0] is not heat:
            self._move = heat, heat.on(self._comm, self._nodes)
        return self._move[1]

    def _solve(self, rule: Rule, guess: Guess, poll: Callable[[], None]) -> Solution:
        solver = self._solver
        solver.nonlinear_iterations = solver.linear_iterations = 0
        try:
            return solver.solve(rule, self.local(rule.start), self._space, guess, poll)
        finally:
            self._counts += solver.nonlinear_iterations, solver.linear_iterations

    def _solve_on_root(self, rule: Rule, guess: Guess) -> Solution:
        own: list[Solution] = []

        def solve() -> tuple[Floats, dict[str, Any]]:
            own.append(solution := self._solve(rule, guess, lambda: None))
            shared = {k: v for k, v in vars(solution).items() if k not in ("front", "potential")}
            return solution.front.points, shared

        self._poll()
        points, shared = on_root(self._comm, solve)
        if own and own[0].potential is not None:
            return replace(own[0], potential=replace(own[0].potential, comm=self._comm))
        nothing = Potential.elsewhere(self._comm, rule.start.dim) if shared["bulk_dofs"] else None
        return Solution(front=rule.start.moved_to(points), potential=nothing, **shared)

    def _choose_team(self, unknowns: float) -> None:
        is_small = self._settings.preset == "auto" and unknowns < WORTH_SHARING[self._domain.dim]
        team = MPI.COMM_SELF if is_small and self._comm.size > 1 else self._comm
        if team is not self._team:
            destroy(self._solver, self._local)  # by all ranks, while they are together
            self._local = None
            self._use(team)

    def _use(self, team: Comm) -> None:
        self._team, scaffold = team, self._physics.scaffold
        wall = scaffold.boundary.room if scaffold else None
        self._mesher = Mesher(team, self._domain, self._method.coarse, self._method.fine, wall)
        self._solver = StepSolver(
            team,
            self._physics,
            self._settings,
            self._mesher.cell_size,
            self.options,
            self._stopwatch,
        )

    def _drop_mesh(self) -> None:
        self._solver.forget_mesh()
        if self._space is not None:
            self._space.stiffness.destroy()
        self.anchor = self._space = self._move = None
        self._has_mesh = False
        self._nodes = Nodes.none(self._domain.dim)

    def destroy(self) -> None:
        self._drop_mesh()
        destroy(self._solver, self._local, self.options)
        self._local = None
