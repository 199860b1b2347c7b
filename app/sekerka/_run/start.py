"""Set a run up, from a case or from a checkpoint. Nothing is written until all is checked."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from mpi4py import MPI

from sekerka._case.schema import Case
from sekerka._environment import form_cache_folder, return_freed_memory
from sekerka._errors import InputError, SekerkaError, SimulationError, spelled
from sekerka._geometry.cells import linked
from sekerka._memory import Room, own_room
from sekerka._output.checkpoint import Arrays, Checkpoint
from sekerka._output.folder import Folder
from sekerka._output.study import is_study
from sekerka._parallel import Comm, led_by_root, on_root
from sekerka._run.abandoned import abandon, close_abandoned, new_ticket
from sekerka._run.abort import failing_together
from sekerka._run.changes import changed_case, status_of_same
from sekerka._run.drive import drive
from sekerka._run.progress import Progress
from sekerka._run.result import Result
from sekerka._run.stop import Stop
from sekerka._setup.limits import estimated_unknowns
from sekerka._setup.problem import Problem, check_extension
from sekerka._setup.room import check_room
from sekerka._simulation.loop import Simulation
from sekerka._simulation.state import State

log = logging.getLogger("sekerka")

_EXTENDING = "nothing to do. To extend it, set a later time.end."

type Source = Case | str | os.PathLike[str]


def afresh(
    source: Source,
    overrides: Sequence[str],
    out: Path,
    overwrite: bool,
    stop: Stop,
    progress: Progress,
    comm: Comm,
    may_resume: bool,
) -> Result:
    problem = resolved(source, overrides, comm, stop)
    if may_resume and on_root(comm, lambda: status_of_same(out, problem)):
        return from_checkpoint(out, (), stop, progress, comm)
    return from_problem(problem, out, overwrite, stop, progress, comm)


def from_problem(
    problem: Problem,
    out: Path,
    overwrite: bool,
    stop: Stop,
    progress: Progress,
    comm: Comm,
    again: str | None = None,
) -> Result:
    """With `again`, the run is one of several, which that command continues."""
    folder = _folder(out, stop, comm, again)
    simulation = _simulation(problem, comm, stop=stop)
    with folder, _closing(simulation, comm):
        simulation.check_solver()
        folder.create(problem, overwrite=overwrite)
        _announce(f"Running to time {problem.case.time.end:.6g}", problem, comm)
        return drive(simulation, problem.schedule, folder, stop, progress, comm, again)


def from_checkpoint(
    path: Path,
    overrides: Sequence[str],
    stop: Stop,
    progress: Progress,
    comm: Comm,
    again: str | None = None,
) -> Result:
    if on_root(comm, lambda: is_study(path)):
        raise InputError(
            f"{path} holds a convergence study: repeat its "
            f"{spelled('`sekerka converge` command', 'call of `sekerka.converge`')} to go on"
        )
    with _folder(path, stop, comm, again) as folder:
        saved: Checkpoint = folder.open()
        case = changed_case(saved.problem.case, overrides, saved.time)
        check_extension(saved.problem, case)
        saved = replace(saved, problem=replace(saved.problem, case=case))
        _check_room_to_resume(saved, room_of(comm))
        simulation = _simulation(saved.problem, comm, saved.memory or None, stop)
        with _closing(simulation, comm):
            state = simulation.state
            if simulation.finished and folder.is_complete():
                if comm.rank == 0 and again is None:
                    log.info(
                        f"The run in {path} has already finished, at time {state.time:.6g}: "
                        + (_EXTENDING if state.components else "its last component has vanished.")
                    )
                return Result(status="finished", folder=folder.path, state=state)
            simulation.check_solver()
            folder.rewind(saved)
            span = f"at step {state.step}, from time {state.time:.6g} to {case.time.end:.6g},"
            _announce(f"Resuming {span}", problem := saved.problem, comm)
            del saved, state  # they are as large as the simulation's own
            return drive(simulation, problem.schedule, folder, stop, progress, comm, again)


def _check_room_to_resume(saved: Checkpoint, room: Room) -> None:
    """By the lesser of its first and its present size, so that what `run` took may go on."""
    problem, memory = saved.problem, saved.memory
    front, method = problem.front, problem.method
    unknowns = estimated_unknowns(problem.domain, front, method.coarse, method.fine, problem.case)
    vertices = min(len(front.points), len(memory.get("points", front.points)))
    more = problem.scaffold_unknowns(method.coarse, method.fine)
    bulk = float(memory.get("bulk_dofs", unknowns))
    check_room(front.dim, min(unknowns, bulk) + more, vertices, None, room, has_scaffold=more > 0)


def states(source: Source, comm: Comm) -> Iterator[State]:
    simulation = _simulation(resolved(source, (), comm), comm)
    with _closing(simulation, comm, only_on_error=True):
        simulation.check_solver()
    ticket = new_ticket(comm)

    def steps() -> Iterator[State]:
        with _closing(simulation, comm), failing_together(comm):
            try:
                yield simulation.state
                while not simulation.finished:
                    yield simulation.advance()
            except GeneratorExit:
                if comm.size > 1:
                    abandon(ticket, simulation)
                raise

    return steps()


def _simulation(
    problem: Problem, comm: Comm, memory: Arrays | None = None, stop: Stop | None = None
) -> Simulation:
    close_abandoned(comm)
    return Simulation(problem, comm, memory, _early_stop(stop, comm))


def _early_stop(stop: Stop | None, comm: Comm) -> Callable[[], None]:
    """A poll for the time before there is a state to save."""

    def poll() -> None:
        if stop is not None and stop.ends_the_set_up(comm):
            raise SimulationError(
                f"stopped by {stop.reason} before the first step: nothing is saved"
            )

    return poll


def _folder(path: Path, stop: Stop, comm: Comm, again: str | None) -> Folder:
    """One run of several counts its seconds from now."""
    return Folder(path, comm, stop.started if again is None else time.monotonic())


def room_of(comm: Comm) -> Room:
    """The work is shared evenly, so the rank with the least memory decides. Collective."""
    machine = MPI.Get_processor_name()
    least = min(comm.allgather(own_room(comm.allgather(machine).count(machine))))
    return Room(least.size * comm.size, comm.size, least.limit)


def resolved(
    source: Source, overrides: Sequence[str], comm: Comm, stop: Stop | None = None
) -> Problem:
    """On all ranks. Rank 0 logs its notes and warnings."""
    room = room_of(comm)
    if comm.rank > 0:  # Numba's first kernel takes half a second, and rank 0 has work for none yet
        linked(0, np.empty((0, 2), dtype=np.int64))

    def read() -> Problem:
        from sekerka._setup.resolve import resolve

        case = source if isinstance(source, Case) else Case.from_file(Path(source), overrides)
        problem = resolve(case, room=room)
        for note in problem.notes:
            log.info(note)
        for warning in problem.warnings:
            log.warning(warning)
        return problem

    problem = led_by_root(comm, read, _early_stop(stop, MPI.COMM_SELF))
    return_freed_memory()
    return problem


def _announce(what: str, problem: Problem, comm: Comm) -> None:
    if comm.rank == 0:
        ranks = "1 rank" if comm.size == 1 else f"{comm.size} ranks"
        log.info(f"{what} in {problem.front.dim}d on {ranks}.")
        if not any(form_cache_folder().glob("*.so")):
            log.info("The first run compiles code, which can take a minute.")


@contextmanager
def _closing(simulation: Simulation, comm: Comm, *, only_on_error: bool = False) -> Iterator[None]:
    """Closing is collective, so leave it out where this rank may be leaving alone."""
    try:
        yield
    except BaseException as error:
        if comm.size == 1 or isinstance(error, SekerkaError):
            simulation.close()
        raise
    if not only_on_error:
        simulation.close()
