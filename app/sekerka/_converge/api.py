"""The public function. DOLFINx is loaded when it is called."""

from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING

from sekerka._errors import InputError, spelled
from sekerka._run.abort import failing_together
from sekerka._run.api import PathLike, results_folder
from sekerka._run.progress import Lines, Progress
from sekerka._run.stack import load_stack
from sekerka._run.stop import Stop

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from sekerka._case.schema import Case
    from sekerka._converge.result import Convergence


def converge(
    case: "Case | PathLike",
    out: PathLike | None = None,
    *,
    levels: int = 3,
    overwrite: bool = False,
    max_wall: float | None = None,
    comm: "Intracomm | None" = None,
) -> "Convergence":
    """Estimate the errors of a case from finer runs of it, as `sekerka converge` does.

    The case's own run is the coarsest of the `levels`. `out` defaults to results/NAME_converge.
    Levels that are already there are kept or continued, unless `overwrite` is set. The rest is as
    for `run`.
    """
    with Stop(max_wall) as stop:
        return start_study(case, (), out, levels, overwrite, stop, Lines(), comm)


def start_study(
    case: "Case | PathLike",
    overrides: Sequence[str],
    out: PathLike | None,
    levels: int,
    overwrite: bool,
    stop: Stop,
    progress: Progress,
    comm: "Intracomm | None" = None,
) -> "Convergence":
    if not isinstance(levels, Integral) or levels < 2:
        name = spelled("--levels", "levels")
        raise InputError(f"{name} must be a whole number, at least 2, not {levels!r}")
    folder = results_folder(case, out, "_converge")
    with stop.loading_libraries():
        comm = load_stack(comm)
    with failing_together(comm):
        from sekerka._converge.study import study

        return study(case, overrides, folder, int(levels), overwrite, stop, progress, comm)
