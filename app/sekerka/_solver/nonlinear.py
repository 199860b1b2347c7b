"""Two ways to solve a step's equations: the paper's lagged iteration, and Newton's method."""

from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from sekerka._errors import StepFailure
from sekerka._solver.equations import Equations
from sekerka._solver.krylov import Krylov
from sekerka_forms.kernel import Floats

_SHORTEST_DAMPING = 2.0**-6
_NEWTON_ITERATIONS = 25  # beyond these, an easier problem is the quicker way
_SHORTEST_STRIDE = 2.0**-10
# Below this step we aim at less than the tolerance, as U and the velocity are the unknowns over τ.
_SHORT_STEP = 1e-3
_FINEST_AIM = 2e-13


class Iteration:
    """Solves `equations` to within `tolerance` in each unknown, or raises StepFailure.

    It ends with `equations` evaluated at the solution. `poll` is called before each iteration.
    """

    def __init__(
        self,
        equations: Equations,
        krylov: Krylov,
        tolerance: float,
        most: int,
        poll: Callable[[], None],
    ) -> None:
        self._equations, self._krylov, self._comm = equations, krylov, equations.layout.comm
        self._tolerance, self._most, self._poll = tolerance, most, poll
        self.count = 0
        # V is τ U, and holds β δX. Where those factors are large, so are its rounding and its due.
        self._scales = np.ones(equations.space.owned + equations.layout.vectors[0])
        self._scales[: equations.space.owned] /= 1 + equations.rule.dt + equations.physics.kinetic

    def lagged(self, x: Floats) -> Floats | None:
        """Factorise and solve with ω^(m+½) and the weights of the last iterate, until no vertex
        moves by more than the tolerance. None if the iteration diverges."""
        equations, changes = self._equations, []
        residual = equations.residual(x)
        while True:
            self._begin()
            equations.linearise(lagged=True)
            self._krylov.prepare(refresh=True)
            update = self._krylov.precondition(residual)
            x = x - update
            changes.append(self._largest(update, slice(equations.space.owned, None)))
            stalled = len(changes) > 10 and changes[-1] > changes[-11] / 3
            if stalled or not np.isfinite(changes[-1]):
                return None
            residual = equations.residual(x)
            is_solved = equations.is_linear and self._krylov.is_ours
            if is_solved or changes[-1] <= self._tolerance:
                return x

    def newton(self, guess: Floats) -> Floats:
        """From `guess`, or else from the linear scheme, raising the nonlinearity bit by bit."""
        equations = self._equations
        if (x := self._newton(guess, self._tolerance)) is not None:
            return x
        reached, stride, equations.strength = 0.0, 0.25, 0.0
        x = None if equations.is_linear else self._newton(np.zeros_like(guess), self._tolerance)
        slope = np.zeros_like(guess)
        while x is not None and stride >= _SHORTEST_STRIDE:
            equations.strength = min(1.0, reached + stride)
            tolerance = self._tolerance if equations.strength == 1 else max(1e-5, self._tolerance)
            taken = equations.strength - reached
            if (further := self._newton(x + taken * slope, tolerance)) is None:
                stride = taken / 3
            elif equations.strength == 1:
                return further
            else:
                x, slope, reached, stride = (
                    further,
                    (further - x) / taken,
                    reached + taken,
                    2 * taken,
                )
        raise StepFailure("the solver did not converge")

    def _newton(self, x: Floats, tolerance: float) -> Floats | None:
        """Damped, with inexact linear solves. None if it stalls short of the tolerance."""
        equations, krylov = self._equations, self._krylov
        aim = min(tolerance, max(tolerance * equations.rule.dt / _SHORT_STEP, _FINEST_AIM))
        gamma = equations.physics.anisotropy
        # About how much an update of size 1 changes the derivative: no use in solving beyond that.
        bend = 1.0 if gamma.has_constant_weights else 30 * gamma.exponent
        bend *= 0 if equations.is_linear else equations.strength
        # An anisotropic S changes sharply as elements turn, and old factors misjudge errors.
        refresh, error = len(gamma.matrices) > 1, None
        residual = equations.residual(x)
        for _ in range(_NEWTON_ITERATIONS):
            self._begin()
            equations.linearise()
            if krylov.prepare(refresh=refresh) or error is None:
                error = krylov.precondition(residual)
            size = self._largest(error)
            if not np.isfinite(size):
                krylov.has_given_up = True  # a zero pivot, which another solver may avoid
                return None
            needed = 0.2 * aim / max(size, 1e-300)
            update = krylov.solve(residual, error, min(0.03, max(needed, bend * size, 1e-10)))
            trial = None if update is None else self._damp(x, update, error, aim)
            if update is None or trial is None:
                if update is not None and max(size, self._largest(update)) <= tolerance:
                    equations.residual(x)  # rounding keeps us from the aim
                    return x
                if krylov.is_fresh:
                    return None
                residual, refresh = equations.residual(x), True
                continue
            x, residual, error = trial
            # The preconditioned residual estimates the error. Where the update has just shown it to
            # be too small, by some factor, that factor is applied to the new estimate.
            doubt = max(1.0, self._largest(update) / max(size, 1e-300))
            if self._largest(error) * doubt <= aim:
                return x
            refresh = not gamma.has_constant_weights and self._largest(update) * bend > 0.03
        return None

    def _damp(
        self, x: Floats, update: Floats, error: Floats, tolerance: float
    ) -> tuple[Floats, Floats, Floats] | None:
        """Go as far along the update as lowers the error. Returns the point, residual and error."""
        before, damping = self._norm(error), 1.0
        while damping >= _SHORTEST_DAMPING:
            trial = x - damping * update
            residual = self._equations.residual(trial)
            error = self._krylov.precondition(residual)
            if (
                self._norm(error) <= (1 - damping / 10) * before
                or self._largest(error) <= tolerance
            ):
                return trial, residual, error
            damping /= 2
        return None

    def _begin(self) -> None:
        self._poll()
        if self.count >= self._most:
            raise StepFailure(
                f"the solver did not converge in solver.max_iterations = {self._most}"
            )
        self.count += 1

    def _largest(self, values: Floats, part: slice = slice(None)) -> float:
        mine = float(np.abs(self._scales * values)[part].max(initial=0.0))
        return self._comm.allreduce(np.inf if np.isnan(mine) else mine, MPI.MAX)

    def _norm(self, values: Floats) -> float:
        scaled = self._scales * values
        return float(np.sqrt(self._comm.allreduce(float(scaled @ scaled))))
