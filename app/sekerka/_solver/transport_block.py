"""The Schur preconditioner's block for the transport: A, with a penalty on the interface."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Inverse, destroy, set_diagonal, shell_inverse
from sekerka._bulk.space import Space
from sekerka._equations.bulk_flow import BulkFlow
from sekerka._equations.equations import Equations
from sekerka._equations.series import SeriesMatrix
from sekerka._equations.surface_flow import SurfaceFlow
from sekerka._parallel import reduce
from sekerka._solver.factors import ELIMINATION, INCOMPLETE, by_rank, set_up, split
from sekerka._solver.options import BULK, EXTRA, Options
from sekerka._solver.resistance import Resistance
from sekerka_forms.kernel import Floats

_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 400,
    "pc_gamg_process_eq_limit": 500,  # a smaller level costs more in messages than in work
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
# With unequal conductivities, no aggregate should span the interface, and a tiny pivot is no fault.
_ANY_PIVOT: dict[str, Any] = {"pc_factor_zeropivot": 1e-300}
_UNEVEN_MULTIGRID = {"pc_gamg_threshold": 0.02, "mg_coarse_sub_pc_factor_zeropivot": 1e-300}
# Below this ratio an old interpolation will not do. Where it reaches a point that has since turned
# good, the poor phase is lost in the rounding of the coarse matrix.
_FAINT = 1.013e-12
_INNER, _SURFACE = "enriched_", "surface_"
_LOCAL = 30.13  # B L over its penalty, on the diagonal: up to here incomplete factors will do


class TransportBlock:
    """The part for the plain bulk mesh, `cycle`, lasts as long as that does. It is factorised by
    `package`, or with None left to multigrid. With unequal conductivities, the `SeriesMatrix`
    stands in for A there. The parts for other unknowns are made for each solve."""

    def __init__(self, options: Options, package: str | None) -> None:
        self._options, self._package = options, package
        self.space: Space | None = None
        self.cycle: PETSc.PC = None
        self._matrix: PETSc.Mat = None
        self._stand_in: SeriesMatrix | None = None
        self._is_for: Space | None = None

    def refresh(self, equations: Equations, resistance: Resistance) -> None:
        if (bulk := equations.flow.in_bulk) is None:
            return
        space, plain = bulk.space, bulk.space.plain
        if self.space is not plain:
            self._create(bulk)
        penalty = resistance.penalty(equations, bulk)[: plain.owned]
        if self._stand_in is not None:
            self._stand_in.fill(self._matrix, space, penalty)
        else:
            _penalise(self._matrix, plain.stiffness, penalty)
        self._is_for = space
        set_up(bulk.comm, self.cycle, self._options, BULK)

    def made(self, equations: Equations, resistance: Resistance) -> list[Any]:
        """The preconditioner for a solve, and then all that is to be destroyed after it."""
        bulk, surface = equations.flow.in_bulk, equations.flow.on_surface
        parts = [] if bulk is None else self._for_bulk(equations, resistance, bulk)
        if surface is None:
            return parts
        along = self._for_surface(
            surface, surface.frame.masses / (resistance.local(equations) + equations.grip)
        )
        if bulk is None:
            return [along, along]
        inverses = Inverse(parts[0]), Inverse(along)

        def eliminated(rows: Floats) -> Floats:
            """K first: it is tied to the bulk's trace too tightly for anything less."""
            first, last = np.split(rows, [bulk.size])
            curvature = inverses[1](last)
            potential = inverses[0](
                first + bulk.coupling.transposed(surface.conductances * curvature)
            )
            curvature += inverses[1](surface.conductances * bulk.coupling(potential))
            return np.concatenate([potential, curvature])

        whole = shell_inverse(bulk.comm, surface.size, eliminated)
        return [whole, whole, along, *inverses, *parts[1:]]

    def _for_bulk(self, equations: Equations, resistance: Resistance, bulk: BulkFlow) -> list[Any]:
        space = bulk.space
        # Factors that take a point for the wrong phase would be off by the whole ratio.
        if self._stand_in is not None and self._is_for is not space:
            self.refresh(equations, resistance)
        if space is self.space:
            return [self.cycle]
        # Thin pieces tie the extra unknowns to each other too tightly for a smoother. They lie
        # along the interface, so a factor of each rank's own is cheap.
        inner, options = PETSc.PC().create(bulk.comm), self._options
        inner.setOptionsPrefix(options.prefix + _INNER)  # its parts inherit this
        inner.setOperators(space.stiffness)
        defaults = ELIMINATION if self._stand_in else {"pc_fieldsplit_type": "multiplicative"}
        extra, cycle = split(inner, options, _INNER, ("extra", "plain"), defaults)
        block = space.stiffness.getNestSubMatrix(1, 1)
        penalised = block.copy()
        _penalise(penalised, block, resistance.penalty(equations, bulk)[space.plain.owned :])
        extra.setOperators(penalised)
        factors = by_rank(options, EXTRA, "cholesky", **(_ANY_PIVOT if self._stand_in else {}))
        options.configure(extra.getPC(), EXTRA, factors)
        cycle.setPC(self.cycle)
        destroy(block, penalised)
        return [inner, inner]

    def _for_surface(self, flow: SurfaceFlow, penalty: Floats) -> PETSc.PC:
        local, matrix = flow.frame.local, flow.penalised(penalty)
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        diagonal, pc = matrix.getDiagonal(), PETSc.PC().create(local.comm)
        added = reduce(local.comm, np.sum(flow.conductances + penalty, keepdims=True))[0]
        defaults: dict[str, Any] = _MULTIGRID
        if local.dim == 2:
            defaults = by_rank(self._options, _SURFACE, "cholesky", "natural")
        elif flow.frame.layer is not None:
            # A scaffold cuts it into islands, whose levels nothing less would find.
            defaults = self._options.for_factors(_SURFACE, "cholesky", "mumps")
        elif diagonal.sum() < _LOCAL * added:
            defaults = INCOMPLETE | {"sub_pc_type": "icc"}
        pc.setOperators(matrix)
        self._options.configure(pc, _SURFACE, defaults)
        set_up(local.comm, pc, self._options, _SURFACE)
        destroy(matrix, diagonal)
        return pc

    def _create(self, bulk: BulkFlow) -> None:
        self.forget_mesh()
        plain, self._stand_in = bulk.space.plain, bulk.stand_in()
        self.space, self._matrix = plain, plain.stiffness.copy()
        self.cycle = PETSc.PC().create(plain.stiffness.getComm())
        self.cycle.setOperators(self._matrix)
        defaults: dict[str, Any] = _MULTIGRID | (_UNEVEN_MULTIGRID if self._stand_in else {})
        if bulk.contrast is not None and 0 < bulk.contrast.ratio < _FAINT:
            defaults["pc_gamg_reuse_interpolation"] = False
        if self._package:
            size = plain.stiffness.getSize()[0]
            defaults = self._options.for_factors(BULK, "cholesky", self._package, size)
            defaults |= _ANY_PIVOT if self._stand_in else {}
        self._options.configure(self.cycle, BULK, defaults)

    def forget_mesh(self) -> None:
        destroy(self.cycle, self._matrix)
        self.space = self.cycle = self._matrix = self._stand_in = self._is_for = None


def _penalise(target: PETSc.Mat, stiffness: PETSc.Mat, penalty: Floats) -> None:
    """Give `target`, a copy of `stiffness`, its diagonal plus the penalty."""
    set_diagonal(target, stiffness, penalty)
    target.setOption(PETSc.Mat.Option.SPD, True)
