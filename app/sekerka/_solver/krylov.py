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


class Krylov:
    """The preconditioner is on the left, so that the residual that GMRES sees estimates the error.

    An old preconditioner costs iterations. It is refreshed once those add up to the cost of doing
    so: a rule that counts, and doesn't time, so that all ranks agree and runs repeat.
    """

    def __init__(
        self, preconditioner: Factorisation | Schur, options: Options, stopwatch: Stopwatch
    ) -> None:
        self._preconditioner, self._options, self._stopwatch = preconditioner, options, stopwatch
        self._ksp: PETSc.KSP = None
        self._rate: float | None = None  # iterations a digit, when the preconditioner was new
        self._waste = 0.0
        self._dt = np.nan
        self.is_fresh = False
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
            yield

    def prepare(self, *, refresh: bool = False) -> bool:
        """Follow a new linearisation. Returns whether the preconditioner has changed."""
        equations, preconditioner = self._equations, self._preconditioner
        refresh = (
            refresh
            or not preconditioner.fits(equations)
            or not 0.3 < equations.rule.dt / self._dt < 3
            or self._waste > preconditioner.refresh_cost
        )
        with self._stopwatch("preconditioner"):
            if refresh:
                preconditioner.refresh(equations)
                self._rate, self._waste, self._dt = None, 0.0, equations.rule.dt
            if not self._is_attached:
                self._options.configure(self._ksp, OUTER, {"ksp_gmres_restart": 100})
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

    def solve(self, residual: Floats, reduction: float) -> Floats | None:
        """The derivative's inverse applied to `residual`, or None if GMRES gets nowhere."""
        ksp, user = self._ksp, self._options.user
        ksp.setTolerances(
            rtol=None if "ksp_rtol" in user else reduction,
            max_it=None
            if "ksp_max_it" in user
            else _MOST_ITERATIONS
            if self.is_fresh
            else _PATIENCE,
        )
        self._right.array_w[:] = residual
        with self._stopwatch("krylov"):
            ksp.solve(self._right, self._left)
        self.iterations += ksp.its
        if ksp.getConvergedReason() <= 0:
            return None
        digits = max(-np.log10(reduction), 1.0)
        if self._rate is None or ksp.its < self._rate * digits:
            self._rate = (
                ksp.its / digits if self._rate is None else (self._rate + ksp.its / digits) / 2
            )
        self._waste += max(0.0, ksp.its - 1 - self._rate * digits)
        return self._left.array_r.copy()

    def release(self) -> None:
        self._preconditioner.release()
