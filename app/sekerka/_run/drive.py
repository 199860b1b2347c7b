"""Step a simulation until it finishes, stops or fails, and keep its folder up to date."""

import logging
import shlex
import time
from contextlib import closing, suppress

from sekerka._errors import SekerkaError, SimulationError, StepAbandoned, spelled
from sekerka._output.files import WriteError
from sekerka._output.folder import Folder
from sekerka._parallel import Comm
from sekerka._run.abort import failing_together
from sekerka._run.progress import Progress, clock
from sekerka._run.result import Result
from sekerka._run.stop import Stop
from sekerka._setup.problem import Schedule
from sekerka._simulation.loop import Simulation

log = logging.getLogger("sekerka")


def drive(
    simulation: Simulation,
    schedule: Schedule,
    folder: Folder,
    stop: Stop,
    progress: Progress,
    comm: Comm,
    again: str | None,
) -> Result:
    """Raises SimulationError, with all results so far in the folder, if the run cannot go on.

    `again` is the command that continues it, if that is not `sekerka resume`.
    """
    again = again or spelled(
        f"sekerka resume {shlex.quote(folder.name)}", f"sekerka.resume({folder.name!r})"
    )
    try:
        folder.begin(simulation)
        with closing(progress if comm.rank == 0 else Progress()) as shown:
            shown.begin(simulation.state, schedule)
            _step(simulation, folder, stop, shown, comm)
        state = simulation.state
        place = f"at step {state.step}, time {state.time:.6g}"
        ending = None if state.components else f"the last component vanished {place}"
        if simulation.finished:
            folder.end(simulation, "finished", ending)
        else:
            folder.end(simulation, "stopped", f"stopped by {stop.reason}")
    except WriteError as error:
        with suppress(WriteError):
            folder.summarize(simulation, "failed", str(error))
        raise SimulationError(f"{error}. When that is mended, continue with: {again}") from None
    except SekerkaError as error:
        try:
            folder.fail(simulation, error)
            kept = f"The results up to time {simulation.state.time:.6g} are in {folder.name}"
        except WriteError as second:
            kept = f"The last results could not be saved: {second}"
        error.add_note(kept)
        raise

    if comm.rank == 0 and simulation.finished:
        took = clock(time.monotonic() - folder.started)
        why = ", when the last component vanished" * bool(ending)
        log.info(f"Finished {place}{why}, after {took}. The results are in {folder.name}")
    elif comm.rank == 0:
        log.info(f"Stopped by {stop.reason} {place}. The results so far are in {folder.name}")
        log.info(f"Continue with: {again}")
    return Result(
        status="finished" if simulation.finished else "stopped", folder=folder.path, state=state
    )


def _step(
    simulation: Simulation, folder: Folder, stop: Stop, progress: Progress, comm: Comm
) -> None:
    first = simulation.state.step

    def should_stop() -> bool:
        return stop.is_due(comm, has_advanced=simulation.state.step > first)

    with failing_together(comm), suppress(StepAbandoned):
        while not simulation.finished and not should_stop():
            state = simulation.advance(should_stop)
            folder.record(simulation)
            progress.update(state)
    progress.update(simulation.state, is_last=True)
