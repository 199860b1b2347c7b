"""Run the levels of a study, each in a folder of its own, or go on with those that are there."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from sekerka._converge.cost import Cost, time_left
from sekerka._converge.levels import (
    Stage,
    cell_size,
    finer_problem,
    has_files,
    may_trace_anew,
    stages,
)
from sekerka._converge.quantities import column
from sekerka._errors import InputError, SimulationError, spelled
from sekerka._output.checkpoint import has_checkpoint, read_latest
from sekerka._output.claim import discard
from sekerka._output.files import remove
from sekerka._output.study import STUDY_FILES, check_study_folder, level_folder
from sekerka._output.summary import read_summary
from sekerka._output.tables import EVENTS, HISTORY
from sekerka._output.upgrade import halves_edges
from sekerka._parallel import Comm, led_by_root, on_root
from sekerka._run import start
from sekerka._run.changes import difference, status_of_same
from sekerka._run.progress import Progress
from sekerka._run.stop import Stop
from sekerka._setup.problem import Problem
from sekerka._setup.resolve import resolve
from sekerka._simulation.state import State

log = logging.getLogger("sekerka")


@dataclass(frozen=True)
class Run:
    """A stage that has reached the end. `events` counts those of each kind."""

    stage: Stage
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
    """Each of the `stages` as it finishes. They end early if a stop is asked for."""
    again = spelled("the same command", "the same call")
    again += f", without {spelled('--overwrite', 'overwrite=True')}" * overwrite
    say = log.info if comm.rank == 0 else lambda _: None

    def folder(stage: Stage) -> Path:
        return level_folder(out, stage.level, shorter_steps=stage.steps > stage.level)

    def run_stage(stage: Stage, longest_step: float) -> tuple[Run | None, bool]:
        """Also whether it had finished before."""
        path, is_first = folder(stage), stage == order[0]
        finer = partial(_finer, first, stage, longest_step, out)
        problem = first if is_first else led_by_root(comm, finer)
        status = None if overwrite else on_root(comm, lambda: status_of_same(path, problem))
        ending = f" is complete in {path}" if status == "finished" else ":"
        say(str(stage).capitalize() + ending)
        if status != "finished":
            on_root(comm, lambda: _clear_findings(out))
        if status is None:
            result = start.from_problem(problem, path, overwrite, stop, progress, comm, again)
        else:
            result = start.from_checkpoint(path, (), stop, progress, comm, again)
        # Or the command that continues this study, should it stop, would meet the old levels.
        for later in order[1:] if overwrite and is_first else ():
            on_root(comm, partial(discard, folder(later)))
        if result.status != "finished":
            return None, False
        if result.state.components == 0:
            raise InputError(
                f"in {stage} the last component vanishes at time {result.state.time:.6g}, which "
                "leaves nothing to compare: set a time.end before that"
            )
        records = on_root(comm, lambda: _records(result.folder, first.case.time.end))
        run = Run(stage, result.folder, cell_size(first, stage.level), result.state, *records)
        return run, status == "finished"

    on_root(comm, lambda: check_study_folder(out))
    order, longest_step = stages(len(plan)), 0.0
    for stage in order:
        try:
            run, is_old = run_stage(stage, longest_step)
        except (InputError, SimulationError) as error:
            if stage.steps >= 2:
                fewer = spelled(f"--levels {stage.steps}", f"levels={stage.steps}")
                error.add_note(f"That was {stage}. {fewer} reports on those before.")
            raise
        if run is None:
            return
        yield run
        longest_step = longest_step or run.longest_step
        if stage != order[-1]:
            if stop.is_due(comm, has_advanced=not is_old):
                say(f"Stopped by {stop.reason} after {stage}.\nContinue with: {again}")
                return
            if not is_old and stage.steps == stage.level:
                say(time_left(plan, stage.level, run.seconds))


def traces_anew(first: Problem, out: Path) -> bool:
    """A study whose level 1 began with level 0's edges halved has to go on in that way."""
    path = level_folder(out, 1)
    return may_trace_anew(first) and not (
        has_checkpoint(path) and halves_edges(first.front, read_latest(path)[0].problem.front)
    )


def _finer(first: Problem, stage: Stage, longest_step: float, out: Path) -> Problem:
    """Each run reads the files again, perhaps hours after the first did."""
    case = first.case
    if (has_files(case) or case.domain.mesh) and (key := difference(first, resolve(case))):
        raise InputError(f"a file of the case has changed since level 0, and with it {key}")
    return finer_problem(first, stage, longest_step, trace_anew=traces_anew(first, out))


def _clear_findings(out: Path) -> None:
    """They would not be those of the levels that are about to be there."""
    for name in STUDY_FILES if out.is_dir() else ():
        remove(out / name)


def _records(folder: Path, end: float) -> tuple[float, float, Counter[str]]:
    """The seconds without start-up, the longest step and the events."""
    seconds = read_summary(folder).get("seconds", {})
    return (
        round(seconds.get("total", 0.0) - seconds.get("startup", 0.0), 3),
        max(column(folder / HISTORY, "dt", float), default=end),
        Counter(column(folder / EVENTS, "kind", str)),
    )
