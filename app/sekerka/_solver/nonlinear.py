"""Two ways to solve a step's equations: the paper's lagged iteration, and Newton's method."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sekerka._equations.derivative import Derivative
from sekerka._equations.equations import Equations, Iterate
from sekerka._errors import StepFailure
from sekerka._solver.krylov import Krylov
from sekerka._solver.sizes import Measured, measured
from sekerka_forms.kernel import Floats

_SHORTEST_DAMPING = 2.0**-6
_NEWTON_ITERATIONS = 25  # beyond these, an easier problem is the quicker way
_NEAR = 50  # times the aim
_APPROACHED = 1e-6
_SHORTEST_STRIDE = 2.0**-10
# Below this step we aim at less than the tolerance, as U and the velocity are the unknowns over τ:
# but only until they have so many digits.
_SHORT_STEP, _DIGITS = 1e-3, 1e-8
_FINEST_AIM = 2e-13
_WORST_PER_TYPICAL = 30  # a rough solve bounds the typical error, and the largest by this times it
_TURNING = 0.2  # how much the derivative changes when a vertex moves by the size of an element


class Iteration:
    """Solves `equations` to within `tolerance` in each unknown, or raises StepFailure.

    With the rule's `accuracy`, Newton's method stops as soon as the typical error is below that
    share of the motion, and each kept volume balances as nearly. `poll` is called before each
    iteration.
    """

    def __init__(
        self,
        equations: Equations,
        krylov: Krylov,
        tolerance: float,
        most: int,
        poll: Callable[[], None],
    ) -> None:
        self._equations, self._krylov = equations, krylov
        self._tolerance, self._most, self._poll = tolerance, most, poll
        self.count, self._sized = 0, partial(measured, equations)

    def lagged(self, x: Floats) -> Iterate | None:
        """Factorise and solve with ω^(m+½) and the weights of the last iterate, until no vertex
        moves by more than the tolerance. None if the iteration diverges."""
        equations, changes = self._equations, []
        now = equations.at(x)
        while True:
            self._begin()
            self._krylov.prepare(Derivative(equations, now, lagged=True), refresh=True)
            update = self._krylov.precondition(now.residual)
            changes.append(self._sized(update, of_bulk=0.0).largest)
            stalled = len(changes) > 10 and changes[-1] > changes[-11] / 3
            if stalled or not np.isfinite(changes[-1]):
                return None
            now = equations.at(now.x - update)
            is_solved = equations.is_linear and self._krylov.is_ours
            if is_solved or changes[-1] <= self._tolerance:
                return now

    def newton(self, guess: Floats) -> Iterate:
        """From `guess`, or else from the linear scheme, raising the nonlinearity bit by bit."""
        if (solved := self._newton(guess, 1.0, self._tolerance)) is not None:
            return solved
        if self._equations.physics.transport.kinetic and self._equations.frame.turns:
            solved = self._newton(self._approach(guess), 1.0, self._tolerance)
            if solved is not None:
                return solved
        slope, stride = np.zeros_like(guess), 0.25
        now = None if self._equations.is_linear else self._newton(slope, 0.0, self._tolerance)
        while now is not None and stride >= _SHORTEST_STRIDE:
            strength = min(1.0, now.motion.strength + stride)
            tolerance = self._tolerance if strength == 1 else max(1e-5, self._tolerance)
            taken = strength - now.motion.strength
            if (further := self._newton(now.x + taken * slope, strength, tolerance)) is None:
                stride = taken / 3
            elif strength == 1:
                return further
            else:
                now, slope, stride = further, (further.x - now.x) / taken, 2 * taken
        raise StepFailure("the solver did not converge")

    def _approach(self, x: Floats) -> Floats:
        """A better guess, by rough lagged updates.

        In a short step with kinetics, any error in the swept volumes is a huge curvature. That
        misleads Newton's method while vertices slide far, but the lagged derivative leaves it out.
        """
        for _ in range(_NEWTON_ITERATIONS):
            self._begin()
            now = self._equations.at(x)
            self._krylov.prepare(Derivative(self._equations, now, lagged=True), refresh=True)
            error = self._error(now)
            if not np.isfinite(error.largest):
                break
            update = self._krylov.solve(now.residual, error.vector, error.length, 1e-2)
            if update is None:
                break
            x = x - update
            if self._sized(update).largest < _APPROACHED:
                break
        return x

    def _newton(self, x: Floats, strength: float, tolerance: float) -> Iterate | None:
        """Damped, with inexact linear solves. None if it stalls short of the tolerance."""
        equations, krylov = self._equations, self._krylov
        frame, flow, aim, accuracy = (
            equations.frame,
            equations.flow,
            tolerance,
            equations.rule.accuracy,
        )
        jitter = 0.0 if flow.in_bulk is None else flow.in_bulk.jitter
        if (dt := equations.rule.dt) < _SHORT_STEP:
            motion = self._sized(x, of_bulk=0.0).largest
            aim = min(tolerance, max(tolerance * dt / _SHORT_STEP, _DIGITS * motion, _FINEST_AIM))
        gamma = equations.physics.gamma
        # About how much an update of size 1 changes the derivative: no use in solving beyond that.
        front = equations.rule.start
        bend = max(1.0, _TURNING * (len(front.cells) / front.area) ** (1 / (front.dim - 1)))
        if not gamma.has_constant_weights:
            bend = max(bend, 30 * gamma.exponent)
        bend *= 0 if equations.is_linear else strength
        # An anisotropic S changes sharply as elements turn, and old factors misjudge errors.
        refresh, error = len(gamma.matrices) > 1, None
        now = equations.at(x, strength)
        if not refresh and krylov.has_whole_factors(equations):
            # So near the solution, an update by the old factors will do, and needs no derivative.
            error = self._error(now)
            if error.largest < _NEAR * aim:
                self._begin()
                krylov.iterations += 1
                nearer = equations.at(x - error.vector, strength)
                if (after := self._error(nearer)).norm < error.norm / 2:
                    now, error = nearer, after
                    if error.largest <= aim:
                        return now
        for _ in range(_NEWTON_ITERATIONS):
            self._begin()
            if krylov.prepare(Derivative(equations, now), refresh=refresh) or error is None:
                error = self._error(now)
            size = error.largest
            if not np.isfinite(size):
                krylov.has_given_up = True  # a zero pivot, which another solver may avoid
                return None
            needed = 0.2 * aim / max(size, 1e-300)
            reduction = min(0.03, max(needed, bend * size, 1e-10))
            if accuracy:
                wanted = accuracy * max(frame.size(now.motion), error.typical)
                reduction = min(max(needed, 0.5 * wanted / max(self._size(error), 1e-300)), 0.5)
                reduction = max(reduction, min(0.03, bend * error.typical))
            solved = krylov.solve(now.residual, error.vector, error.length, reduction)
            change = np.inf if solved is None else self._sized(solved).largest
            trial = None if solved is None else self._damp(now, solved, error, aim)
            if trial is None:
                if max(size, change) <= max(tolerance, jitter):
                    return now  # rounding keeps us from the aim
                if krylov.is_fresh:
                    return None
                refresh = True
                continue
            now, error = trial
            # The preconditioned residual estimates the error. Where the update has just shown it to
            # be too small, by some factor, that factor is applied to the new estimate.
            doubt = max(1.0, change / max(size, 1e-300))
            if error.largest * doubt <= aim:
                return now
            if accuracy and self._size(error) * doubt <= accuracy * (far := frame.size(now.motion)):
                imbalance = flow.volumes.imbalance(now.motion, flow.uptake(now.x).heat)
                if imbalance <= equations.rule.accuracy * far:
                    return now
                accuracy = self._size(error) / far / 4
            if size / 4 < error.largest and max(size, change, error.largest) <= jitter:
                return now  # it has stopped falling, at the level of rounding
            refresh = not gamma.has_constant_weights and change * bend > 0.03
        return None

    def _damp(
        self, now: Iterate, update: Floats, before: Measured, aim: float
    ) -> tuple[Iterate, Measured] | None:
        """Go as far along the update as lowers the error. Returns the point and its error."""
        damping = 1.0
        while damping >= _SHORTEST_DAMPING:
            trial = self._equations.at(now.x - damping * update, now.motion.strength)
            error = self._error(trial)
            if error.norm <= (1 - damping / 10) * before.norm or error.largest <= aim:
                return trial, error
            damping /= 2
        return None

    @staticmethod
    def _size(error: Measured) -> float:
        return max(error.typical, error.largest / _WORST_PER_TYPICAL)

    def _begin(self) -> None:
        self._poll()
        if self.count >= self._most:
            raise StepFailure(
                f"the solver did not converge in solver.max_iterations = {self._most}"
            )
        self.count += 1

    def _error(self, at: Iterate) -> Measured:
        return self._sized(self._krylov.precondition(at.residual))
