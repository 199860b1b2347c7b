"""The reasons to stop early: a signal, or the limit on wall time."""

import math
import signal
import threading
import time
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from types import FrameType
from typing import TYPE_CHECKING, Any, Self

from sekerka._environment import STOP_SIGNALS
from sekerka._errors import InputError, spelled

if TYPE_CHECKING:
    from sekerka._parallel import Comm

_OUT_OF_TIME = -1
_GRACE_SECONDS = 5.0


class Stop:
    """While it is entered, signals are noted for the time loop instead of ending the process."""

    def __init__(self, max_wall: float | None = None) -> None:
        if max_wall is not None and not (isinstance(max_wall, Real) and max_wall >= 0):
            name = spelled("--max-wall", "max_wall")
            raise InputError(f"{name} must be a number of seconds, at least 0, not {max_wall!r}")
        self.started = time.monotonic()
        self.reason = ""
        self._max_wall = math.inf if max_wall is None else max_wall
        self._signal = 0
        self._signalled = self._first_interrupt = math.inf
        self._replaced: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._replaced = {number: signal.getsignal(number) for number in STOP_SIGNALS}
            self._listen()
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def ignore_signals_afterwards(self) -> None:
        """For a process about to exit, whose status a late signal must not change."""
        self._replaced = dict.fromkeys(self._replaced, signal.SIG_IGN)

    @contextmanager
    def loading_libraries(self) -> Iterator[None]:
        """Hold signals back while MPI and PETSc start, since both may set handlers of their own."""
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, self._replaced)
        try:
            yield
        finally:
            self._listen()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def is_due(self, comm: "Comm", *, has_advanced: bool) -> bool:
        """Whether any rank has a reason to stop. Collective.

        The clock counts only once a step has been made, so that a chain of short jobs gets on.
        """
        is_late = has_advanced and time.monotonic() - self.started >= self._max_wall
        cause = self._signal or (_OUT_OF_TIME if is_late else 0)
        cause = _first_of(comm, cause)
        if cause == _OUT_OF_TIME:
            self.reason = f"the wall time limit of {self._max_wall:g} s"
        elif cause:
            self.reason = signal.Signals(cause).name
        return bool(cause)

    def ends_the_set_up(self, comm: "Comm") -> bool:
        """As `is_due`, but a set-up gets a few seconds to end in a state that can be saved."""
        is_due = self._signal and time.monotonic() - self._signalled > _GRACE_SECONDS
        if cause := _first_of(comm, self._signal if is_due else 0):
            self.reason = signal.Signals(cause).name
        return bool(cause)

    def _listen(self) -> None:
        for number in self._replaced:
            signal.signal(number, self._note)
            signal.siginterrupt(number, False)  # not every C library retries an interrupted call

    def _note(self, number: int, frame: FrameType | None) -> None:
        self._signal, self._signalled = number, min(self._signalled, time.monotonic())
        if number == signal.SIGINT:
            # One Ctrl-C can arrive twice, from the terminal and from a launcher. A later one is
            # from a user who will not wait.
            self._first_interrupt = min(self._first_interrupt, time.monotonic())
            if time.monotonic() - self._first_interrupt > 2:
                raise KeyboardInterrupt


def _first_of(comm: "Comm", cause: int) -> int:
    """The first of the ranks' causes that is not 0, or else 0."""
    causes = array("i", [0] * comm.size)
    comm.Allgather(array("i", [cause]), causes)
    return next(filter(None, causes), 0)
