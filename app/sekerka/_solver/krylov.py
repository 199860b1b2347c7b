"""GMRES on the derivative of a step's equations, with a preconditioner kept while it pays."""

from operator import is_
from typing import Any

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import destroy, rescale, vector
from sekerka._equations.derivative import Derivative
from sekerka._equations.equations import Equations
from sekerka._solver.direct import Factorisation
from sekerka._solver.jacobian import Jacobian
from sekerka._solver.options import OUTER, Options
from sekerka._solver.schur import Schur
from sekerka._stopwatch import Stopwatch
from sekerka_forms.kernel import Floats

_PATIENCE = 60  # iterations, with an old preconditioner
_MOST_ITERATIONS = 600
_GMRES = {"ksp_gmres_restart": 100}
_HEAD_START = _GMRES | {
    "ksp_initial_guess_nonzero": True,
    "ksp_converged_use_initial_residual_norm": True,
}
_METHOD_OPTIONS = {"ksp_type", "ksp_rtol", "ksp_atol", "ksp_pc_side", "ksp_norm_type"}


class Krylov:
    """The preconditioner is on the left, so that the residual that GMRES sees estimates the error.

    An old preconditioner costs iterations. It is refreshed once those add up to the cost of doing
    so: a rule that counts, and doesn't time, so that all ranks agree and runs repeat.
    """

    def __init__(
        self, preconditioner: Factorisation | Schur, options: Options, stopwatch: Stopwatch
    ) -> None:
        self._preconditioner, self._options, self._stopwatch = preconditioner, options, stopwatch
        self._owned: list[Any] = []
        self._made_for: tuple[object, ...] = ()
        # A user who sets the method or its tolerances gets them with PETSc's usual meaning.
        self._has_head_start = not _METHOD_OPTIONS & options.user.keys()
        self._rate: float | None = None  # iterations a digit, when the preconditioner was new
        self._waste = 0.0
        self._dt = np.nan
        self.is_ours = not options.user  # or else a factorisation may not be an exact one
        self.is_fresh = False
        self.has_given_up = False  # on the last system, though the preconditioner was new
        self.iterations = 0

    def prepare(self, derivative: Derivative, *, refresh: bool = False) -> bool:
        """Follow a new derivative. Returns whether the preconditioner has changed.

        `refresh` says that the interface's own block has changed too much to keep its factors.
        """
        self._derivative, equations = derivative, derivative.equations
        preconditioner = self._preconditioner
        is_stale = self._is_stale(equations)
        refresh = refresh or is_stale or not preconditioner.fits_interface(equations)
        if refresh:
            with self._stopwatch("preconditioner"):
                preconditioner.refresh(derivative, thorough=is_stale)
        if is_stale:
            self._rate, self._waste, self._dt = None, 0.0, equations.rule.dt
        made_for = equations.flow.identity, equations.local, *preconditioner.parts
        if not self._made_for or not all(map(is_, made_for, self._made_for)):
            with self._stopwatch("preconditioner"):
                self._create(equations)
            self._made_for = made_for
        self.is_fresh = refresh
        return refresh

    def has_whole_factors(self, equations: Equations) -> bool:
        """Whether `precondition` is ready, and as good as a solve with an earlier derivative."""
        is_ready = bool(self._made_for) and not self._is_stale(equations)
        return is_ready and self.is_ours and isinstance(self._preconditioner, Factorisation)

    def _is_stale(self, equations: Equations) -> bool:
        return (
            not self._preconditioner.fits_mesh(equations)
            or not 0.3 < equations.rule.dt / self._dt < 3
            or self._waste > self._preconditioner.refresh_cost
        )

    def _create(self, equations: Equations) -> None:
        """A method that serves for as long as the unknowns stay the same."""
        self._drop()
        comm, jacobian = equations.local.comm, Jacobian(lambda: self._derivative)
        self._right, self._left = (vector(jacobian.sizes, comm) for _ in range(2))
        self._ksp = PETSc.KSP().create(comm)
        self._owned = [self._ksp, self._right, self._left, jacobian]
        self._options.configure(self._ksp, OUTER, _HEAD_START if self._has_head_start else _GMRES)
        self._owned += self._preconditioner.attach(self._ksp, equations, jacobian)
        self._pc = self._ksp.getPC()
        self._owned.append(self._pc)
        self._pc.setUp()
        self._pc.setReusePreconditioner(True)
        self._scales = scales = equations.scales
        if not scales.are_plain:
            self._owned += rescale(self._ksp, scales.scaled, scales.unscaled)

    def precondition(self, residual: Floats) -> Floats:
        with self._stopwatch("krylov"):
            self._right.array_w[:] = residual
            self._pc.apply(self._right, self._left)
            return self._left.array_r.copy()

    def solve(
        self, residual: Floats, error: Floats, norm: float, reduction: float
    ) -> Floats | None:
        """The derivative's inverse applied to `residual`, or None if GMRES gets nowhere.

        `error` is the preconditioned residual, of length `norm` after any `Scales`. As it is
        already paid for, it is the first iterate.
        """
        ksp, user, scales = self._ksp, self._options.user, self._scales
        self._right.array_w[:], self._left.array_w[:] = residual, scales.scaled(error)
        if self._has_head_start:
            ksp.setTolerances(rtol=0, atol=reduction * norm)
        elif "ksp_rtol" not in user:
            ksp.setTolerances(rtol=reduction)
        if "ksp_max_it" not in user:
            ksp.setTolerances(max_it=_MOST_ITERATIONS if self.is_fresh else _PATIENCE)
        with self._stopwatch("krylov"):
            ksp.solve(self._right, self._left)
        count = ksp.its + self._has_head_start
        self.iterations += count
        has_failed = ksp.getConvergedReason() <= 0
        self.has_given_up = has_failed and self.is_fresh
        if has_failed:
            self._waste, self._made_for = np.inf, ()  # PETSc remembers a failure
            return None
        digits = max(-np.log10(reduction), 1.0)
        if self._rate is None or count < self._rate * digits:
            self._rate = count / digits if self._rate is None else (self._rate + count / digits) / 2
        self._waste += max(0.0, count - 1 - self._rate * digits)
        return scales.unscaled(self._left.array_r)

    def _drop(self) -> None:
        destroy(*self._owned)
        self._owned, self._made_for = [], ()

    def forget_step(self) -> None:
        """The derivative holds on to all of a step's arrays."""
        vars(self).pop("_derivative", None)

    def forget_mesh(self) -> None:
        self._drop()
        vars(self).pop("_scales", None)
        self._preconditioner.forget_mesh()

    def release(self) -> None:
        self.forget_mesh()
        self._preconditioner.release()
