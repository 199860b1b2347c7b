"""End all ranks when one of them fails. The others would wait for it for ever."""

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from types import TracebackType
from typing import TYPE_CHECKING

from sekerka._errors import InputError, SekerkaError

if TYPE_CHECKING:
    from sekerka._parallel import Comm

FINISHED = 0
CRASHED = 1
BAD_INPUT = 2
CANNOT_GO_ON = 3
STOPPED = 75
INTERRUPTED = 130


def exit_status(error: BaseException) -> int:
    if isinstance(error, SekerkaError):
        return BAD_INPUT if isinstance(error, InputError) else CANNOT_GO_ON
    return INTERRUPTED if isinstance(error, KeyboardInterrupt) else CRASHED


@contextmanager
def failing_together(comm: "Comm") -> Iterator[None]:
    """Abort on any exception but our own, which all ranks raise together."""
    if comm.size > 1:
        _abort_on_uncaught_exceptions()
    try:
        yield
    except (SekerkaError, GeneratorExit):
        raise
    except BaseException as error:
        if comm.size > 1:
            _let_rank_0_speak_first(comm)
            if not isinstance(error, KeyboardInterrupt):
                report = "".join(traceback.format_exception(error))
                with suppress(OSError):
                    sys.stderr.write(f"Rank {comm.rank} failed, which ends all ranks:\n{report}")
            _abort(comm, error)
        raise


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
            _let_rank_0_speak_first(MPI.COMM_WORLD)
            report(kind, error, trace)
        finally:
            _abort(MPI.COMM_WORLD, error)

    sys.excepthook = report_and_abort


def _let_rank_0_speak_first(comm: "Comm") -> None:
    """If all ranks failed alike, rank 0 ends them before they repeat what it said."""
    if comm.rank > 0:
        time.sleep(1)


def _abort(comm: "Comm", error: BaseException) -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError):
            stream.flush()
    time.sleep(0.2)  # a launcher drops the output that it has not yet forwarded
    comm.Abort(exit_status(error))
