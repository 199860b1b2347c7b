"""The folder of a run.

The checkpoint is what counts. It is written last, and lists what the other files held then.
Whatever came after it is cut away on resuming, and computed again.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Self

from sekerka._errors import InputError, SekerkaError
from sekerka._output import tables
from sekerka._output.cadence import Cadence
from sekerka._output.checkpoint import (
    BULK_ARRAYS,
    NEWEST,
    PREVIOUS,
    Arrays,
    Checkpoint,
    encode,
    has_checkpoint,
    read_latest,
)
from sekerka._output.claim import FINAL, claim, remove_leftovers
from sekerka._output.files import remove, sync, write_whole
from sekerka._output.lock import Lock
from sekerka._output.snapshots import Snapshots, write_interface, write_scaffold
from sekerka._output.stored_rows import stored_rows
from sekerka._output.summary import SUMMARY, peak_memory, read_summary, write_summary
from sekerka._output.tables import EVENTS, HISTORY, PARTICLES, TIP, CsvFile
from sekerka._parallel import Comm, on_all, on_root
from sekerka._setup.problem import Problem
from sekerka._simulation.loop import Simulation
from sekerka._simulation.state import State


class Folder:
    """A new run calls `create`, and a resumed one `open` and `rewind`. Then come `begin`, `record`
    after each step, and `end` or `fail`.

    These are collective, and raise WriteError on all ranks. Rank 0 writes all but the bulk mesh.
    """

    def __init__(self, path: Path, comm: Comm, started: float) -> None:
        self.name = str(path)
        self.path = on_root(comm, path.absolute)
        self._comm = comm
        self.started = started
        self._lock: Lock | None = None
        self._tables: dict[str, CsvFile] = {}
        self._stored: dict[str, list[str]] = {}
        self._seconds: dict[str, float] = {"startup": 0.0, "output": 0.0}
        self._fell_back = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._lock is not None:
            self._lock.release()

    def create(self, problem: Problem, *, overwrite: bool) -> None:
        self._origin = Checkpoint(problem)

        def write() -> None:
            data = encode(self._origin)
            self._lock = claim(self.path, self.name, problem, data, overwrite=overwrite)
            write_whole(self.path / PREVIOUS, data, durable=True)

        on_root(self._comm, write)

    def open(self) -> Checkpoint:
        """Lock the folder and read its checkpoint. Nothing in it changes.

        Only rank 0 gets the rows of the bulk mesh.
        """
        own: Arrays = {}

        def read() -> Checkpoint:
            try:
                if not self.path.is_dir():
                    raise InputError(f"there is no folder {self.name} to resume")
                if not has_checkpoint(self.path):
                    raise InputError(f"{self.name} holds no run to resume: it has no {NEWEST}")
                self._lock = Lock(self.path)
            except OSError as error:
                raise InputError(f"cannot write to {self.name}: {error.strerror}") from None
            checkpoint, self._fell_back = read_latest(Path(self.name))
            own.update(checkpoint.memory)
            bulk = {name: own[name][:0] for name in BULK_ARRAYS if name in own}
            return replace(checkpoint, memory=own | bulk)

        sent = on_root(self._comm, read)
        return replace(sent, memory=own or sent.memory)

    def is_complete(self) -> bool:
        """Whether a run that reached its end also lived to write its last files."""
        return on_root(
            self._comm,
            lambda: not self._fell_back and read_summary(self.path).get("status") == "finished",
        )

    def rewind(self, checkpoint: Checkpoint) -> None:
        """Go on from `checkpoint`, whose case may have changed. A refusal changes nothing."""
        self._origin = replace(checkpoint, memory={})

        def write() -> None:
            assert self._lock is not None
            self._stored = stored_rows(Path(self.name), checkpoint)
            self._lock.sign()
            if read_summary(self.path).get("status") == "finished":
                remove(self.path / SUMMARY)
            # Both, so that neither a damaged file nor the old settings can be fallen back on.
            data = encode(checkpoint)
            for name in (NEWEST, PREVIOUS):
                write_whole(self.path / name, data, durable=True)

        on_root(self._comm, write)

    def begin(self, simulation: Simulation) -> None:
        """Cut the files back to the checkpoint."""
        origin, problem = self._origin, self._origin.problem

        def open_tables() -> None:
            remove_leftovers(self.path)
            if problem.scaffold is not None:
                write_scaffold(self.path, problem.scaffold)
            for name in tables.table_names(problem):
                self._tables[name] = CsvFile(self.path / name, self._stored.pop(name, []))

        self._write(open_tables)
        self._snapshots = Snapshots(self.path, self._comm, origin.snapshots)
        if not origin.rows:
            self._add(simulation.state)
        self._saved_step = origin.step
        self._cadence = Cadence(origin.problem.case.output.checkpoint_seconds)
        self._seconds["startup"] = time.monotonic() - self.started
        self.summarize(simulation, "running")

    def record(self, simulation: Simulation) -> None:
        with self._timed():
            self._add(simulation.state)
            if on_root(self._comm, self._cadence.is_due) and not simulation.finished:
                on_all(self._comm, self._snapshots.sync)  # no cost of the checkpoint's own
                with self._cadence.saving():
                    self._save(simulation)
                    self.summarize(simulation, "running")

    def end(self, simulation: Simulation, status: str, message: str | None = None) -> None:
        with self._timed():
            if simulation.finished:
                self._snapshot(simulation.drawn)
            self._save(simulation)
            self._write_final(simulation.drawn)
        self.summarize(simulation, status, message)

    def fail(self, simulation: Simulation, error: SekerkaError) -> None:
        state = simulation.state
        with self._timed():
            # Saved first, so that a run which is resumed with better settings drops what follows.
            self._save(simulation)
            self._snapshot(state)
            if (event := getattr(error, "_event", None)) is not None:
                row = tables.event_row(state.step, event)
                on_root(self._comm, lambda: self._tables[EVENTS].append([row]))
            self._write_final(state)
        self.summarize(simulation, "failed", str(error))

    def summarize(self, simulation: Simulation, status: str, message: str | None = None) -> None:
        run = self._origin.problem, simulation.state, simulation.warnings
        ranks, cost = self._comm.size, self._cost(simulation)
        self._write(lambda: write_summary(self.path, *run, status, message, ranks, *cost))

    def _write(self, job: Callable[[], None]) -> None:
        """Do `job` on rank 0, if the folder is still this run's."""

        def write() -> None:
            assert self._lock is not None
            self._lock.check()
            job()

        on_root(self._comm, write)

    def _add(self, state: State) -> None:
        def append() -> None:
            self._tables[HISTORY].append([tables.history_row(state)])
            self._tables[EVENTS].append([tables.event_row(state.step, e) for e in state.events])
            if TIP in self._tables and state.components:
                self._tables[TIP].append([tables.tip_row(state, self._origin.problem.front)])

        self._write(append)
        if state._is_snapshot:
            self._snapshot(state)

    def _snapshot(self, state: State) -> None:
        taken = self._snapshots.taken
        if not taken or taken[-1].step != state.step:
            self._snapshots.take(state, self._origin.problem.case)
            on_root(self._comm, lambda: self._tables[PARTICLES].append(tables.particle_rows(state)))

    def _write_final(self, state: State) -> None:
        def write() -> None:
            write_interface(self.path / FINAL, state, self._origin.problem.case)
            sync(self.path / FINAL)

        on_root(self._comm, write)

    def _save(self, simulation: Simulation) -> None:
        state = simulation.state
        seconds, memory = self._cost(simulation)
        on_all(self._comm, self._snapshots.sync)
        remembered = simulation.memory() if state.step > 0 else {}

        def write() -> None:
            for table in self._tables.values():
                sync(table.path)
            checkpoint = Checkpoint(
                problem=self._origin.problem,
                step=int(state.step),
                time=float(state.time),
                memory=remembered,
                rows={name: table.rows for name, table in self._tables.items()},
                snapshots=tuple(self._snapshots.taken),
                seconds=seconds,
                peak_memory=memory,
            )
            previous = self.path / PREVIOUS if state.step > self._saved_step else None
            write_whole(self.path / NEWEST, encode(checkpoint), durable=True, keep_as=previous)

        self._write(write)
        self._saved_step = state.step

    def _cost(self, simulation: Simulation) -> tuple[dict[str, float], int]:
        """The seconds per phase and the peak memory, since the run first started."""
        seconds: Counter[str] = Counter()
        total = {"total": time.monotonic() - self.started}
        for part in (total, self._seconds, simulation.seconds, self._origin.seconds):
            seconds.update(part)
        memory = max(self._comm.allreduce(peak_memory()), self._origin.peak_memory)
        return {phase: round(float(value), 6) for phase, value in seconds.items()}, memory

    @contextmanager
    def _timed(self) -> Iterator[None]:
        start = time.monotonic()
        yield
        self._seconds["output"] += time.monotonic() - start
