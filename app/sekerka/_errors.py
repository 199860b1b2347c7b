"""The failures that a user is told about in one message."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_command = ContextVar("is_command", default=False)


@contextmanager
def as_command() -> Iterator[None]:
    token = _is_command.set(True)
    try:
        yield
    finally:
        _is_command.reset(token)


def spelled(in_command: str, in_python: str) -> str:
    """For a message: what the user would type, a flag of the command or a function's argument."""
    return in_command if _is_command.get() else in_python


class SekerkaError(Exception):
    """Base of Sekerka's own errors. Under MPI, all ranks raise one together."""


class InputError(SekerkaError, ValueError):
    """The case, a file that it names, or an argument is wrong. Exit status 2."""


class SimulationError(SekerkaError, RuntimeError):
    """The simulation cannot go on. Exit status 3."""

    _event: Any = None  # the Event that ended the run, if one did


class StepAbandoned(Exception):
    """A stop was asked for in the middle of a step. The last state still stands."""


class StepFailure(Exception):
    """This step gave no valid interface, though a shorter one may. Raised on all ranks together."""

    def __init__(self, what: str, place: Any = None) -> None:
        super().__init__(what, place)
        self.what, self.place = what, place
