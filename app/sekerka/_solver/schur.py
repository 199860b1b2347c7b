"""PETSc's fieldsplit preconditioner of Schur type, with blocks that outlive a time step."""

from typing import Any

from petsc4py import PETSc

from sekerka._bulk.enrichment import plain_part
from sekerka._bulk.space import Space
from sekerka._solver.equations import Equations
from sekerka._solver.layout import Layout
from sekerka._solver.options import BULK, EXTRA, INTERFACE, OUTER, Options
from sekerka_forms.kernel import Floats

_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 400,
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
_RESISTANCE = 0.7  # ρ k; the theory's ½ takes slightly more iterations


class Schur:
    """The full block factorisation that eliminates δX first, with two approximations.

    On a wave of number k along the interface, the system acts like [2k, −1; 1, τ k²]. Short waves
    feel only its diagonal, and long ones only the coupling; the two cross at k = (2τ)^(−1/3). With
    ρ about 1 / 2k there, we use

        τ S + ρ W M⁻¹ Wᵀ       for the interface block, by a factorisation, and
        A + diag(Iᵀ M 1) / ρ   for the Schur complement, by a multigrid cycle or a factorisation.

    As the two added terms are reciprocal, this is exact for the longest and for the shortest waves,
    and the eigenvalues in between stay within 0.4 of 1, whatever τ is. That holds for waves that
    the bulk mesh resolves: with τ far below h³, those of a finer interface slow the iteration.
    """

    refresh_cost = 15  # in Krylov iterations

    def __init__(self, options: Options, bulk_package: str | None) -> None:
        """The bulk block is factorised by `bulk_package`, or with None left to multigrid."""
        self._options, self._bulk_package = options, bulk_package
        self._space: Space | None = None
        self._layout: Layout | None = None
        self._bulk: PETSc.PC = None
        self._interface: PETSc.PC = None
        self._block: PETSc.Mat = None
        self._complement: PETSc.Mat = None

    def fits(self, equations: Equations) -> bool:
        return self._layout is equations.layout and self._space is plain_part(equations.space)

    def refresh(self, equations: Equations, *, thorough: bool) -> None:
        """Bring the interface block up to date, and if `thorough` the bulk one too."""
        resistance, plain = self._resistance(equations), plain_part(equations.space)
        if self._layout is not equations.layout:
            self._create_interface(equations)
        self._block.setValuesCOO(equations.schur_elements(resistance).ravel())
        self._block.setOption(
            PETSc.Mat.Option.SPD, equations.physics.anisotropy.has_constant_weights
        )
        self._interface.setUp()
        self._interface.setUpOnBlocks()
        if not thorough:
            return
        if self._space is not plain:
            self._create_bulk(plain)
        _penalise(self._complement, plain.stiffness, self._penalty(equations)[: plain.owned])
        self._bulk.setUp()

    def attach(self, ksp: PETSc.KSP, equations: Equations, jacobian: PETSc.Mat) -> None:
        """Give `ksp` a new fieldsplit around the blocks that we keep."""
        space = equations.space
        ksp.setOperators(jacobian)
        defaults = {
            "pc_fieldsplit_type": "schur",
            "pc_fieldsplit_schur_fact_type": "full",
            "pc_fieldsplit_schur_precondition": "a11",
        }
        interface, bulk = self._split(ksp.getPC(), OUTER, ("interface", "bulk"), defaults)
        interface.setPC(self._interface)
        if space is self._space:
            bulk.setPC(self._bulk)
            return
        # Thin pieces tie the extra unknowns to each other too tightly for a smoother. They lie
        # along the interface, so a factor of each rank's own is cheap.
        inner = PETSc.PC().create(equations.layout.comm)
        inner.setOperators(space.stiffness)
        defaults = {"pc_fieldsplit_type": "multiplicative"}
        extra, cycle = self._split(inner, "enriched_", ("extra", "plain"), defaults)
        block = space.stiffness.getNestSubMatrix(1, 1)
        penalised = block.copy()
        _penalise(penalised, block, self._penalty(equations)[plain_part(space).owned :])
        extra.setOperators(penalised)
        self._options.configure(extra.getPC(), EXTRA, self._by_rank(EXTRA, "cholesky"))
        cycle.setPC(self._bulk)
        bulk.setPC(inner)
        _destroy(inner, block, penalised)

    def _resistance(self, equations: Equations) -> float:
        """ρ, with the crossing kept among the waves that fit in the domain."""
        crossing = (equations.rule.weight / (2 * equations.rule.dt)) ** (1 / 3)
        return _RESISTANCE / max(crossing, 0.5)

    def _penalty(self, equations: Equations) -> Floats:
        """Iᵀ M 1 / ρ."""
        resistance = self._resistance(equations) + equations.physics.kinetic
        return equations.coupling.transposed(equations.masses) / resistance

    def _split(
        self, pc: PETSc.PC, role: str, names: tuple[str, str], defaults: dict[str, Any]
    ) -> list[PETSc.KSP]:
        """Split a nested matrix, its second block first."""
        pc.setType(PETSc.PC.Type.FIELDSPLIT)
        pc.setFieldSplitIS(*zip(names, pc.getOperators()[0].getNestISs()[0][::-1], strict=True))
        # A sub-solver's own preconditioner is replaced before it is ever set up.
        solvers = {f"fieldsplit_{name}_ksp_type": "preonly" for name in names}
        self._options.configure(pc, role, defaults | solvers)
        pc.setUp()
        return pc.getFieldSplitSubKSP()

    def _by_rank(self, role: str, kind: str) -> dict[str, Any]:
        factors = self._options.for_factors(role + "sub_", kind, "petsc")
        return {"pc_type": "bjacobi"} | {f"sub_{key}": value for key, value in factors.items()}

    def _create_interface(self, equations: Equations) -> None:
        layout, gamma = equations.layout, equations.physics.anisotropy
        _destroy(self._interface, self._block)
        self._layout, self._block = layout, layout.tangent.duplicate()
        self._interface = PETSc.PC().create(layout.comm)
        self._interface.setOperators(self._block)
        kind = "cholesky" if gamma.has_constant_weights else "lu"
        # PETSc's own factors are serial, and quicker to apply than those of MUMPS. On a surface
        # they are slower to make, which counts where they are made in every step.
        if layout.is_decoupled and (layout.dim == 2 or len(gamma.matrices) == 1):
            defaults = self._by_rank(INTERFACE, kind)
        else:
            defaults = self._options.for_factors(INTERFACE, kind, "mumps")
        self._options.configure(self._interface, INTERFACE, defaults)

    def _create_bulk(self, plain: Space) -> None:
        self.forget_mesh()
        self._space, self._complement = plain, plain.stiffness.copy()
        self._bulk = PETSc.PC().create(plain.stiffness.getComm())
        self._bulk.setOperators(self._complement)
        defaults: dict[str, Any] = _MULTIGRID
        if package := self._bulk_package:
            size = plain.stiffness.getSize()[0]
            defaults = self._options.for_factors(BULK, "cholesky", package, size)
        self._options.configure(self._bulk, BULK, defaults)

    def forget_mesh(self) -> None:
        _destroy(self._bulk, self._complement)
        self._space = self._bulk = self._complement = None

    def release(self) -> None:
        self.forget_mesh()
        _destroy(self._interface, self._block)
        self._layout = self._interface = self._block = None


def _penalise(target: PETSc.Mat, stiffness: PETSc.Mat, penalty: Floats) -> None:
    """Give `target`, a copy of `stiffness`, its diagonal plus the penalty."""
    diagonal = stiffness.getDiagonal()
    diagonal.array[:] += penalty
    target.setDiagonal(diagonal)
    target.setOption(PETSc.Mat.Option.SPD, True)
    diagonal.destroy()


def _destroy(*things: Any) -> None:
    for thing in things:
        if thing is not None:
            thing.destroy()
