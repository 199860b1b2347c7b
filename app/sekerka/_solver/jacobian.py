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

    def in_blocks(self) -> PETSc.Mat:
        comm, bulk, shifts, latest = self._comm, self._bulk, self._shifts, self._latest
        blocks = [
            shell(comm, bulk, bulk, lambda x: latest().equations.flow.action(x)),
            shell(comm, bulk, shifts, lambda x: latest().bulk_by_shifts(x)),
            shell(comm, shifts, bulk, lambda x: latest().interface_by_potential(x)),
            shell(comm, shifts, shifts, lambda x: latest().interface_by_shifts(x)),
        ]
        self._made += [*blocks, nest(comm, [blocks[:2], blocks[2:]])]
        return self._made[-1]

    def destroy(self) -> None:
        destroy(*self._made[::-1])
