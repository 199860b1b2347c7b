"""The derivative of a step's equations, as PETSc's matrices that are known by their action."""

from collections.abc import Callable

from petsc4py import PETSc

from sekerka._algebra import destroy, nest, shell
from sekerka._equations.derivative import Derivative


class Jacobian:
    """It acts as the `latest` derivative does, for as long as the unknowns stay the same."""

    def __init__(self, latest: Callable[[], Derivative]) -> None:
        equations, self._latest = latest().equations, latest
        self._comm, self._shifts = equations.local.comm, equations.local.vectors
        self._bulk = equations.flow.coupling.matrix.getSizes()[1]
        self.sizes = equations.size, self._bulk[1] + self._shifts[1]
        self.whole = shell(self._comm, self.sizes, self.sizes, lambda x: latest()(x))
        self._made = [self.whole]

    def split_for(self, transport: PETSc.PC, interface: PETSc.PC) -> PETSc.Mat:
        """A nest of the blocks off the diagonal, and on it those of these preconditioners."""
        comm, bulk, shifts, latest = self._comm, self._bulk, self._shifts, self._latest
        upper = shell(comm, bulk, shifts, lambda x: latest().bulk_by_shifts(x))
        lower = shell(comm, shifts, bulk, lambda x: latest().interface_by_potential(x))
        first, last = transport.getOperators(), interface.getOperators()
        matrix = nest(comm, [[first[1], upper], [lower, last[1]]])
        destroy(*first, *last)  # the nest holds on to them
        self._made += [upper, lower, matrix]
        return matrix

    def destroy(self) -> None:
        destroy(*self._made[::-1])
