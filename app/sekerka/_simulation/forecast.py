"""What the last steps say about the next: its error, and which components will not outlast it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.front import Front
from sekerka._simulation.level import Level
from sekerka._solver.rule import Physics
from sekerka._surgery.vanish import enclosed
from sekerka_forms.kernel import Floats, Ints

_NUDGE = 1.005  # on each threshold, so that no round shape or step lies right on it
# A component is minor if its radius is below so many cells. Where a typical error is all that is
# asked for, it also is below this share of the mean radius.
_FEW_CELLS, _SHARE_OF_MEAN = 2.5 * _NUDGE, 0.7 * _NUDGE
_SAFE_PART = 0.6  # of its remaining life, is as much as a step may take from any other component
_LAST_STEP = 1.2 * _NUDGE  # above 1, as a lifetime goes by the past, and shrinking speeds up
_LAST_STEPS = 4 * _NUDGE  # in so many last steps, a minor component no longer steers their length
_ONE_BALL = 1.2 * _NUDGE  # a component that is worth no more is too round to have a neck


def doomed(level: Level, dt: float, cell_size: float) -> Ints:
    """The labels of all components, if all are tiny and a step of `dt` is too long for them.

    None is then left to take the others' volume, so they can't leave as sinks.
    """
    front = level.front
    is_doomed = (_SAFE_PART * level.lifetimes < dt) & (front.radii < _FEW_CELLS * cell_size)
    is_doomed &= (front.ends_met < 3).all(axis=1)  # a layer's end is not singular
    return front.identities if is_doomed.all() else front.identities[:0]


def _balls(front: Front) -> Floats:
    """For each component, how many equal balls have its area and its volume."""
    return (front.areas * front.radii / (front.dim * abs(front.volumes))) ** front.dim


def _narrowing(level: Level, dt: float) -> Floats | float:
    """The error at a neck of radius r, which the swept volumes hide: they stay about the same.

    Its speed goes like 1/r², so for a step that moves it by d the error is d²/r.
    """
    front = level.front
    if not (may_pinch := _balls(front) > _ONE_BALL).any():
        return 0.0
    moves = dt * level.velocity
    earlier = front.moved_to(front.points - moves[:, None] * front.vertex_normals)
    return abs(moves) * (earlier.masses / front.masses - 1) * may_pinch[front.component_of_vertex]


@dataclass(frozen=True)
class Forecast:
    physics: Physics
    cell_size: float
    may_vanish: bool
    is_typical: bool

    def leaving(self, level: Level, dt: float) -> Ints:
        """The labels of the minor components that will not outlast a step, and of all in them."""
        front = level.front
        labels = front.identities[self._is_dying(level, _LAST_STEP * dt)]
        if len(labels) and front.volumes.min() < 0:
            labels = np.union1d(labels, enclosed(front, labels))
        return labels if len(labels) < len(front.identities) else labels[:0]

    def longest_step(self, level: Level, *, may_sink: bool) -> float:
        """Components that may leave as sinks do not limit the step."""
        left = level.lifetimes
        if may_sink and len(left) > 1 and not (is_minor := self._is_minor(level.front)).all():
            left = left[~is_minor]
        return _SAFE_PART * float(left.min()) if self.may_vanish else np.inf

    def step_error(self, before: Level, after: Level, dt: float) -> float:
        """The typical error is the mean of the `surprises`.

        The worst is half the largest, which is the error of a first order step. The last moments of
        a minor component are singular, and left out of that.
        """
        front = after.front
        if self.is_typical:
            return self._typical_error(after, dt)
        masses = (before.front.masses + front.masses) / 2
        errors = after.surprises(dt) / 2 * (front.masses / masses)
        if front.dim == 3:
            errors = np.maximum(errors, _narrowing(after, dt))
        is_dying = self._is_dying(after, _LAST_STEPS * dt)
        counts = ~is_dying[front.component_of_vertex] | is_dying.all()
        return max(float(errors[counts].max()), self._heat_error(after, dt) / 2)

    def _typical_error(self, level: Level, dt: float) -> float:
        """A crystal's tips are little of its area, but set its pace: so speed weighs the mean."""
        front, surprises = level.front, level.surprises(dt)
        if level.heat is None:
            return front.mean(surprises)
        weights = front.masses * level.velocity**2 + 1e-300
        return max(float(weights @ surprises / weights.sum()), self._heat_error(level, dt))

    def _heat_error(self, level: Level, dt: float) -> float:
        """The surprise in the bulk's heat, as the distance by which it would move the interface."""
        if level.heat is None:
            return 0.0
        change = self.physics.capacity * level.heat.unrest / level.front.area
        return change * 2 * dt**2 / float(level.spans.sum())

    def _is_dying(self, level: Level, span: float) -> NDArray[np.bool_]:
        """Which components are minor, and will be gone within this time.

        It is R³ that falls linearly only where curvature drives and diffusion resists. The wall's
        value as the drive takes one off that power, and so do kinetics as the resistance.
        """
        is_due = (level.lifetimes < span) & self.may_vanish
        if not is_due.any():
            return is_due
        radii, drive = level.front.radii, abs(self.physics.wall_value or 0.0)
        powers = 1 + 1 / (1 + drive * radii) + radii / (radii + self.physics.kinetic)
        return (3 / powers * level.lifetimes < span) & self._is_minor(level.front)

    def _is_minor(self, front: Front) -> NDArray[np.bool_]:
        mean = float(front.radii @ front.areas) / front.area if self.is_typical else 0.0
        return front.radii < max(_FEW_CELLS * self.cell_size, _SHARE_OF_MEAN * mean)
