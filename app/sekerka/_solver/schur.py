"""PETSc's fieldsplit preconditioner of Schur type, with blocks that outlive a time step."""

from typing import Any

from petsc4py import PETSc

from sekerka._algebra import destroy, set_diagonal
from sekerka._bulk.space import Space
from sekerka._equations.derivative import Derivative
from sekerka._equations.equations import Equations
from sekerka._equations.series import SeriesMatrix
from sekerka._interface.blocks import BlockMatrix
from sekerka._interface.local import LocalInterface
from sekerka._solver.factors import set_up
from sekerka._solver.options import BULK, EXTRA, INTERFACE, OUTER, Options
from sekerka._solver.resistance import Resistance
from sekerka_forms.kernel import Floats

_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 400,
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
# With unequal conductivities, no aggregate should span the interface, and a tiny pivot is no fault.
_ANY_PIVOT: dict[str, Any] = {"pc_factor_zeropivot": 1e-300}
_UNEVEN_MULTIGRID = {"pc_gamg_threshold": 0.02, "mg_coarse_sub_pc_factor_zeropivot": 1e-300}
_INNER = "enriched_"
_ELIMINATION = {
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "full",
    "pc_fieldsplit_schur_precondition": "a11",
}


class Schur:
    """The full block factorisation that eliminates δX first, with two approximations.

    With the `Resistance` R of the bulk, we use

        τ S + W R Wᵀ                for the interface block, by complete or incomplete factors, and
        A + diag(Iᵀ M / (R M 1))    for the Schur complement, by multigrid or a factorisation.

    As the two added terms are reciprocal, this is exact for the longest and for the shortest waves,
    and the eigenvalues in between stay near 1, whatever τ is. With unequal conductivities, the
    `SeriesMatrix` stands in for A on the plain mesh. A and S are singular, but the whole matrix
    is not, so no null space is set.
    """

    refresh_cost = 15  # in Krylov iterations

    def __init__(self, options: Options, bulk_package: str | None) -> None:
        """The bulk block is factorised by `bulk_package`, or with None left to multigrid."""
        self._options, self._bulk_package = options, bulk_package
        self._space: Space | None = None
        self._local: LocalInterface | None = None
        self._resistance = Resistance(0.0, False)
        self._is_local = False
        self._bulk: PETSc.PC = None
        self._interface: PETSc.PC = None
        self._narrow: BlockMatrix | None = None
        self._complement: PETSc.Mat = None
        self._stand_in: SeriesMatrix | None = None
        self._bulk_is_for: Space | None = None

    @property
    def parts(self) -> tuple[PETSc.PC, ...]:
        """What `attach` hands over. Once one is replaced, it must be called again."""
        return self._interface, self._bulk

    def fits_mesh(self, equations: Equations) -> bool:
        return self._space is equations.flow.space.plain

    def fits_interface(self, equations: Equations) -> bool:
        return self._local is equations.local

    def refresh(self, derivative: Derivative, *, thorough: bool) -> None:
        """Bring the interface block up to date, and if `thorough` the bulk one too."""
        equations, was_wide = derivative.equations, self._resistance.is_very_short
        local, plain = equations.local, equations.flow.space.plain
        if thorough:
            self._resistance = Resistance.of(equations)
        resistance = self._resistance
        is_local = resistance.keeps_local(equations)
        is_new = self._local is not local or was_wide or resistance.is_very_short
        is_new, self._is_local = is_new or is_local != self._is_local, is_local
        if is_new:
            destroy(self._narrow)
            self._narrow = local.matrix(local.dim)
        assert self._narrow is not None
        derivative.fill_resisted(self._narrow, resistance.local(equations))
        block = self._narrow.matrix
        if resistance.is_very_short:
            block = resistance.seen_part(equations)
            block.axpy(1.0, self._narrow.matrix)
        block.setOption(PETSc.Mat.Option.SPD, equations.physics.gamma.has_constant_weights)
        if is_new:
            self._create_interface(equations, block)
        if resistance.is_very_short:
            block.destroy()  # the preconditioner holds on to it
        set_up(local.comm, self._interface, self._options, INTERFACE)
        if not thorough:
            return
        if self._space is not plain:
            self._create_bulk(equations)
        self._fill_bulk(equations)

    def _fill_bulk(self, equations: Equations) -> None:
        space, plain = equations.flow.space, equations.flow.space.plain
        penalty = self._resistance.penalty(equations)[: plain.owned]
        if self._stand_in is not None:
            self._stand_in.fill(self._complement, space, penalty)
        else:
            _penalise(self._complement, plain.stiffness, penalty)
        self._bulk_is_for = space
        set_up(equations.local.comm, self._bulk, self._options, BULK)

    def attach(self, ksp: PETSc.KSP, equations: Equations, jacobian: PETSc.Mat) -> None:
        """Give `ksp` a new fieldsplit around the blocks that we keep."""
        space = equations.flow.space
        # Factors that take a point for the wrong phase would be off by the whole ratio.
        if self._stand_in is not None and self._bulk_is_for is not space:
            self._fill_bulk(equations)
        ksp.setOperators(jacobian)
        interface, bulk = self._split(ksp.getPC(), OUTER, ("interface", "bulk"), _ELIMINATION)
        interface.setPC(self._interface)
        if space is self._space:
            bulk.setPC(self._bulk)
            return
        # Thin pieces tie the extra unknowns to each other too tightly for a smoother. They lie
        # along the interface, so a factor of each rank's own is cheap.
        inner = PETSc.PC().create(equations.local.comm)
        inner.setOptionsPrefix(self._options.prefix + _INNER)  # its parts inherit this
        inner.setOperators(space.stiffness)
        defaults = _ELIMINATION if self._stand_in else {"pc_fieldsplit_type": "multiplicative"}
        extra, cycle = self._split(inner, _INNER, ("extra", "plain"), defaults)
        block = space.stiffness.getNestSubMatrix(1, 1)
        penalised = block.copy()
        _penalise(penalised, block, self._resistance.penalty(equations)[space.plain.owned :])
        extra.setOperators(penalised)
        self._options.configure(extra.getPC(), EXTRA, self._by_rank(EXTRA, "cholesky"))
        cycle.setPC(self._bulk)
        bulk.setPC(inner)
        destroy(inner, block, penalised)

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

    def _by_rank(self, role: str, kind: str, ordering: str | None = None) -> dict[str, Any]:
        factors: dict[str, Any] = self._options.for_factors(role + "sub_", kind, "petsc")
        if self._stand_in and role == EXTRA:
            factors |= _ANY_PIVOT
        if ordering and "pc_factor_mat_ordering_type" in factors:
            factors["pc_factor_mat_ordering_type"] = ordering
        return {"pc_type": "bjacobi"} | {f"sub_{key}": value for key, value in factors.items()}

    def _create_interface(self, equations: Equations, block: PETSc.Mat) -> None:
        local, gamma = equations.local, equations.physics.gamma
        destroy(self._interface)
        self._local, self._interface = local, PETSc.PC().create(local.comm)
        self._interface.setOperators(block)
        kind = "cholesky" if gamma.has_constant_weights else "lu"
        # PETSc's own factors are serial, and quicker to apply than those of MUMPS. On a surface
        # they are slower to make, which counts where they are made in every step.
        is_narrow = not self._resistance.is_very_short
        is_by_rank = local.is_decoupled or (equations.physics.drag > 0 and local.dim == 2)
        if self._is_local:
            incomplete = "icc" if gamma.has_constant_weights else "ilu"
            defaults: dict[str, Any] = {"pc_type": "bjacobi", "sub_pc_type": incomplete}
        elif is_by_rank and (local.dim == 2 or (len(gamma.matrices) == 1 and is_narrow)):
            # A closed curve stays one whichever vertex is eliminated, so any order will do.
            is_chain = local.dim == 2 and is_narrow
            defaults = self._by_rank(INTERFACE, kind, "natural" if is_chain else None)
        else:
            defaults = self._options.for_factors(INTERFACE, kind, "mumps")
        self._options.configure(self._interface, INTERFACE, defaults)

    def _create_bulk(self, equations: Equations) -> None:
        self.forget_mesh()
        plain = equations.flow.space.plain
        self._stand_in = equations.flow.stand_in()
        self._space, self._complement = plain, plain.stiffness.copy()
        self._bulk = PETSc.PC().create(plain.stiffness.getComm())
        self._bulk.setOperators(self._complement)
        defaults: dict[str, Any] = _MULTIGRID | (_UNEVEN_MULTIGRID if self._stand_in else {})
        if package := self._bulk_package:
            size = plain.stiffness.getSize()[0]
            defaults = self._options.for_factors(BULK, "cholesky", package, size)
            defaults |= _ANY_PIVOT if self._stand_in else {}
        self._options.configure(self._bulk, BULK, defaults)

    def forget_mesh(self) -> None:
        destroy(self._bulk, self._complement)
        self._space = self._bulk = self._complement = self._stand_in = self._bulk_is_for = None

    def release(self) -> None:
        self.forget_mesh()
        destroy(self._interface, self._narrow)
        self._local = self._interface = self._narrow = None


def _penalise(target: PETSc.Mat, stiffness: PETSc.Mat, penalty: Floats) -> None:
    """Give `target`, a copy of `stiffness`, its diagonal plus the penalty."""
    set_diagonal(target, stiffness, penalty)
    target.setOption(PETSc.Mat.Option.SPD, True)
