"""A sparse LU factorisation of the whole block system."""

from petsc4py import PETSc

from sekerka._algebra import destroy, flattened, nest
from sekerka._equations.derivative import Derivative
from sekerka._equations.equations import Equations
from sekerka._solver.factors import set_up
from sekerka._solver.jacobian import Jacobian
from sekerka._solver.options import OUTER, Options


class Factorisation:
    """The factors of [A, −a Nᵀ; N, ∂/∂δX] with N = W I, as they were at the last `refresh`.

    That is the whole matrix of the paper's lagged iteration. Newton's has a few more entries in the
    upper right, which a couple of Krylov iterations make up for.
    """

    def __init__(self, options: Options, package: str) -> None:
        self._options, self._package = options, package
        self.refresh_cost = 15 if package == "petsc" else 30  # in Krylov iterations
        self._pc: PETSc.PC = None
        self._matrix: PETSc.Mat = None
        self._made_for: tuple[object, object] = (None, None)
        self._coupling: object = None

    @property
    def parts(self) -> tuple[PETSc.PC, ...]:
        """What `attach` hands over. Once one is replaced, it must be called again."""
        return (self._pc,)

    def fits_mesh(self, equations: Equations) -> bool:
        identity, local = self._made_for
        return identity is equations.flow.identity and local is equations.local

    fits_interface = fits_mesh

    def refresh(self, derivative: Derivative, *, thorough: bool) -> None:
        """Factorise anew. There is no cheaper way that is less than `thorough`."""
        equations, at = derivative.equations, derivative.at
        local, comm, coupling = (
            equations.local,
            equations.local.comm,
            equations.flow.coupling.matrix,
        )
        lower = local.along(at.motion.curvature_normals, coupling)
        upper = local.along(-equations.rule.weight * at.motion.flux_normals, coupling)
        mirrored = upper.transpose(PETSc.Mat())
        bulk = equations.flow.assembled()
        (tangent := local.matrix(local.dim)).fill(derivative.tangent)
        nested = nest(comm, [[bulk, mirrored], [lower, tangent.matrix]])
        matrix = flattened(nested)
        destroy(nested, bulk, lower, upper, mirrored, tangent)
        if self._coupling is equations.flow.coupling:
            # Within a step the pattern stays, and so does the analysis of it.
            matrix.copy(self._matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
            matrix.destroy()
        else:
            self.release()
            self._matrix, self._pc = matrix, PETSc.PC().create(comm)
            self._pc.setOperators(matrix)
            defaults = self._options.for_factors(OUTER, "lu", self._package)
            self._options.configure(self._pc, OUTER, defaults)
        self._made_for, self._coupling = (equations.flow.identity, local), equations.flow.coupling
        self._pc.setReusePreconditioner(False)
        set_up(comm, self._pc, self._options, OUTER)
        self._pc.setReusePreconditioner(True)

    def attach(self, ksp: PETSc.KSP, equations: Equations, jacobian: Jacobian) -> list[PETSc.PC]:
        """Precondition `ksp` with the factors."""
        ksp.setPC(self._pc)
        ksp.setOperators(jacobian.whole, self._matrix)
        return []

    def release(self) -> None:
        destroy(self._pc, self._matrix)
        self._pc = self._matrix = self._coupling = None
        self._made_for = (None, None)

    forget_mesh = release
