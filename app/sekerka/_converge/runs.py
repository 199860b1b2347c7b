"""Run the levels of a study, each in a folder of its own, or go on with those that are there."""

import csv
import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sekerka._converge.cost import Cost, time_left
from sekerka._converge.levels import cell_size, finer_problem, has_files
from sekerka._errors import InputError, SimulationError, spelled
from sekerka._output.checkpoint import NEWEST, PREVIOUS, read_latest
from sekerka._output.claim import discard
from sekerka._output.files import remove
from sekerka._output.study import STUDY_FILES, check_study_folder, level_folder
from sekerka._output.summary import read_summary
from sekerka._output.tables import EVENTS, HISTORY
from sekerka._parallel import Comm, on_root
from sekerka._run import start
from sekerka._run.progress import Progress
from sekerka._run.stop import Stop
from sekerka._setup.problem import Problem
from sekerka._setup.resolve import resolve
from sekerka._simulation.state import State

log = logging.getLogger("sekerka")

# These change no result, so a level that failed may be resumed by hand with others.
_MEANS = ("solver.preset", "solver.petsc", "solver.max_iterations", "output.bulk")


@dataclass(frozen=True)
class Run:
    """A level that has reached the end. `events` counts those of each kind."""

    folder: Path
    h_f: float
    state: State
    seconds: float
    longest_step: float
    events: Counter[str]


def run_levels(
    first: Problem,
    plan: Sequence[Cost],
    out: Path,
    overwrite: bool,
    stop: Stop,
    progress: Progress,
    comm: Comm,
) -> Iterator[Run]:
    """Each level as it finishes. They end early if a stop is asked for."""
    again = spelled("the same command", "the same call")
    again += f", without {spelled('--overwrite', 'overwrite=True')}" * overwrite
    say = log.info if comm.rank == 0 else lambda _: None

    def run_level(level: int, longest_step: float) -> tuple[Run | None, bool]:
        """Also whether it had finished before."""
        path = level_folder(out, level)
        problem = on_root(comm, lambda: _finer(first, level, longest_step)) if level else first
        status = None if overwrite else on_root(comm, lambda: _status(path, problem))
        say(f"Level {level}" + (f" is complete in {path}" if status == "finished" else ":"))
        if status != "finished":
            on_root(comm, lambda: _clear_findings(out))
        if status is None:
            result = start.from_problem(problem, path, overwrite, stop, progress, comm, again)
        else:
            result = start.from_checkpoint(path, (), stop, progress, comm, again)
        # Or the command that continues this study, should it stop, would meet the old levels.
        for finer in range(1, len(plan)) if overwrite and level == 0 else ():
            on_root(comm, partial(discard, level_folder(out, finer)))
        if result.status != "finished":
            return None, False
        records = on_root(comm, lambda: _records(result.folder, first.case.time.end))
        run = Run(result.folder, cell_size(first, level), result.state, *records)
        return run, status == "finished"

    on_root(comm, lambda: check_study_folder(out))
    longest_step = 0.0
    for level in range(len(plan)):
        try:
            run, is_old = run_level(level, longest_step)
        except (InputError, SimulationError) as error:
            if level >= 2:
                fewer = spelled(f"--levels {level}", f"levels={level}")
                error.add_note(f"That was level {level}. {fewer} reports on those before.")
            raise
        if run is None:
            return
        yield run
        longest_step = longest_step or run.longest_step
        if level + 1 < len(plan):
            if stop.is_due(comm, has_advanced=not is_old):
                say(f"Stopped by {stop.reason} after level {level}.\nContinue with: {again}")
                return
            if not is_old:
                say(time_left(plan, level, run.seconds))


def _finer(first: Problem, level: int, longest_step: float) -> Problem:
    """Each level reads the files again, perhaps hours after the first did."""
    case = first.case
    if (has_files(case) or case.domain.mesh) and (key := _difference(first, resolve(case))):
        raise InputError(f"a file of the case has changed since level 0, and with it {key}")
    return finer_problem(first, level, longest_step)


def _clear_findings(out: Path) -> None:
    """They would not be those of the levels that are about to be there."""
    for name in STUDY_FILES if out.is_dir() else ():
        remove(out / name)


def _status(path: Path, problem: Problem) -> str | None:
    """That of the run in this folder, if there is one. It must be a run of this very problem."""
    if not any(path.joinpath(name).exists() for name in (NEWEST, PREVIOUS)):
        return None
    status = str(read_summary(path).get("status"))
    free = _MEANS if status == "finished" else ()
    if key := _difference(read_latest(path)[0].problem, problem, free):
        raise InputError(
            f"{path} holds a run that differs from this study's in {key}. Remove that folder, "
            f"start afresh with {spelled('--overwrite', 'overwrite=True')}, or choose another "
            f"folder with {spelled('--out', 'out=')}."
        )
    return status


def _difference(old: Problem, new: Problem, free: tuple[str, ...] = ()) -> str | None:
    """A file may have moved, so it counts by what was read from it."""
    ours, theirs = (dict(_settings(problem.case.to_dict())) for problem in (old, new))
    for key in ours | theirs:
        is_free = key.endswith((".file", ".mesh")) or key == "output.checkpoint_seconds"
        if not (is_free or key.startswith(free)) and ours.get(key) != theirs.get(key):
            return key
    for name, a, b in (("interface", old.front, new.front), ("domain", old.domain, new.domain)):
        if a.points is None or b.points is None:
            continue
        is_alike = a.points.shape == b.points.shape and np.array_equal(a.cells, b.cells)  # type: ignore[arg-type]
        if not (is_alike and abs(a.points - b.points).max() <= 1e-9 * new.domain.size):
            return f"the mesh of its {name}"
    was, now = (d.held if d.wall is None else d.wall[d.held] for d in (old.domain, new.domain))
    return None if np.array_equal(was, now) else "the held part of its wall"


def _settings(tables: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if key == "interface":
            value = dict(enumerate(value))
        if isinstance(value, dict):
            yield from _settings(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _records(folder: Path, end: float) -> tuple[float, float, Counter[str]]:
    """The seconds without start-up, the longest step and the events."""

    def column(table: str, name: str) -> list[str]:
        with suppress(OSError, ValueError, KeyError), (folder / table).open(newline="") as file:
            return [row[name] for row in csv.DictReader(file)]
        raise InputError(
            f"cannot read {folder / table}, which a study needs. Remove {folder} to run it again."
        )

    seconds = read_summary(folder).get("seconds", {})
    return (
        round(seconds.get("total", 0.0) - seconds.get("startup", 0.0), 3),
        max(map(float, column(HISTORY, "dt")), default=end),
        Counter(column(EVENTS, "kind")),
    )
