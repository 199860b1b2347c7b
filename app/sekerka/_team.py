"""Long serial work in pieces: shared among the ranks, reported, and open to a stop. Starts no MPI.

A piece's result depends on its item alone, so the whole is the same on any number of ranks.
"""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("sekerka")

QUIET_SECONDS = 5.0  # between two reports


class Team:
    """One process on its own. `poll` is called between pieces, and may raise to end the work."""

    size, is_speaker = 1, True
    keeps_lone_items = True  # so that the job for a single item may itself share out work

    def __init__(self, poll: Callable[[], None] = lambda: None) -> None:
        self._poll, self._reported = poll, time.monotonic()

    def results[I, R](self, job: Callable[[I], R], items: Sequence[I]) -> list[R]:
        return [job(item) for item in items]

    def pause(self, report: str) -> None:
        self._poll()
        if self.is_speaker and (now := time.monotonic()) - self._reported >= QUIET_SECONDS:
            log.info(report)
            self._reported = now


_team: ContextVar[Team | None] = ContextVar("team", default=None)


@contextmanager
def working_as(team: Team | None) -> Iterator[None]:
    token = _team.set(team)
    try:
        yield
    finally:
        _team.reset(token)


def pause(report: str) -> None:
    """Within a long task: it may be stopped here, and says now and then what it does."""
    if (team := _team.get()) is not None:
        team.pause(report)


def shared[I, R](
    what: str, job: Callable[[I], R], items: Sequence[I], batch: int = 1
) -> Iterator[R]:
    """`job` for each item, in their order. Each rank does `batch` of them between two pauses.

    The job is a function of a module, or a `partial` of one, since it may go to another process.
    """
    team = _team.get() or Team()
    for first in range(0, len(items), step := batch * team.size):
        pause(f"{what}: {first / len(items):.0%}" if first else what)
        part = items[first : first + step]
        yield from dealt(job, part)


def dealt[I, R](job: Callable[[I], R], items: Sequence[I]) -> list[R]:
    """As `shared`, for short work: all at once, and without a pause."""
    team = _team.get() or Team()
    with working_as(team if len(items) == 1 and team.keeps_lone_items else None):
        return team.results(job, items)


def team_size() -> int:
    """Among how many ranks work is dealt out here. Within a job that is one."""
    return (_team.get() or Team).size
