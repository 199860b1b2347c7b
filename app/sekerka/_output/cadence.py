"""When a checkpoint is due."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_SHARE = 0.01  # of the wall time
_SHORTEST, _LONGEST = 10.0, 300.0  # seconds


class Cadence:
    """The default interval is short, as a launcher may kill a run without warning. It is stretched
    where checkpoints are slow to write. An interval that is given is kept.
    """

    def __init__(self, interval: float | None) -> None:
        self._interval = interval
        self._due = time.monotonic() + (_SHORTEST if interval is None else interval)

    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    @contextmanager
    def saving(self) -> Iterator[None]:
        start = time.monotonic()
        yield
        now, wait = time.monotonic(), self._interval
        if wait is None:
            wait = min(max(_SHORTEST, (now - start) / _SHARE), _LONGEST)
        self._due = now + wait
