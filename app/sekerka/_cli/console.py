"""What the command shows: the log, errors and the progress bar."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO

from sekerka._run.progress import Lines, Progress, clock

if TYPE_CHECKING:
    from sekerka._setup.problem import Schedule
    from sekerka._simulation.state import State


def say(text: str, stream: TextIO) -> None:
    """Print a line now. A closed pipe or a full log file is no reason to end a run."""
    try:
        encoding = stream.encoding or "utf-8"
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError:
        discard(stream)


def discard(stream: TextIO) -> None:
    """Send a broken stream nowhere, or Python fails on it again at exit, with another status."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


class _Printer(logging.Handler):
    def __init__(self, *, keep_stdout_clean: bool) -> None:
        super().__init__()
        self._keep_stdout_clean = keep_stdout_clean

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"warning: {record.getMessage()}", sys.stderr)
        else:
            say(record.getMessage(), sys.stderr if self._keep_stdout_clean else sys.stdout)


@contextmanager
def printing_the_log(*, keep_stdout_clean: bool = False) -> Iterator[None]:
    log = logging.getLogger("sekerka")
    printer, level, propagate = (
        _Printer(keep_stdout_clean=keep_stdout_clean),
        log.level,
        log.propagate,
    )
    log.addHandler(printer)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(printer)
        log.setLevel(level)
        log.propagate = propagate


class Bar(Progress):
    """A bar that is redrawn in place, also through the pipe that mpiexec puts before a terminal."""

    interval = 0.1
    _bar = None

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def begin(self, state: "State", schedule: "Schedule") -> None:
        from rich import progress
        from rich.console import Console

        super().begin(state, schedule)
        self._bar = progress.Progress(
            progress.BarColumn(bar_width=None),
            progress.TaskProgressColumn(),
            progress.TextColumn("{task.description}"),
            console=Console(file=self._stream, force_terminal=True),
            auto_refresh=False,
            redirect_stdout=self._stream is sys.stdout,
            redirect_stderr=sys.stderr.isatty(),
        )
        self._task = self._bar.add_task("starting", total=schedule.end)
        self._bar.update(self._task, completed=state.time)
        self._bar.start()
        self._bar.console.show_cursor()  # or a kill would leave the terminal without one

    def close(self) -> None:
        if self._bar is not None:
            with suppress(OSError):
                self._bar.stop()

    def _show(self, state: "State", seconds_left: float | None) -> None:
        assert self._bar is not None
        left = "" if seconds_left is None else f"{clock(seconds_left)} left"
        text = f"step {state.step}  t {state.time:<8.4g} energy {state.energy:<9.6g} {left:<12}"
        try:
            self._bar.update(self._task, completed=state.time, description=text, refresh=True)
        except OSError:
            discard(self._stream)


def progress_display(choice: str, *, on_stderr: bool = False) -> Progress:
    stream = sys.stderr if on_stderr else sys.stdout
    if choice == "auto":
        is_terminal = stream.isatty() and os.environ.get("TERM") != "dumb"
        # Open MPI gives its ranks terminals of their own, even if it writes to a log file.
        choice = "bar" if is_terminal and "OMPI_COMM_WORLD_SIZE" not in os.environ else "plain"
    return Bar(stream) if choice == "bar" else Lines() if choice == "plain" else Progress()
