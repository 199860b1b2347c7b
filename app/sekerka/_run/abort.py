"""End all ranks when one of them fails. The others would wait for it for ever."""

import errno
import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import TracebackType
from typing import TYPE_CHECKING

from sekerka._errors import InputError, SekerkaError, SimulationError
from sekerka._memory import is_lack_of_memory, own_room

if TYPE_CHECKING:
    from sekerka._parallel import Comm

FINISHED = 0
CRASHED = 1
BAD_INPUT = 2
CANNOT_GO_ON = 3
STOPPED = 75
INTERRUPTED = 130

PATIENCE = 30.0  # seconds for which a rank with an error waits to see the others raise it too
_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def exit_status(error: BaseException) -> int:
    if isinstance(error, SekerkaError):
        return BAD_INPUT if isinstance(error, InputError) else CANNOT_GO_ON
    return INTERRUPTED if isinstance(error, KeyboardInterrupt) else CRASHED


@contextmanager
def failing_together(comm: "Comm") -> Iterator[None]:
    """Let an exception out only if it is one of ours and all ranks raise it. Otherwise abort."""
    if comm.size == 1:
        with naming_a_shortage():
            yield
        return
    _abort_on_uncaught_exceptions()
    roll_call = comm.Dup()  # the other ranks may be inside any operation on `comm`
    try:
        with naming_a_shortage():
            yield
    except GeneratorExit:
        raise
    except BaseException as error:
        _abort_unless_shared(roll_call, error)
        raise
    finally:
        roll_call.free()


@contextmanager
def naming_a_shortage() -> Iterator[None]:
    """Of memory, or of room on a disk. Libraries write too, as FFCx does to its cache."""
    try:
        yield
    except Exception as error:
        if is_lack_of_memory(error):
            raise SimulationError(
                f"the memory ran out: there is {own_room()}. Use more memory or machines, or a "
                "lower domain.fine"
            ) from error
        if not isinstance(error, OSError) or error.errno not in _DISK_IS_FULL:
            raise
        file = error.filename or "a compile cache or a temporary file"
        raise SimulationError(f"cannot write {file}: {error.strerror}") from error


def _abort_unless_shared(roll_call: "Comm", error: BaseException) -> None:
    """Of an unforeseen exception that all ranks have, the one that knows most reports it.

    That is the rank with the longest traceback, as the others only raise a copy.
    """
    import numpy as np
    from mpi4py import MPI

    rank, is_ours = roll_call.rank, isinstance(error, SekerkaError)
    depth = len(traceback.extract_tb(error.__traceback__))
    bid = np.array([0 if is_ours else (depth + 1) * roll_call.size - rank])
    best = np.empty_like(bid)
    request = roll_call.Iallreduce(bid, best, MPI.MAX)
    deadline = time.monotonic() + (PATIENCE if is_ours else 2)
    while not (have_all_failed := request.Test()) and time.monotonic() < deadline:
        time.sleep(0.001)

    if have_all_failed and best[0] == 0:
        return
    if have_all_failed and best[0] != bid[0]:
        time.sleep(PATIENCE)  # until the other rank's abort arrives
    if is_ours:
        report = f"error: on rank {rank}, {error}\n"
    elif isinstance(error, KeyboardInterrupt):
        report = "Interrupted.\n"
    else:
        trace = "".join(traceback.format_exception(error))
        report = f"Rank {rank} failed, which ends all ranks:\n{trace}"
    _abort(error, report)


@cache
def _abort_on_uncaught_exceptions() -> None:
    """Cover the user's own code too, such as the body of a loop over `states`."""
    from mpi4py import MPI

    report = sys.excepthook

    def report_and_abort(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        if MPI.Is_finalized():
            report(kind, error, trace)
            return
        try:
            if MPI.COMM_WORLD.rank > 0:
                time.sleep(2)  # if all failed alike, rank 0 ends them before they repeat it
            report(kind, error, trace)
        finally:
            _abort(error)

    sys.excepthook = report_and_abort


def _abort(error: BaseException, report: str = "") -> None:
    from mpi4py import MPI

    with suppress(OSError, ValueError):
        sys.stderr.write(report)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    time.sleep(0.2)  # a launcher drops the output that it has not yet forwarded
    MPI.COMM_WORLD.Abort(status := exit_status(error))
    os._exit(status)  # MPICH may return before the launcher ends us, and Python's exit communicates
