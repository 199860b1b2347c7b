"""Thin helpers between NumPy and PETSc. Vectors are the arrays of this rank's entries."""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from sekerka._parallel import Comm
from sekerka_forms.kernel import Floats, Ints


def distribute(
    comm: Comm, part: csr_array, rows: Ints, columns: Ints, owned: tuple[int, int]
) -> PETSc.Mat:
    """The sum of the ranks' parts, whose row i and column j are the global rows[i] and columns[j].

    `owned` says how many rows and columns of the sum belong to this rank.
    """
    ends = np.cumsum(comm.allgather(owned), axis=0)
    used = np.flatnonzero(np.diff(part.indptr))
    used = used[np.argsort(rows[used])]
    parcels = []
    for chosen in np.split(used, np.searchsorted(rows[used], ends[:-1, 0])):
        block = part[chosen]
        parcels.append((rows[chosen], block.indptr, columns[block.indices], block.data))
    first, shape = ends[comm.rank, 0] - owned[0], (owned[0], ends[-1, 1])
    total = csr_array(shape)
    for where, starts, indices, values in comm.alltoall(parcels) if comm.size > 1 else parcels:
        counts = np.zeros(owned[0] + 1, dtype=np.int64)
        counts[where - first + 1] = np.diff(starts)
        block = csr_array((values, indices, np.cumsum(counts)), shape)
        block.sort_indices()
        total = total + block if total.nnz else block
    return PETSc.Mat().createAIJ(
        tuple(zip(owned, ends[-1].tolist(), strict=True)),
        csr=(total.indptr.astype(PETSc.IntType), total.indices.astype(PETSc.IntType), total.data),
        comm=comm,
    )


class Product:
    """Multiplies arrays by a PETSc matrix, or by its transpose."""

    def __init__(self, matrix: PETSc.Mat) -> None:
        self.matrix = matrix
        (rows, columns), comm = matrix.getSizes(), matrix.getComm()
        self._left, self._right = vector(rows, comm), vector(columns, comm)

    def __call__(self, x: Floats) -> Floats:
        self._right.array_w[:] = x
        self.matrix.mult(self._right, self._left)
        return self._left.array_r.copy()

    def transposed(self, y: Floats) -> Floats:
        self._left.array_w[:] = y
        self.matrix.multTranspose(self._left, self._right)
        return self._right.array_r.copy()

    def destroy(self) -> None:
        """Free the work vectors, but not the matrix."""
        self._left.destroy()
        self._right.destroy()


def vector(sizes: tuple[int, int], comm: Comm) -> PETSc.Vec:
    """A plain vector of the (local, global) size, also for a nested matrix."""
    result = PETSc.Vec().create(comm)
    result.setSizes(sizes)
    result.setType(PETSc.Vec.Type.STANDARD)
    return result


class _Action:
    def __init__(self, action: Callable[[Floats], Floats]) -> None:
        self._action = action

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array_w[:] = self._action(x.array_r)

    def multAdd(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec, z: PETSc.Vec) -> None:
        total = y.array_r + self._action(x.array_r)
        z.array_w[:] = total


def shell(
    comm: Comm, rows: tuple[int, int], columns: tuple[int, int], action: Callable[[Floats], Floats]
) -> PETSc.Mat:
    """A matrix that is known by its action alone."""
    return PETSc.Mat().createPython((rows, columns), _Action(action), comm).setUp()


def nest(comm: Comm, blocks: list[list[PETSc.Mat]]) -> PETSc.Mat:
    """A block matrix. A rank's part of a vector is its parts of the blocks, one after the other."""
    matrix = PETSc.Mat().createNest(blocks, comm=comm)
    matrix.assemble()
    return matrix


def fetch(comm: Comm, owned: Floats, numbers: Ints) -> Floats:
    """The entries `numbers` of the distributed vector of which this rank has `owned`."""
    if comm.size == 1:
        return owned[numbers]
    result = np.empty(len(numbers))
    source = PETSc.Vec().createWithArray(owned, comm=comm)
    target = PETSc.Vec().createWithArray(result, comm=PETSc.COMM_SELF)
    wanted = PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
    scatter = PETSc.Scatter().create(source, wanted, target, None)
    scatter.scatter(source, target)
    for thing in (scatter, wanted, target, source):
        thing.destroy()
    return result
