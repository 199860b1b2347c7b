"""A study from its case to its report."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sekerka import _pictures
from sekerka._converge import cost, report
from sekerka._converge.findings import assess
from sekerka._converge.result import Convergence
from sekerka._converge.runs import run_levels
from sekerka._errors import InputError
from sekerka._parallel import Comm, on_root
from sekerka._run import start
from sekerka._run.progress import Progress
from sekerka._run.stop import Stop

log = logging.getLogger("sekerka")


def study(
    source: start.Source,
    overrides: Sequence[str],
    out: Path,
    levels: int,
    overwrite: bool,
    stop: Stop,
    progress: Progress,
    comm: Comm,
) -> Convergence:
    first = start.resolved(source, overrides, comm, stop)
    if first.method.follow:  # each level would double its h_f at a time of its own
        fixed = first.case.domain.model_copy(update={"follow": False})
        first = replace(first, case=first.case.model_copy(update={"domain": fixed}))
        if comm.rank == 0:
            log.info("Each level keeps its h_f: a study runs with domain.follow = false.")
    plan = cost.costs(first, levels, start.room_of(comm))
    if comm.rank == 0:
        log.info(cost.forecast(plan))
    runs = list(run_levels(first, plan, out, overwrite, stop, progress, comm))

    def conclude() -> Convergence:
        found = assess(first, runs, levels, out.absolute())
        if found.status == "finished":
            log.info(report.describe(found, first, runs))
            report.write(found, first, runs)
            try:
                log.info(f"The plot is {_pictures.plot(out)[0]}")
            except InputError as error:  # no reason to lose the figures
                log.warning(str(error))
        return found

    return on_root(comm, conclude)
