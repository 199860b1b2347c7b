"""The times at which steps end, in the user's units."""

from bisect import bisect
from math import floor, inf
from typing import NamedTuple

from sekerka._setup.problem import Schedule

_SLIVER = 1e-3  # of a step: it is not worth a step of its own
_DEFAULT_SNAPSHOTS = 10
_SAFETY, _MOST_SHRINKAGE = 0.85, 0.2
_SHORT = 0.03  # in cell times: a step that follows every wave on the bulk mesh
_MOST_HALVINGS = 10
_SAME = 1 + 1e-9  # listed times within this ratio are one
_RESOLUTION = 1e-12  # of the time: a shorter step would be lost in its rounding


class _Control(NamedTuple):
    floor: float  # of the steps, in cell times
    growth: float  # from one step to the next, at most
    excess: float  # a step stands whose error is up to so many tolerances


# A typical error jumps whenever something vanishes, and a second try would cost more than it gains.
_WORST, _TYPICAL = _Control(1e-3, 2.0, 1.0), _Control(_SHORT, 4.0, 2.0)


class Clock:
    """Fixed steps end on multiples of `time.step`, and adaptive ones where the error allows.

    Either kind lands on the end, and on `output.times` or the multiples of `output.every`.
    `cell_time` is the time in which the shortest wave on the bulk mesh decays, or the wall's value
    drives the interface across a cell, give or take a factor.
    """

    def __init__(self, time: Schedule, cell_time: float) -> None:
        self.end, self._step, self._every = time.end, time.step, time.snapshot_interval
        self._times = time.snapshot_times
        self.tolerance, self.is_typical = time.tolerance, time.typical
        self._cell_time, self._has_own_floor = cell_time, time.typical and not time.min_step
        self._control = _TYPICAL if time.typical else _WORST
        self._longest = time.max_step or inf
        # Shorter steps than this resolve nothing that the mesh does, yet the error estimate may ask
        # for them without end: waves that the bulk mesh can't see relax at once, in any step.
        useful = self._control.floor * cell_time
        self._shortest_useful = time.min_step or min(useful, self._step, self._longest)
        self._shortest = time.min_step or self._shortest_useful / 2**_MOST_HALVINGS
        if self.tolerance is None:
            self._shortest = self._step / 2**_MOST_HALVINGS

    def first_step(self, remembered: float | None = None) -> float:
        """The step to try first. A resumed run remembers one, but its bounds may have changed."""
        return self._step if self.tolerance is None else self._bounded(remembered or self._step)

    def limited(self, wanted: float, limit: float) -> float:
        return min(wanted, max(limit, self._shortest))

    def next_time(self, time: float, wanted: float) -> float:
        """Where a step from `time` ends that should be no longer than `wanted`."""
        target, wanted = self.end, max(wanted, _RESOLUTION * time)
        if self._every is not None:
            output = _next_multiple(time, self._every, 1e-9)
            target = output if output < target - _SLIVER * min(wanted, self._every) else target
        if (listed := self._next_listed(time)) * _SAME < target:
            target = listed
        if self.tolerance is None:
            grid = _next_multiple(time, self._step, _SLIVER)
            target = grid if grid < target - _SLIVER * self._step else target
        if target - time <= wanted * (1 + (2 * _SLIVER if self.tolerance is None else 1e-9)):
            return target
        return time + min(wanted, (target - time) / 2)  # two even steps, not a long and a tiny one

    def is_snapshot(self, before: float, time: float) -> bool:
        if self._times:
            return time >= self.end or self._next_listed(before) <= time * _SAME
        every = self._every or self.end / _DEFAULT_SNAPSHOTS
        return time >= self.end or _next_multiple(before, every, 1e-9) <= time + 1e-9 * every

    def resolves_all(self, time: float, dt: float) -> bool:
        """Whether this step is at the floor that we chose for a typical error.

        It then follows every wave on the bulk mesh, and an error can only be that of finer details.
        """
        return self._has_own_floor and _is_no_more(dt, self._shortest_useful, time)

    def is_short(self, time: float, dt: float) -> bool:
        """Whether a step follows every wave on the bulk mesh, or else may be no shorter."""
        return _is_no_more(dt, max(_SHORT * self._cell_time, self._shortest), time)

    def accepts(self, time: float, dt: float, error: float) -> bool:
        return self.allows(error) or _is_no_more(dt, self._shortest_useful, time)

    def allows(self, error: float) -> bool:
        return self.tolerance is None or error <= self.tolerance * self._control.excess

    def proposal(self, dt: float, error: float, wanted: float) -> float:
        """The step to try after one of length `dt`, which may have been cut short of `wanted`."""
        if self.tolerance is None:
            return self._step
        growth = self._control.growth
        ideal = dt * _SAFETY * (self.tolerance / max(error, 1e-300)) ** 0.5
        return self._bounded(min(max(ideal, _MOST_SHRINKAGE * dt), max(growth * dt, wanted)))

    def after_failure(self, time: float, dt: float) -> float | None:
        """The step to try after one that failed, or None if there is no shorter one."""
        return None if _is_no_more(dt, self._shortest, time) else max(dt / 2, self._shortest)

    def _next_listed(self, time: float) -> float:
        later = bisect(self._times, time * _SAME)
        return self._times[later] if later < len(self._times) else inf

    def _bounded(self, dt: float) -> float:
        return min(max(dt, self._shortest_useful), self._longest)


def _is_no_more(dt: float, bound: float, time: float) -> bool:
    """Whether a step from `time` is at its bound, give or take what landing and rounding add."""
    return dt <= (1 + 3 * _SLIVER) * max(bound, _RESOLUTION * time)


def _next_multiple(time: float, interval: float, margin: float) -> float:
    """Rounded to 15 digits, so that three steps of 0.1 end at 0.3."""
    return float(f"{(floor(time / interval + margin) + 1) * interval:.15g}")
