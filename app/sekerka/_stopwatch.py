"""Wall time by phase."""

from time import perf_counter
from typing import Self


class Stopwatch:
    """`with stopwatch("mesh"):` adds to `seconds["mesh"]`. An inner phase pauses the outer one."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._running: list[str] = []
        self._since = 0.0

    def __call__(self, phase: str) -> Self:
        self._book()
        self._running.append(phase)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self._book()
        self._running.pop()

    def _book(self) -> None:
        now = perf_counter()
        if self._running:
            phase = self._running[-1]
            self.seconds[phase] = self.seconds.get(phase, 0.0) + now - self._since
        self._since = now
