"""PETSc's fieldsplit preconditioner of Schur type, with blocks that outlive a time step."""

from typing import Any

from petsc4py import PETSc

from sekerka._algebra import destroy
from sekerka._equations.derivative import Derivative
from sekerka._equations.equations import Equations
from sekerka._interface.blocks import BlockMatrix
from sekerka._interface.local import LocalInterface
from sekerka._solver.factors import ELIMINATION, INCOMPLETE, by_rank, set_up, split
from sekerka._solver.jacobian import Jacobian
from sekerka._solver.options import INTERFACE, OUTER, Options
from sekerka._solver.resistance import Resistance
from sekerka._solver.transport_block import TransportBlock


class Schur:
    """The full block factorisation that eliminates δX first, with two approximations.

    With the `Resistance` R of the bulk, we use

        τ S + W R Wᵀ                for the interface block, by complete or incomplete factors, and
        A + diag(Iᵀ M / (R M 1))    for the Schur complement, by multigrid or a factorisation.

    As the two added terms are reciprocal, this is exact for the longest and for the shortest waves,
    and the eigenvalues in between stay near 1, whatever τ is. A and S are singular, but the whole
    matrix is not, so no null space is set.
    """

    refresh_cost = 15  # in Krylov iterations

    def __init__(self, options: Options, bulk_package: str | None) -> None:
        """The bulk block is factorised by `bulk_package`, or with None left to multigrid."""
        self._options, self._transport = options, TransportBlock(options, bulk_package)
        self._local: LocalInterface | None = None
        self._resistance = Resistance(0.0, False)
        self._is_local = False
        self._interface: PETSc.PC = None
        self._narrow: BlockMatrix | None = None

    @property
    def parts(self) -> tuple[PETSc.PC, ...]:
        """What `attach` hands over. Once one is replaced, it must be called again."""
        return self._interface, self._transport.cycle

    def fits_mesh(self, equations: Equations) -> bool:
        bulk = equations.flow.in_bulk
        return bulk is None or self._transport.space is bulk.space.plain

    def fits_interface(self, equations: Equations) -> bool:
        return self._local is equations.local

    def refresh(self, derivative: Derivative, *, thorough: bool) -> None:
        """Bring the interface block up to date, and if `thorough` the bulk one too."""
        equations, was_wide = derivative.equations, self._resistance.is_very_short
        local = equations.local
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
        if thorough:
            self._transport.refresh(equations, resistance)

    def attach(self, ksp: PETSc.KSP, equations: Equations, jacobian: Jacobian) -> list[Any]:
        """Give `ksp` a new fieldsplit around the blocks that we keep. Returns what goes with it."""
        transport, *owned = self._transport.made(equations, self._resistance)
        ksp.setOperators(jacobian.whole, jacobian.split_for(transport, self._interface))
        names = "interface", "bulk"
        interface, bulk = split(ksp.getPC(), self._options, OUTER, names, ELIMINATION)
        interface.setPC(self._interface)
        bulk.setPC(transport)
        return owned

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
            defaults: dict[str, Any] = INCOMPLETE | {"sub_pc_type": incomplete}
            # Or the order that complete factors were given in an earlier step would stay.
            defaults["sub_pc_factor_mat_ordering_type"] = "natural"
        elif is_by_rank and (local.dim == 2 or (len(gamma.matrices) == 1 and is_narrow)):
            # A closed curve stays one whichever vertex is eliminated, so any order will do.
            is_chain = local.dim == 2 and is_narrow
            defaults = by_rank(self._options, INTERFACE, kind, "natural" if is_chain else None)
        else:
            defaults = self._options.for_factors(INTERFACE, kind, "mumps")
        self._options.configure(self._interface, INTERFACE, defaults)

    def forget_mesh(self) -> None:
        self._transport.forget_mesh()

    def release(self) -> None:
        self.forget_mesh()
        destroy(self._interface, self._narrow)
        self._local = self._interface = self._narrow = None
