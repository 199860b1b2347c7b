"""What the last steps say about the next: its error, and which components will not outlast it."""

from dataclasses import dataclass
from typing import NamedTuple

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
_LASTING = 0.5  # of the median error, is no part of a kick
_SPIKE = 4  # a kick may lift the estimate so far above the tolerance without a second try
_WORST_PER_TYPICAL = 100  # where the tolerance bounds the typical error, this bounds the worst
_ONE_BALL = 1.2 * _NUDGE  # a component that is worth no more is too round to have a neck
_FEW_BALLS = 4 * _NUDGE  # a component that is worth no more is one simple body
# Of a larger one's area, the most that does not count. A held wall may amplify the error of a tip.
_SPARED, _SPARED_IF_DRIVEN = 0.2 * _NUDGE, 0.02 * _NUDGE


class Estimate(NamedTuple):
    """`error` says whether a step stands, and `trend` how long the next one should be."""

    error: float
    trend: float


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

    def step_error(self, before: Level, after: Level, dt: float) -> Estimate:
        """½ τ² |dV/dt|, the error in normal position of a first order step, at the worst vertex.

        A second order step is more accurate than that, and its error in all is proportional to it.
        The last moments of a component are singular, and left out.

        For a typical error each component has its own worst vertex, and we take their mean by area.
        One that vanishes gives the others a kick that soon decays, and among many there always is
        one. So while there is, a part of the median stands in for the mean. A cut is such a kick.
        """
        front = after.front
        masses = (before.front.masses + front.masses) / 2
        # Where a step was taken in parts, its last two show the acceleration.
        errors = abs(after.rates[0] - after.rates[1]) / masses * (dt**2 / after.spans.sum())
        if front.dim == 3:
            errors = np.maximum(errors, _narrowing(after, dt))
        each, areas = self._of_components(front, errors), front.areas
        if len(each) == 1:
            return Estimate(*[float(each[0])] * 2)
        is_kicked, dying = len(before.sinks.points) > 0, self._is_dying(after, _LAST_STEPS * dt)
        is_cut = np.isin(front.identities, front.labels[before.seams])
        if dying.any() and not dying.all():
            each, areas, is_cut, is_kicked = each[~dying], areas[~dying], is_cut[~dying], True
        worst = float(each.max())
        if not self.is_typical or len(each) == 1:
            return Estimate(worst, worst)
        if is_cut.any() and not is_cut.all():
            worst, is_kicked = float(each[~is_cut].max()), True
        error = trend = float(each @ areas / areas.sum())
        if is_kicked:
            median = np.quantile(each, 0.5 * _NUDGE, weights=areas, method="inverted_cdf")
            trend = min(trend, _LASTING * float(median))
            error = trend / _SPIKE
        return Estimate(*(max(value, worst / _WORST_PER_TYPICAL) for value in (error, trend)))

    def _of_components(self, front: Front, errors: Floats) -> Floats:
        """The error of each component's worst vertex, but for the share that is spared.

        A sponge or a labyrinth is worth many particles. Like them it always has a neck that is
        about to go or a seam that is new, whose error dies with it. So for a typical error, its
        worst places do not count.
        """
        owner, each = front.component_of_vertex, np.zeros(len(front.identities))
        np.maximum.at(each, owner, errors)
        if self.is_typical:
            balls = _balls(front)
            most = _SPARED if self.physics.wall_value is None else _SPARED_IF_DRIVEN
            for k in np.flatnonzero(balls > _FEW_BALLS):
                own, counted = owner == k, 1 - most * (1 - _FEW_BALLS / balls[k])
                weights = front.masses[own]
                each[k] = np.quantile(errors[own], counted, weights=weights, method="inverted_cdf")
        return each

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
