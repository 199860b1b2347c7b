"""Say how far a run has come."""

import logging
import math
import time
from collections import deque
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sekerka._simulation.state import State

log = logging.getLogger("sekerka")


class Progress:
    """Shows nothing itself. It picks the steps worth showing, and estimates the time left."""

    interval = math.inf  # the least number of seconds between two reports

    def begin(self, state: "State", end: float) -> None:
        self._end = end
        self._marks: deque[tuple[float, float]] = deque(maxlen=60)
        self._shown = (-math.inf, state.step)

    def update(self, state: "State", *, is_last: bool = False) -> None:
        now = time.monotonic()
        # Only the last minute or so counts, as adaptive steps change the pace. The first step,
        # which may have compiled code, does not count at all.
        if not self._marks or now - self._marks[-1][0] >= 1:
            self._marks.append((now, state.time))
        shown_at, shown_step = self._shown
        if state.step != shown_step and (is_last or now - shown_at >= self.interval):
            self._shown = (now, state.step)
            since, start = self._marks[0]
            left = max(self._end - state.time, 0)
            pace = (now - since) / (state.time - start) if state.time > start else None
            self._show(state, None if pace is None else left * pace)

    def close(self) -> None:
        pass

    def _show(self, state: "State", seconds_left: float | None) -> None:
        pass


class Lines(Progress):
    """A line in the log now and then."""

    interval = 5.0

    def _show(self, state: "State", seconds_left: float | None) -> None:
        log.info(
            f"step {state.step}  time {state.time:.6g} of {self._end:.6g}"
            f"  energy {state.energy:.8g}"
            f"  iterations {state.nonlinear_iterations} ({state.linear_iterations} linear)"
            f"  remaining {clock(seconds_left)}"
        )


def clock(seconds: float | None) -> str:
    """H:MM:SS."""
    if seconds is None or not math.isfinite(seconds):
        return "-:--:--"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
