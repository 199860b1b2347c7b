"""One time step, of first or second order: a time level in, the next one out."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sekerka._equations.physics import Physics
from sekerka._equations.rule import Rule
from sekerka._errors import StepFailure
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._parallel import Comm
from sekerka._setup.problem import Problem
from sekerka._simulation import checks, collisions
from sekerka._simulation.discretisation import Discretisation
from sekerka._simulation.holding import held_back
from sekerka._simulation.level import Level
from sekerka._simulation.mean_field import trend_after
from sekerka._simulation.prediction import accuracy, predicted
from sekerka._solver.guess import Guess
from sekerka._solver.step import Solution
from sekerka._stopwatch import Stopwatch
from sekerka_forms.kernel import Floats, Ints

_STARTING_PART = 0.25  # of a second order step is taken first, when there is no past to build on
# After a step that is this much shorter than the next, BDF2 reaches back over two steps.
_GREATEST_RATIO = 3.001


class Care(NamedTuple):
    """What a second try does without: the rule of order 2, or a rough solve."""

    most_order: int = 2
    is_exact: bool = False


@dataclass(frozen=True, eq=False)
class Step:
    """`start` is the level without the sinks. They added `sink_energy` to the step's balance.

    If the step was held back from a `collision`, that has its places at the step's end.
    """

    start: Level
    level: Level
    solution: Solution
    order: int
    collision: collisions.Collision | None
    sink_energy: float = 0.0
    energy_change: float = 0.0  # only beside a scaffold


class TimeScheme:
    def __init__(
        self, comm: Comm, problem: Problem, domain: Domain, physics: Physics, stopwatch: Stopwatch
    ) -> None:
        self._comm, self._domain, self._physics, self._stopwatch = comm, domain, physics, stopwatch
        self._method, self._tolerance = problem.method, problem.solver.tolerance
        self.meshes = Discretisation(comm, problem, domain, physics, stopwatch)

    def order(self, level: Level, care: Care) -> int:
        method = self._method
        has_past = method.variant.past_steps and method.conserving and level.has_past
        return min(2 if has_past else method.order, care.most_order)

    def step(self, level: Level, dt: float, care: Care, leaving: Ints | None = None) -> Step:
        """The components `leaving` go within the step. Raises StepFailure if it does not stand."""
        order, start = self.order(level, care), level.letting_go(self._physics, leaving)
        self.meshes.begin(level)
        end, left = start, dt
        if order == 2 and not level.has_past:
            rule = self._second_order(self._rule(start, _STARTING_PART * dt, care), start)
            end, left = self._after(start, rule, self._solve(rule, start)), dt - rule.dt
        rule = self._rule(end, left, care)
        if order == 2:
            rule = self._second_order(rule, end)
        solution = self.meshes.solve(rule, end, _guess(rule, end))
        with self._stopwatch("checks"):
            share, check = self._method.variant.held_back, partial(self._check_shape, rule.start)
            local = self.meshes.local(rule.start)
            front, collision = held_back(local, rule.start, solution.front, share, check)
            solution = replace(solution, front=front)
            step = Step(start, self._after(end, rule, solution), solution, order, collision)
            try:
                return self._checked(level, rule, step)
            except StepFailure as failure:  # holding back is outside the theorems
                raise collision.on(rule.start) if collision else failure from None

    def _rule(self, level: Level, dt: float, care: Care) -> Rule:
        """The paper's. Order 2 errs less, and so its solves must."""
        method, sources = self._method, level.sinks.sources()
        share = method.variant.roughness * (not care.is_exact) / 10 ** (method.order - 1)
        aim = accuracy(level, dt, share)
        rule = Rule(level.front, dt, method.conserving, sources=sources, accuracy=aim)
        return replace(rule, heat=level.heat, haste=float(level.spans[:1].max(initial=dt)) / dt)

    def _second_order(self, rule: Rule, level: Level) -> Rule:
        """BDF2 on the swept volumes, assembled on a prediction Z of the new interface.

        Order 2 takes Z from the linear scheme. That costs a solve, but errs several times less.

        With no past it is backward Euler on Z. That has the error of a first order step in X, but,
        unlike the paper's step, it puts the kink of U where the interface ends up.
        """
        if self._method.order == 2:
            ahead = self._solve(replace(rule, conserving=False), level).front
        else:
            with self._stopwatch("prediction"):
                ahead = predicted(self._physics, level, rule.dt, self.meshes.local(level.front))
        weight, past = _bdf2(rule.dt, level.spans)
        sources, carried = level.sinks.sources(weight, past @ level.sinks.rates), past @ level.rates
        return replace(
            rule, prediction=ahead, weight=weight, carried=carried, sources=sources, past=past
        )

    def _solve(self, rule: Rule, level: Level) -> Solution:
        """On the way to a step."""
        solution = self.meshes.solve(rule, level, _guess(rule, level))
        with self._stopwatch("checks"):
            collisions.check_shape(self._comm, self._domain, rule.start, solution.front)
        return solution

    def _after(self, level: Level, rule: Rule, solution: Solution) -> Level:
        trend = trend_after(self._physics, rule, solution)
        return level.after(solution, self.meshes.anchor, rule.dt, trend)

    def _check_shape(self, before: Front, after: Front) -> None:
        collisions.check_shape(self._comm, self._domain, before, after)
        collisions.check_crossing(self._comm, before, after)

    def _checked(self, level: Level, rule: Rule, step: Step) -> Step:
        """Against the two theorems."""
        physics, solution = self._physics, step.solution
        if physics.scaffold is None:
            checks.check_volume(physics, rule, solution)
            if step.order == 1:
                checks.check_energy(physics, rule, solution, self._tolerance)
        if step.start is not level:
            step = replace(
                step, sink_energy=checks.check_sinks(physics, level.front, rule, solution)
            )
        if physics.scaffold is not None:
            given = self.meshes.local(rule.start), level.front, step.start.front, rule, solution
            return replace(
                step, energy_change=checks.layer_change(physics, *given, self._tolerance)
            )
        if step.order == 2 and checks.gains_energy(physics, level, step.level):
            raise checks.GainedEnergy("the energy rises")
        return step


def _guess(rule: Rule, level: Level) -> Guess:
    shifts = None if level.shifts is None else level.shifts * min(rule.dt / level.spans[0], 3)
    if rule.prediction is not None:
        shifts = rule.prediction.points - rule.start.points
    return Guess(shifts, None if level.trend is None else level.trend[1])


def _bdf2(dt: float, spans: Floats) -> tuple[float, Floats]:
    """The flux is a s − c. Gives a, and the weights with which the past rates make up c."""
    if len(spans) == 0:
        return 1.0, spans
    used = spans if dt > _GREATEST_RATIO * spans[0] else spans * (np.arange(len(spans)) == 0)
    ratio = dt / used.sum()
    return (1 + 2 * ratio) / (1 + ratio), ratio**2 / (1 + ratio) * used
