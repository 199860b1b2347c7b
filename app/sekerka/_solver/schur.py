"""PETSc's fieldsplit preconditioner of Schur type, with blocks that outlive a time step."""

from typing import Any

import numpy as np
from petsc4py import PETSc

from sekerka._bulk.enrichment import EnrichedSpace
from sekerka._bulk.space import Space
from sekerka._solver.equations import Equations
from sekerka._solver.layout import Layout
from sekerka._solver.options import BULK, EXTRA, INTERFACE, OUTER, Options

_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 400,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
# A reciprocal length, in units where the domain's longest side is 8.
_ANCHORING = 0.5


class Schur:
    """The lower block triangular factor of the system, with two approximations.

    For A, which is singular: a multigrid cycle on A + ½ diag(Iᵀ M 1), set up once for each mesh.

    For the Schur complement τ S + a N A⁻¹ Nᵀ: on a wave of number k along the interface, its terms
    act like τ k² and a / 2k. The second is frozen at the k where they cross, which makes it a mass
    matrix on normal motion. That sum is factorised, and kept until the next `refresh`.
    """

    refresh_cost = 10  # in Krylov iterations

    def __init__(self, options: Options, cell_size: float) -> None:
        self._options, self._cell_size = options, cell_size
        self._space: Space | None = None
        self._layout: Layout | None = None
        self._bulk: PETSc.PC = None
        self._interface: PETSc.PC = None
        self._complement: PETSc.Mat = None

    def fits(self, equations: Equations) -> bool:
        return self._layout is equations.layout

    def refresh(self, equations: Equations) -> None:
        layout, rule = equations.layout, equations.rule
        if not self.fits(equations):
            _destroy(self._interface, self._complement)
            self._layout, self._complement = layout, layout.tangent.duplicate()
            symmetric = equations.physics.anisotropy.has_constant_weights
            self._complement.setOption(PETSc.Mat.Option.SPD, symmetric)
            self._interface = PETSc.PC().create(layout.comm)
            self._interface.setOperators(self._complement)
            kind = "cholesky" if symmetric else "lu"
            defaults = self._options.for_factors(INTERFACE, kind, "mumps")
            self._options.configure(self._interface, INTERFACE, defaults)
        crossing = np.clip((rule.weight / (2 * rule.dt)) ** (1 / 3), 0.5, 2 / self._cell_size)
        self._complement.setValuesCOO(equations.schur_elements(0.5 / crossing).ravel())
        self._interface.setUp()

    def attach(self, ksp: PETSc.KSP, equations: Equations, jacobian: PETSc.Mat) -> None:
        """Give `ksp` a new fieldsplit around the blocks that we keep."""
        space = equations.space
        plain = space.plain if isinstance(space, EnrichedSpace) else space
        if plain is not self._space:
            self._set_up_bulk(equations, plain)
        ksp.setOperators(jacobian)
        defaults = {
            "pc_fieldsplit_type": "schur",
            "pc_fieldsplit_schur_fact_type": "lower",
            "pc_fieldsplit_schur_precondition": "a11",
        }
        bulk, interface = self._split(ksp.getPC(), OUTER, ("bulk", "interface"), defaults)
        interface.setPC(self._interface)
        if plain is space:
            bulk.setPC(self._bulk)
            return
        # The extra unknowns couple only locally, so smoothing them around the cycle is enough.
        inner = PETSc.PC().create(equations.layout.comm)
        inner.setOperators(space.stiffness)
        defaults = {"pc_fieldsplit_type": "symmetric_multiplicative"}
        cycle, smoother = self._split(inner, "enriched_", ("plain", "extra"), defaults)
        cycle.setPC(self._bulk)
        self._options.configure(smoother.getPC(), EXTRA, {"pc_type": "sor"})
        bulk.setPC(inner)
        inner.destroy()

    def _split(
        self, pc: PETSc.PC, role: str, names: tuple[str, str], defaults: dict[str, Any]
    ) -> list[PETSc.KSP]:
        pc.setType(PETSc.PC.Type.FIELDSPLIT)
        pc.setFieldSplitIS(*zip(names, pc.getOperators()[0].getNestISs()[0], strict=True))
        # A sub-solver's own preconditioner is replaced before it is ever set up.
        solvers = {f"fieldsplit_{name}_ksp_type": "preonly" for name in names}
        self._options.configure(pc, role, defaults | solvers)
        pc.setUp()
        return pc.getFieldSplitSubKSP()

    def _set_up_bulk(self, equations: Equations, plain: Space) -> None:
        _destroy(self._bulk)
        matrix, diagonal = plain.stiffness.copy(), plain.stiffness.getDiagonal()
        reach = equations.coupling.transposed(equations.masses)[: plain.owned]
        diagonal.array[:] += _ANCHORING * reach
        matrix.setDiagonal(diagonal)
        matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._space, self._bulk = plain, PETSc.PC().create(equations.layout.comm)
        self._bulk.setOperators(matrix)
        self._options.configure(self._bulk, BULK, _MULTIGRID)
        self._bulk.setUp()
        _destroy(matrix, diagonal)

    def release(self) -> None:
        _destroy(self._bulk, self._interface, self._complement)
        self._space = self._layout = self._bulk = self._interface = self._complement = None


def _destroy(*things: Any) -> None:
    for thing in things:
        if thing is not None:
            thing.destroy()
