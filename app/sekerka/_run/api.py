"""The public functions. DOLFINx is loaded when one is called."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sekerka._errors import InputError
from sekerka._run.abort import failing_together
from sekerka._run.progress import Lines, Progress
from sekerka._run.stack import load_stack
from sekerka._run.stop import Stop

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from sekerka._case.schema import Case
    from sekerka._run.result import Result
    from sekerka._simulation.state import State

type PathLike = str | os.PathLike[str]


def run(
    case: "Case | PathLike",
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
    max_wall: float | None = None,
    comm: "Intracomm | None" = None,
) -> "Result":
    """Run a case, or a case file, and write its results to the folder `out`, as `sekerka run` does.

    `out` defaults to results/NAME for the file NAME.toml, and to results/run for a `Case`. A run
    already there is replaced only with `overwrite`. SIGTERM, SIGUSR1, SIGINT, or the passing of
    `max_wall` seconds, save the run and give a result whose status is "stopped". All ranks of
    `comm`, by default MPI.COMM_WORLD, must call this together.

    Raises InputError before anything is written, and SimulationError with all results kept.
    """
    with Stop(max_wall) as stop:
        return start_run(case, (), out, overwrite, stop, Lines(), comm)


def resume(
    folder: PathLike,
    overrides: Sequence[str] = (),
    *,
    max_wall: float | None = None,
    comm: "Intracomm | None" = None,
) -> "Result":
    """Continue the run in `folder` from its checkpoint, as `sekerka resume` does.

    `overrides` are settings as for `--set`, such as "time.end=4". The rest is as for `run`.
    """
    with Stop(max_wall) as stop:
        overrides = [overrides] if isinstance(overrides, str) else overrides
        return resume_run(folder, overrides, stop, Lines(), comm)


def states(case: "Case | PathLike", *, comm: "Intracomm | None" = None) -> "Iterator[State]":
    """The states of a case, from step 0 to `time.end`, each computed when it is asked for.

    Nothing is written. All ranks of `comm`, by default MPI.COMM_WORLD, must iterate together.
    Raises InputError at once, and SimulationError from the step that fails.
    """
    _check_case(case)
    comm = load_stack(comm)
    with failing_together(comm):
        from sekerka._run import start

        return start.states(case, comm)


def start_run(
    case: "Case | PathLike",
    overrides: Sequence[str],
    out: PathLike | None,
    overwrite: bool,
    stop: Stop,
    progress: Progress,
    comm: "Intracomm | None" = None,
    *,
    may_resume: bool = False,
) -> "Result":
    folder = results_folder(case, out)
    with stop.loading_libraries():
        comm = load_stack(comm)
    with failing_together(comm):
        from sekerka._run import start

        return start.afresh(case, overrides, folder, overwrite, stop, progress, comm, may_resume)


def resume_run(
    folder: PathLike,
    overrides: Sequence[str],
    stop: Stop,
    progress: Progress,
    comm: "Intracomm | None" = None,
) -> "Result":
    with stop.loading_libraries():
        comm = load_stack(comm)
    with failing_together(comm):
        from sekerka._run import start

        return start.from_checkpoint(_folder(folder), overrides, stop, progress, comm)


def results_folder(case: "Case | PathLike", out: PathLike | None, suffix: str = "") -> Path:
    """`out`, or else a folder that is named after the case. Both are checked."""
    _check_case(case)
    name = Path(case).stem if isinstance(case, str | os.PathLike) else "run"
    return Path("results", name + suffix) if out is None else _folder(out)


def _check_case(case: object) -> None:
    if not isinstance(case, str | os.PathLike):
        from sekerka._case.schema import Case

        if not isinstance(case, Case):
            raise InputError(
                f"the case must be a sekerka.Case or the path of a case file, not a "
                f"{type(case).__name__}; Case.from_dict makes one from tables"
            )


def _folder(name: PathLike) -> Path:
    # An unset shell variable must not mean the current folder.
    if not isinstance(name, str | os.PathLike) or name == "":
        raise InputError(f"{name!r} is not the name of a folder")
    return Path(name)
