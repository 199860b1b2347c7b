"""When a checkpoint is due."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from sekerka._case.tables import Output

_DEFAULT = Output().checkpoint_seconds
_SHARE = 0.01  # of the wall time
_LONGEST = 300.0  # seconds


class Cadence:
    """The default interval is short, as a launcher may kill a run without warning. It is stretched
    where checkpoints are slow to write. Any other interval is the user's own, and is kept.
    """

    def __init__(self, interval: float) -> None:
        self._interval = interval
        self._due = time.monotonic() + interval

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    @contextmanager
    def saving(self) -> Iterator[None]:
        start = time.monotonic()
        yield
        now, wait = time.monotonic(), self._interval
        if wait == _DEFAULT:
            wait = min(max(wait, (now - start) / _SHARE), _LONGEST)
        self._due = now + wait
