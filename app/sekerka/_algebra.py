"""Thin helpers between NumPy and PETSc. Vectors are the arrays of this rank's entries."""

from collections.abc import Callable
from contextlib import closing
from functools import cache
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from sekerka._parallel import Comm, share
from sekerka_forms.kernel import Floats, Ints

type Action = Callable[[Floats], Floats]


class Product:
    """Multiplies arrays by a PETSc matrix, or by its transpose."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self.matrix = matrix
        (rows, columns), comm = matrix.getSizes(), matrix.getComm()
        self._y, self._x = np.zeros(rows[0]), np.zeros(columns[0])
        self._left = PETSc.Vec().createWithArray(self._y, rows, comm=comm)
        self._right = PETSc.Vec().createWithArray(self._x, columns, comm=comm)

    def __call__(self, x: Floats) -> Floats:
        self._x[:] = x
        self.matrix.mult(self._right, self._left)
        return self._y.copy()

    def transposed(self, y: Floats) -> Floats:
        self._y[:] = y
        self.matrix.multTranspose(self._left, self._right)
        return self._x.copy()

    def destroy(self) -> None:
        """Free the work vectors, but not the matrix."""
        destroy(self._left, self._right)


class Inverse(Product):
    """Applies a preconditioner to arrays."""

    def __init__(self, pc: PETSc.PC) -> None:
        super().__init__(pc.getOperators()[0])
        self._pc = pc

    def __call__(self, x: Floats) -> Floats:
        self._x[:] = x
        self._pc.apply(self._right, self._left)
        return self._y.copy()

    def destroy(self) -> None:
        super().destroy()
        self.matrix.destroy()


def destroy(*things: Any) -> None:
    for thing in things:
        if thing is not None:
            thing.destroy()


def vector(sizes: tuple[int, int], comm: Comm) -> PETSc.Vec:
    """A plain vector of the (local, global) size, also for a nested matrix."""
    result = PETSc.Vec().create(comm)
    result.setSizes(sizes)
    result.setType(PETSc.Vec.Type.STANDARD)
    return result


class _Action:
    def __init__(self, action: Action) -> None:
        self._action = action

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array_w[:] = self._action(x.array_r)

    apply = mult  # as a preconditioner

    def multAdd(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec, z: PETSc.Vec) -> None:
        total = y.array_r + self._action(x.array_r)
        z.array_w[:] = total


def shell(comm: Comm, rows: tuple[int, int], columns: tuple[int, int], action: Action) -> PETSc.Mat:
    """A matrix that is known by its action alone."""
    return PETSc.Mat().createPython((rows, columns), _Action(action), comm).setUp()


def shell_inverse(comm: Comm, size: int, action: Action) -> PETSc.PC:
    """A preconditioner that is known by its action alone, on so many entries of this rank."""
    sizes, pc = (size, comm.allreduce(size)), PETSc.PC().createPython(_Action(action), comm)
    pc.setOperators(operator := shell(comm, sizes, sizes, action))
    operator.destroy()
    return pc


def flattened(matrix: PETSc.Mat) -> PETSc.Mat:
    """A plain copy, also of a nested matrix."""
    return matrix.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())


def rescale(ksp: PETSc.KSP, scaled: Action, unscaled: Action) -> list[Any]:
    """Have `ksp`, with its matrix and preconditioner, solve for other unknowns: the `scaled` ones.

    Gives what is to be destroyed along with it.
    """
    pc, matrix, comm = ksp.getPC(), ksp.getOperators()[0], ksp.getComm()
    sizes = matrix.getSizes()[0]
    given, found = vector(sizes, comm), vector(sizes, comm)

    def through(action: Callable[[PETSc.Vec, PETSc.Vec], None], x: Floats) -> Floats:
        given.array_w[:] = x
        action(given, found)
        return found.array_r

    operator = shell(comm, sizes, sizes, lambda x: through(matrix.mult, unscaled(x)))
    wrapper = PETSc.PC().createPython(_Action(lambda x: scaled(through(pc.apply, x))), comm)
    wrapper.setOperators(operator)
    ksp.setPC(wrapper)
    return [wrapper, operator, given, found, pc, matrix]


def nest(comm: Comm, blocks: list[list[PETSc.Mat]]) -> PETSc.Mat:
    """A block matrix. A rank's part of a vector is its parts of the blocks, one after the other."""
    matrix = PETSc.Mat().createNest(blocks, comm=comm)
    matrix.assemble()
    return matrix


