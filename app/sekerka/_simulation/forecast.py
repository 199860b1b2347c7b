"""What the last step says about the next: how large each component will be, and which will go."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sekerka._equations.physics import Physics
from sekerka._geometry.front import Front
from sekerka._simulation.level import Level
from sekerka._simulation.mean_field import course, keeps_size
from sekerka._surgery.vanish import enclosed
from sekerka_forms.kernel import Floats, Ints

_NUDGE = 1.005  # on each threshold, so that no round shape or step lies right on it
# A component is minor if its radius is below so many cells. Where a typical error is all that is
# asked for, it also is below this share of the mean radius.
_FEW_CELLS, _SHARE_OF_MEAN = 2.5 * _NUDGE, 0.7 * _NUDGE
_SAFE_PART = 0.6  # of its remaining life, is as much as a step may take from any other component
_LAST_STEP = 1.03 * _NUDGE  # a step can't follow a component further than to a third of its radius
_LAST_MOMENTS = 0.01 * _NUDGE  # of a run's time: the forecast may stand in for so much of its end


@dataclass(frozen=True)
class Forecast:
    physics: Physics
    cell_size: float
    may_vanish: bool
    is_typical: bool

    def leaving(self, level: Level, dt: float) -> tuple[Ints, Floats]:
        """The labels of the minor components that will not outlast a step, and of all in them.

        Also gives how long each of them lasts.
        """
        front, lifetimes = level.front, self._lifetimes(level, _LAST_STEP * dt)
        if len(labels := front.identities[np.isfinite(lifetimes) & self._is_minor(front)]) == 0:
            return labels, lifetimes[:0]
        if front.volumes.min() < 0:
            labels = np.union1d(labels, enclosed(front, labels))
        labels = labels if len(labels) < len(front.identities) else labels[:0]
        return labels, np.minimum(lifetimes[np.isin(front.identities, labels)], dt)

    def longest_step(self, level: Level, wanted: float, *, may_sink: bool) -> float:
        """Components that may leave as sinks do not limit the step."""
        left = self._lifetimes(level, wanted / _SAFE_PART)
        if may_sink and len(left) > 1 and not (is_minor := self._is_minor(level.front)).all():
            left = left[~is_minor]
        return _SAFE_PART * float(left.min())

    def last_moments(self, level: Level, now: float, wanted: float, most: float) -> Floats | None:
        """How long each component lasts, if all are tiny and about to go, within the time `most`.

        None is then left to take the others' volume, so they can't leave as sinks.
        """
        if not (
            self.physics.transport.may_grow
            and level.front.radii.max() < _FEW_CELLS * self.cell_size
        ):
            return None
        span = min(max(wanted / _SAFE_PART, _LAST_MOMENTS * now), most)
        lifetimes = self._lifetimes(level, span)
        return lifetimes if np.isfinite(lifetimes).all() else None

    def is_dying(self, level: Level, span: float) -> NDArray[np.bool_]:
        """Which components are minor, and will be gone within this time."""
        return np.isfinite(self._lifetimes(level, span)) & self._is_minor(level.front)

    def _lifetimes(self, level: Level, span: float) -> Floats:
        if level.trend is None or not self.may_vanish or keeps_size(self.physics, level.front):
            return np.full(len(level.front.identities), np.inf)
        return course(self.physics, level.front, level.trend, span).lifetimes

    def _is_minor(self, front: Front) -> NDArray[np.bool_]:
        mean = float(front.radii @ front.areas) / front.area if self.is_typical else 0.0
        return front.radii < max(_FEW_CELLS * self.cell_size, _SHARE_OF_MEAN * mean)
