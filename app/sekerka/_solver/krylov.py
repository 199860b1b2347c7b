"""GMRES on the derivative of a step's equations, with a preconditioner kept while it pays."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import nest, shell, vector
from sekerka._solver.direct import Factorisation
from sekerka._solver.equations import Equations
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
        self.preconditioner, self._options, self._stopwatch = preconditioner, options, stopwatch
        self._ksp: PETSc.KSP = None
        # A user who sets the method or its tolerances gets them with PETSc's usual meaning.
        self._has_head_start = not _METHOD_OPTIONS & options.user.keys()
        self._rate: float | None = None  # iterations a digit, when the preconditioner was new
        self._waste = 0.0
        self._dt = np.nan
        self.is_ours = not options.user  # or else a factorisation may not be an exact one
        self.is_fresh = False
        self.has_given_up = False  # on the last system, though the preconditioner was new
        self.iterations = 0

    @contextmanager
    def working_on(self, equations: Equations) -> Iterator[None]:
        layout, space = equations.layout, equations.space
        comm, bulk = layout.comm, space.stiffness.getSizes()[0]
        upper = shell(comm, bulk, layout.vectors, equations.bulk_by_shifts)
        lower = shell(comm, layout.vectors, bulk, equations.interface_by_potential)
        blocks = [[space.stiffness, upper], [lower, layout.tangent]]
        self._equations, self._jacobian = equations, nest(comm, blocks)
        self._right, self._left = (vector(self._jacobian.getSizes()[0], comm) for _ in range(2))
        self._ksp, self._is_attached, self.is_fresh = PETSc.KSP().create(comm), False, False
        with ExitStack() as stack:
            for thing in (upper, lower, self._jacobian, self._right, self._left, self._ksp):
                stack.callback(thing.destroy)
            stack.callback(delattr, self, "_equations")  # or they would keep their mesh alive
            yield

    def prepare(self, *, refresh: bool = False) -> bool:
        """Follow a new linearisation. Returns whether the preconditioner has changed.

        `refresh` says that the interface's own block has changed too much to keep its factors.
        """
        equations, preconditioner = self._equations, self.preconditioner
        is_stale = (
            not preconditioner.fits(equations)
            or not 0.3 < equations.rule.dt / self._dt < 3
            or self._waste > preconditioner.refresh_cost
        )
        refresh = refresh or is_stale
        with self._stopwatch("preconditioner"):
            if refresh:
                preconditioner.refresh(equations, thorough=is_stale)
            if is_stale:
                self._rate, self._waste, self._dt = None, 0.0, equations.rule.dt
            if not self._is_attached:
                self._options.configure(
                    self._ksp, OUTER, _HEAD_START if self._has_head_start else _GMRES
                )
                preconditioner.attach(self._ksp, equations, self._jacobian)
                self._ksp.getPC().setUp()
                self._ksp.getPC().setReusePreconditioner(True)
                self._is_attached = True
        self.is_fresh = refresh
        return refresh

    def precondition(self, residual: Floats) -> Floats:
        with self._stopwatch("krylov"):
            self._right.array_w[:] = residual
            self._ksp.getPC().apply(self._right, self._left)
            return self._left.array_r.copy()

    def solve(self, residual: Floats, error: Floats, reduction: float) -> Floats | None:
        """The derivative's inverse applied to `residual`, or None if GMRES gets nowhere.

        `error` is the preconditioned residual. As it is already paid for, it is the first iterate.
        """
        ksp, user = self._ksp, self._options.user
        self._right.array_w[:], self._left.array_w[:] = residual, error
        if self._has_head_start:
            ksp.setTolerances(rtol=0, atol=reduction * self._left.norm())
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
            self._waste = np.inf
            return None
        digits = max(-np.log10(reduction), 1.0)
        if self._rate is None or count < self._rate * digits:
            self._rate = count / digits if self._rate is None else (self._rate + count / digits) / 2
        self._waste += max(0.0, count - 1 - self._rate * digits)
        return self._left.array_r.copy()
