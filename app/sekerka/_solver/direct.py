"""A sparse LU factorisation of the whole block system."""

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import nest
from sekerka._solver.equations import Equations
from sekerka._solver.options import OUTER, Options
from sekerka_forms.kernel import Floats


class Factorisation:
    """The factors of [A, −a Nᵀ; N, ∂/∂δX] with N = W I, as they were at the last `refresh`.

    That is the whole matrix of the paper's lagged iteration. Newton's has a few more entries in the
    upper right, which a couple of Krylov iterations make up for.
    """

    refresh_cost = 30  # in Krylov iterations

    def __init__(self, options: Options, package: str) -> None:
        self._options, self._package = options, package
        self._pc: PETSc.PC | None = None
        self._matrix: PETSc.Mat | None = None
        self._made_for: tuple[object, object] = (None, None)
        self._coupling: object = None

    def fits(self, equations: Equations) -> bool:
        space, layout = self._made_for
        return space is equations.space and layout is equations.layout

    def refresh(self, equations: Equations, *, thorough: bool) -> None:
        """Factorise anew. There is no cheaper way that is less than `thorough`."""
        layout, comm = equations.layout, equations.layout.comm
        lower = _normal_coupling(equations, equations.curvature_normals)
        upper = _normal_coupling(equations, -equations.rule.weight * equations.flux_normals)
        mirrored = upper.transpose(PETSc.Mat())
        bulk = _flattened(equations.space.stiffness)
        nested = nest(comm, [[bulk, mirrored], [lower, layout.tangent]])
        matrix = _flattened(nested)
        for part in (nested, bulk, lower, upper, mirrored):
            part.destroy()
        if self._matrix is not None and self._coupling is equations.coupling:
            # Within a step the pattern stays, and so does the analysis of it.
            matrix.copy(self._matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            matrix.destroy()
        else:
            self.release()
            self._matrix, self._pc = matrix, PETSc.PC().create(comm)
            self._pc.setOperators(matrix)
            defaults = self._options.for_factors(OUTER, "lu", self._package)
            self._options.configure(self._pc, OUTER, defaults)
        self._made_for, self._coupling = (equations.space, layout), equations.coupling
        assert self._pc is not None
        self._pc.setUp()

    def attach(self, ksp: PETSc.KSP, equations: Equations, jacobian: PETSc.Mat) -> None:
        """Precondition `ksp` with the factors, without letting it refactorise."""
        ksp.setOperators(jacobian)
        ksp.getPC().setType(PETSc.PC.Type.PYTHON)
        ksp.getPC().setPythonContext(self)

    def apply(self, _: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        assert self._pc is not None
        self._pc.apply(x, y)

    def release(self) -> None:
        if self._pc is not None and self._matrix is not None:
            self._pc.destroy()
            self._matrix.destroy()
        self._pc = self._matrix = self._coupling = None
        self._made_for = (None, None)

    forget_mesh = release


def _flattened(matrix: PETSc.Mat) -> PETSc.Mat:
    return matrix.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())


def _normal_coupling(equations: Equations, weighted_normals: Floats) -> PETSc.Mat:
    """W I."""
    layout, coupling = equations.layout, equations.coupling.matrix
    first, end = coupling.getOwnershipRange()
    starts = np.arange(layout.vectors[0] + 1, dtype=PETSc.IntType)
    columns = np.repeat(np.arange(first, end, dtype=PETSc.IntType), layout.dim)
    weights = PETSc.Mat().createAIJ(
        (layout.vectors, layout.scalars),
        csr=(starts, columns, weighted_normals.ravel()),
        comm=layout.comm,
    )
    product = weights.matMult(coupling)
    weights.destroy()
    return product
