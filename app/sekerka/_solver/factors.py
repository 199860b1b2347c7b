"""Set up a preconditioner, and tell a lack of memory from a matrix that is hard to solve."""

from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from sekerka._errors import SimulationError
from sekerka._parallel import Comm
from sekerka._solver.options import WORKSPACE, Options

ELIMINATION = {
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "full",
    "pc_fieldsplit_schur_precondition": "a11",
}
# By default, one bad pivot would have PETSc shift the whole diagonal, and swamp its small entries.
INCOMPLETE: dict[str, Any] = {"pc_type": "bjacobi", "sub_pc_factor_shift_type": "inblocks"}
# Values of MUMPS's INFOG(1): its guess at the workspace was too low, or there is no more to be had.
_TOO_LITTLE_WORKSPACE = {-8, -9, -11, -12, -14, -15, -17, -20}
_NO_MEMORY = {-5, -7, -13, -19}
_MORE, _MOST_WORKSPACE = 4, 4000  # a factor, and per cent


def set_up(comm: Comm, pc: PETSc.PC, options: Options, role: str) -> None:
    """Any other failure, such as a zero pivot, is left for the Krylov method to report."""
    while True:
        pc.setUp()
        pc.setUpOnBlocks()
        reason, status = pc.getFailedReason(), 0
        if reason and pc.getType() in ("lu", "cholesky") and pc.getFactorSolverType() == "mumps":
            status = pc.getFactorMatrix().getMumpsInfog(1)
        lacks = reason == PETSc.PC.FailedReason.FACTOR_OUTMEMORY
        if not comm.allreduce(lacks or status in _TOO_LITTLE_WORKSPACE | _NO_MEMORY, MPI.LOR):
            return
        status = comm.allreduce(status, MPI.MIN)
        options.workspace = comm.allreduce(options.workspace, MPI.MAX)  # rank 0 may have been alone
        is_ours = not any(role + key in options.user for key in (WORKSPACE, "mat_mumps_icntl_23"))
        if not (
            status in _TOO_LITTLE_WORKSPACE and is_ours and options.workspace < _MOST_WORKSPACE
        ):
            raise SimulationError(_complaint(pc, status, is_ours))
        options.workspace *= _MORE
        operators = pc.getOperators()
        pc.setType(PETSc.PC.Type.NONE)  # failed factors can't be used again
        pc.setOperators(*operators)
        options.configure(pc, role, {WORKSPACE: options.workspace})


def split(
    pc: PETSc.PC, options: Options, role: str, names: tuple[str, str], defaults: dict[str, Any]
) -> list[PETSc.KSP]:
    """Make it a fieldsplit of its nested matrix, the second block first."""
    pc.setType(PETSc.PC.Type.FIELDSPLIT)
    pc.setFieldSplitIS(*zip(names, pc.getOperators()[1].getNestISs()[0][::-1], strict=True))
    # A sub-solver's own preconditioner is replaced before it is ever set up.
    solvers = {f"fieldsplit_{name}_ksp_type": "preonly" for name in names}
    options.configure(pc, role, defaults | solvers)
    pc.setUp()
    # Or any touch of the matrix, as by a split round this one, would undo what the parts are given.
    pc.setReusePreconditioner(True)
    return pc.getFieldSplitSubKSP()


def by_rank(
    options: Options, role: str, kind: str, ordering: str | None = None, **more: Any
) -> dict[str, Any]:
    """The defaults for a factorisation of each rank's own block."""
    factors = options.for_factors(role + "sub_", kind, "petsc") | more
    if ordering and "pc_factor_mat_ordering_type" in factors:
        factors["pc_factor_mat_ordering_type"] = ordering
    return {"pc_type": "bjacobi"} | {f"sub_{key}": value for key, value in factors.items()}


def _complaint(pc: PETSc.PC, status: int, is_ours: bool) -> str:
    who = f"MUMPS (INFOG(1) = {status})" if status else "PETSc"
    advice = (
        'Use more ranks or nodes, solver.preset = "schur", or a lower domain.fine'
        if is_ours
        else "Raise or remove mat_mumps_icntl_14 and mat_mumps_icntl_23 in solver.petsc"
    )
    size = pc.getOperators()[1].getSize()[0]
    return f"{who} ran out of memory for the factors of a matrix with {size:,} rows. {advice}"
