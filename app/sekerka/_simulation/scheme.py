"""One time step, of first or second order: a time level in, the next one out."""

from dataclasses import dataclass

from sekerka._bulk.tracker import Tracker
from sekerka._errors import StepFailure
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._parallel import Comm
from sekerka._setup.problem import Problem
from sekerka._simulation import checks
from sekerka._simulation.level import Level
from sekerka._solver.equations import Physics, Rule
from sekerka._solver.step import Solution, StepSolver
from sekerka._stopwatch import Stopwatch
from sekerka_forms.kernel import Floats

# The parts into which a second order step is cut when there is no past to build on.
_STARTING_PARTS = (0.25, 0.75)
# After a step that is this much shorter than the next, BDF2 reaches back over two steps.
_GREATEST_RATIO = 3.001


@dataclass(frozen=True, eq=False)
class Step:
    level: Level
    solution: Solution
    order: int


class Scheme:
    def __init__(
        self, comm: Comm, problem: Problem, domain: Domain, physics: Physics, stopwatch: Stopwatch
    ) -> None:
        method, settings = problem.method, problem.solver
        self._comm, self._domain, self._physics, self._stopwatch = comm, domain, physics, stopwatch
        self._order, self._conserving = method.order, method.conserving
        self._tolerance = settings.tolerance
        keep, graded = settings.preset != "paper", method.order == 2
        self.bulk = Tracker(comm, domain, method.coarse, method.fine, keep=keep, graded=graded)
        self.solver = StepSolver(comm, physics, settings, stopwatch)

    def step(self, level: Level, dt: float) -> Step:
        """Raises StepFailure if there is no valid interface at the end."""
        if self._order == 2:
            try:
                step = self._second_order(level, dt)
                if not checks.gains_energy(self._physics, level.front, step.level.front):
                    return step
            except checks.BrokenTheorem:
                raise
            except StepFailure:
                pass  # the first order scheme is the sturdier, and its failure the one to report
        return self._first_order(level, dt)

    def _first_order(self, level: Level, dt: float) -> Step:
        """The paper's step."""
        rule = Rule(level.front, dt, self._conserving)
        solution, anchor = self._solve(rule, level, level.anchor, self._guess(level, dt))
        with self._stopwatch("checks"):
            checks.check_energy(self._physics, rule, solution, self._tolerance)
            checks.check_crossing(self._comm, solution.front)
        return Step(level.after(solution.front, anchor, dt, solution.swept), solution, 1)

    def _second_order(self, level: Level, dt: float) -> Step:
        for part in (1.0,) if level.has_past else _STARTING_PARTS:
            level, solution = self._predict_and_correct(level, part * dt)
        with self._stopwatch("checks"):
            checks.check_crossing(self._comm, solution.front)
        return Step(level, solution, 2)

    def _predict_and_correct(self, level: Level, dt: float) -> tuple[Level, Solution]:
        """BDF2 on the swept volumes, assembled on a prediction Z from the linear scheme.

        With no past it is backward Euler on Z. That has the error of a first order step in X, but,
        unlike the paper's step, it puts the kink of U where the interface ends up.
        """
        linear = Rule(level.front, dt, conserving=False)
        predicted, anchor = self._solve(linear, level, level.anchor, self._guess(level, dt))
        weight, carried = 1.0, None
        if level.has_past:
            span, rate = level.spans[0], level.rates[0]
            if dt > _GREATEST_RATIO * span:
                span, rate = level.spans.sum(), level.spans @ level.rates / level.spans.sum()
            ratio = dt / span
            weight, carried = (1 + 2 * ratio) / (1 + ratio), ratio**2 / (1 + ratio) * span * rate
        rule = Rule(level.front, dt, True, predicted.front, weight, carried)
        solution, anchor = self._solve(
            rule, level, anchor, predicted.front.points - level.front.points
        )
        return level.after(solution.front, anchor, dt, solution.swept), solution

    def _solve(
        self, rule: Rule, level: Level, anchor: Front | None, guess: Floats | None
    ) -> tuple[Solution, Front]:
        with self._stopwatch("mesh"):
            advance = rule.dt * level.velocity if level.has_past else None
            anchor = self.bulk.anchor(rule.geometry, anchor, advance)
            space = self.bulk.space(anchor, self.solver.forget_mesh)
        solution = self.solver.solve(rule, space, guess)
        with self._stopwatch("checks"):
            checks.check_shape(self._domain, rule.start, solution.front)
            checks.check_volume(self._physics, rule, solution)
        return solution, anchor

    @staticmethod
    def _guess(level: Level, dt: float) -> Floats | None:
        return None if level.shifts is None else level.shifts * min(dt / level.spans[0], 3)

    def destroy(self) -> None:
        self.solver.destroy()
        self.bulk.destroy()
