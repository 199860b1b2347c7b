"""One time step, of first or second order: a time level in, the next one out."""

from dataclasses import dataclass, replace

import numpy as np

from sekerka._bulk.tracker import Tracker
from sekerka._errors import StepFailure
from sekerka._geometry.components import join, without
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._parallel import Comm
from sekerka._setup.problem import Problem
from sekerka._simulation import checks, collisions
from sekerka._simulation.crew import Crew
from sekerka._simulation.level import Level
from sekerka._simulation.mean_field import trend_after
from sekerka._simulation.prediction import accuracy, predicted
from sekerka._solver.rule import Physics, Rule
from sekerka._solver.step import Solution
from sekerka._stopwatch import Stopwatch
from sekerka_forms.kernel import Floats, Ints

# The parts into which a second order step is cut when there is no past to build on.
_STARTING_PARTS = (0.25, 0.75)
# After a step that is this much shorter than the next, BDF2 reaches back over two steps.
_GREATEST_RATIO = 3.001


@dataclass(frozen=True, eq=False)
class Step:
    """`start` is the level without the sinks. They added `sink_energy` to the step's balance."""

    start: Level
    level: Level
    solution: Solution
    order: int
    sink_energy: float


class Scheme:
    def __init__(
        self, comm: Comm, problem: Problem, domain: Domain, physics: Physics, stopwatch: Stopwatch
    ) -> None:
        method, settings = problem.method, problem.solver
        self._comm, self._domain, self._physics, self._stopwatch = comm, domain, physics, stopwatch
        self._order, self._conserving = method.order, method.conserving
        self._tolerance, self._variant = settings.tolerance, method.variant
        self._tried: Level | None = None
        self._anchor: Front | None = None
        self.crew = Crew(comm, problem, domain, physics, stopwatch)
        self._tracker = Tracker(
            comm,
            domain.dim,
            self.crew.cell_size,
            problem.grading * domain.size / problem.domain.size,
            keep=settings.preset != "paper",
            straying=method.variant.straying,
        )

    def step(
        self, level: Level, dt: float, leaving: Ints | None = None, *, may_halve: bool = False
    ) -> Step:
        """The components `leaving` go within the step. Raises StepFailure if it does not stand.

        If the caller `may_halve` it, a fast step that fails is not tried again at first order.
        """
        if self._tried is not level:  # a second try keeps the mesh of the first, if that will do
            self._tried, self._anchor = level, level.anchor
        start = level
        if leaving is not None and len(leaving):
            checks.check_leaving(self._physics, level.front, leaving)
            start = level.letting_go(leaving)
        if self._order == 2 or (self._variant.past_steps and self._conserving and start.has_past):
            try:
                step = self._second_order(level.front, start, dt)
                if not checks.gains_energy(self._physics, level, step.level):
                    return step
            except checks.BrokenTheorem:
                raise
            except StepFailure:
                # The first order scheme is the sturdier, and its failure the one to report.
                if may_halve and self._variant.past_steps:
                    raise
        return self._first_order(level.front, start, dt)

    def _first_order(self, whole: Front, level: Level, dt: float) -> Step:
        """The paper's step, with the two terms of the fast variant if it is that."""
        sources, aim = level.sinks.sources(), self._accuracy(level, dt)
        rule = Rule(
            level.front, dt, self._conserving, sources=sources, accuracy=aim, heat=level.heat
        )
        solution, anchor = self._solve(whole, rule, level, self._guess(level, dt))
        if aim and not checks.energy_excess(self._physics, rule, solution, self._tolerance) <= 0:
            # The step's own dissipation nearly always leaves room for a rough solve, but not here.
            rule, guess = replace(rule, accuracy=0.0), solution.front.points - level.front.points
            solution, anchor = self._solve(whole, rule, level, guess)
        with self._stopwatch("checks"):
            checks.check_energy(self._physics, rule, solution, self._tolerance)
            added = checks.check_sinks(self._physics, whole, rule, solution)
            collisions.check_crossing(self._comm, rule.start, solution.front)
        after = level.after(solution, anchor, dt, trend_after(self._physics, rule, solution))
        return Step(level, after, solution, 1, added)

    def _second_order(self, whole: Front, start: Level, dt: float) -> Step:
        level, added = start, 0.0
        for part in (1.0,) if start.has_past else _STARTING_PARTS:
            rule, level, solution = self._predict_and_correct(whole, level, part * dt)
        with self._stopwatch("checks"):
            if start.has_past:
                added = checks.check_sinks(self._physics, whole, rule, solution)
            collisions.check_crossing(self._comm, rule.start, solution.front)
        return Step(start, level, solution, 2, added)

    def _predict_and_correct(
        self, whole: Front, level: Level, dt: float
    ) -> tuple[Rule, Level, Solution]:
        """BDF2 on the swept volumes, assembled on a prediction Z of the new interface.

        Order 2 takes Z from the linear scheme. That costs a solve, but errs several times less.

        With no past it is backward Euler on Z. That has the error of a first order step in X, but,
        unlike the paper's step, it puts the kink of U where the interface ends up.
        """
        aim = self._accuracy(level, dt)
        if self._order == 1:
            ahead = predicted(self._physics, level, dt)
        else:
            sources = level.sinks.sources()
            linear = Rule(level.front, dt, False, sources=sources, accuracy=aim, heat=level.heat)
            ahead = self._solve(whole, linear, level, self._guess(level, dt))[0].front
        weight, past = _bdf2(dt, level.spans)
        sources = level.sinks.sources(weight, past @ level.sinks.rates)
        carried = past @ level.rates
        rule = Rule(level.front, dt, True, ahead, weight, carried, sources, aim, level.heat, past)
        solution, anchor = self._solve(whole, rule, level, ahead.points - level.front.points)
        trend = trend_after(self._physics, rule, solution)
        return rule, level.after(solution, anchor, dt, trend), solution

    def _accuracy(self, level: Level, dt: float) -> float:
        """Order 2 errs less, and so its solves must."""
        return accuracy(level, dt, self._variant.roughness) / 10 ** (self._order - 1)

    def _solve(
        self, whole: Front, rule: Rule, level: Level, guess: Floats | None
    ) -> tuple[Solution, Front]:
        with self._stopwatch("mesh"):
            anchor = self._anchor
            if anchor is None or not self._tracker.holds(anchor, rule.geometry):
                advance = rule.dt * level.velocity if level.has_past else None
                anchor = self._tracker.anchor(rule.geometry, advance)
                if rule.gain:  # the sinks need fine cells too, and may stay in another try
                    anchor = join([anchor, without(whole, anchor.identities)])
            self._anchor = anchor
        solution = self.crew.solve(rule, anchor, self._tracker.band, guess)
        with self._stopwatch("checks"):
            collisions.check_shape(self._comm, self._domain, rule.start, solution.front)
            checks.check_volume(self._physics, rule, solution)
        return solution, anchor

    @staticmethod
    def _guess(level: Level, dt: float) -> Floats | None:
        return None if level.shifts is None else level.shifts * min(dt / level.spans[0], 3)

    def destroy(self) -> None:
        self.crew.destroy()


def _bdf2(dt: float, spans: Floats) -> tuple[float, Floats]:
    """The flux is a s − c. Gives a, and the weights with which the past rates make up c."""
    if len(spans) == 0:
        return 1.0, spans
    used = spans if dt > _GREATEST_RATIO * spans[0] else spans * (np.arange(len(spans)) == 0)
    ratio = dt / used.sum()
    return (1 + 2 * ratio) / (1 + ratio), ratio**2 / (1 + ratio) * used
