"""Say how far a run has come."""

import logging
import math
import time
from collections import deque
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sekerka._setup.problem import Schedule
    from sekerka._simulation.state import State

log = logging.getLogger("sekerka")

_MARK_SECONDS, _MOST_MARKS = 0.5, 600
_STEADY = 1.5  # the factor within which two paces agree
_LEAST_SHARE = 0.1  # of the end time


class TimeLeft:
    """The seconds that a run has left, where its pace so far says something about them.

    Adaptive steps may start millions of times shorter than they end, and stay so for a while. So
    the pace must be steady, and either the steps are as long as they can get, or a fair share of
    the way is done.
    """

    def __init__(self, schedule: "Schedule") -> None:
        self._end = self._left = schedule.end
        longest = schedule.step if schedule.tolerance is None else schedule.max_step
        self._longest = min(longest or math.inf, schedule.snapshot_interval or math.inf)
        # The clock, the time and the step. The first step, which may compile code, is before them.
        self._marks: deque[tuple[float, float, int]] = deque(maxlen=_MOST_MARKS)

    def note(self, now: float, reached: float, step: int) -> None:
        last = self._marks[-1] if self._marks else None
        if last is None or (now - last[0] >= _MARK_SECONDS and reached > last[1]):
            self._marks.append((now, reached, step))
        self._left = self._end - reached

    def seconds_left(self) -> float | None:
        if self._left <= 0:
            return 0.0
        if len(self._marks) < 5:
            return None
        # The pace is that of the later half of the marks, whose own two halves must agree.
        half = len(self._marks) // 4
        first, middle, last = (self._marks[-1 - i * half] for i in (2, 1, 0))
        earlier, later, pace = (
            (b[0] - a[0]) / (b[1] - a[1])
            for a, b in ((first, middle), (middle, last), (first, last))
        )
        mean_step = (last[1] - first[1]) / (last[2] - first[2])
        may_leap = mean_step < self._longest / 2 and last[1] < _LEAST_SHARE * self._end
        if may_leap or max(earlier, later) > _STEADY * min(earlier, later):
            return None
        return self._left * pace


class Progress:
    """Shows nothing itself. It picks the steps worth showing."""

    interval = math.inf  # the least number of seconds between two reports

    def begin(self, state: "State", schedule: "Schedule") -> None:
        self._end, self._estimate = schedule.end, TimeLeft(schedule)
        self._shown = (-math.inf, state.step)

    def update(self, state: "State", *, is_last: bool = False) -> None:
        now = time.monotonic()
        self._estimate.note(now, state.time, state.step)
        shown_at, shown_step = self._shown
        if state.step != shown_step and (is_last or now - shown_at >= self.interval):
            self._shown = (now, state.step)
            self._show(state, self._estimate.seconds_left())

    def close(self) -> None:
        pass

    def _show(self, state: "State", seconds_left: float | None) -> None:
        pass


class Lines(Progress):
    """A line in the log now and then."""

    interval = 5.0

    def _show(self, state: "State", seconds_left: float | None) -> None:
        remaining = "" if seconds_left is None else f"  remaining {clock(seconds_left)}"
        log.info(
            f"step {state.step}  time {state.time:.6g} of {self._end:.6g}"
            f"  energy {state.energy:.8g}"
            f"  iterations {state.nonlinear_iterations} ({state.linear_iterations} linear)"
            f"{remaining}"
        )


def clock(seconds: float) -> str:
    """H:MM:SS."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