def set_diagonal(target: PETSc.Mat, matrix: PETSc.Mat, added: Floats | float) -> None:
    """Give `target` the diagonal of `matrix`, plus this."""
    diagonal = matrix.getDiagonal()
    diagonal.array[:] += added
    target.setDiagonal(diagonal)
    diagonal.destroy()


class Halo:
    """PETSc's star forest, for a rank that owns a run of `owned` rows and wants the rows `numbers`.

    A row is a number or a vector. All methods are collective.
    """

    def __init__(self, comm: Comm, owned: int, numbers: Ints) -> None:
        self._owned, self._numbers, self._forest = owned, numbers, None
        if comm.size > 1:
            firsts = np.cumsum([0, *comm.allgather(owned)])
            ranks = np.searchsorted(firsts[1:], numbers, side="right")
            roots = np.column_stack([ranks, numbers - firsts[ranks]]).astype(PETSc.IntType)
            self._forest = PETSc.SF().create(comm)
            self._forest.setGraph(owned, None, roots)

    def fetch(self, own: Floats) -> Floats:
        """The wanted rows."""
        if self._forest is None:
            return own.take(self._numbers, axis=0)
        found = np.empty((len(self._numbers), *own.shape[1:]))
        arguments = _row_type(own.shape[1:]), np.ascontiguousarray(own, float), found, MPI.REPLACE
        self._forest.bcastBegin(*arguments)
        self._forest.bcastEnd(*arguments)
        return found

    def collect(self, values: Floats, operation: MPI.Op = MPI.SUM) -> Floats:
        """For each own row, the sum of the `values` that the ranks have for it, or the greatest."""
        own = np.full((self._owned, *values.shape[1:]), 0.0 if operation == MPI.SUM else -np.inf)
        if self._forest is None:
            (np.add if operation == MPI.SUM else np.maximum).at(own, self._numbers, values * 1.0)
            return own
        arguments = _row_type(own.shape[1:]), np.ascontiguousarray(values, float), own, operation
        self._forest.reduceBegin(*arguments)
        self._forest.reduceEnd(*arguments)
        return own

    def greatest[T: np.ndarray](self, values: T) -> T:
        """For each wanted row, the greatest of the `values` that the ranks have for it."""
        if self._forest is None and len(values) == self._owned:
            return values
        return self.fetch(self.collect(values, MPI.MAX)).astype(values.dtype)  # type: ignore[return-value]

    def destroy(self) -> None:
        destroy(self._forest)

    close = destroy


@cache
def _row_type(shape: tuple[int, ...]) -> MPI.Datatype:
    return MPI.DOUBLE.Create_contiguous(*shape).Commit() if shape else MPI.DOUBLE


def fetch(comm: Comm, owned: Floats, numbers: Ints) -> Floats:
    """The rows `numbers` of the distributed array of which this rank has `owned`."""
    with closing(Halo(comm, len(owned), numbers)) as halo:
        return halo.fetch(owned)


def by_number(comm: Comm, numbers: Ints, *arrays: Floats) -> list[Floats]:
    """Each array's rows, in this rank's share of all the `numbers`: the greatest given for each."""
    mine = share(comm.allreduce(int(numbers.max(initial=-1)), MPI.MAX) + 1, comm)
    with closing(Halo(comm, mine.stop - mine.start, numbers)) as halo:
        return [halo.collect(rows, MPI.MAX) for rows in arrays]
