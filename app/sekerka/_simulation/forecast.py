"""What the last steps say about the next: its error, and which components will not outlast it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.front import Front
from sekerka._simulation.level import Level
from sekerka._surgery.vanish import enclosed
from sekerka_forms.kernel import Floats, Ints

_NUDGE = 1.005  # on each threshold, so that no round shape or step lies right on it
# A component is minor if its radius is below so many cells, or below this share of the mean radius.
_FEW_CELLS, _SHARE_OF_MEAN = 2.5 * _NUDGE, 0.7 * _NUDGE
_SAFE_PART = 0.6  # of its remaining life, is as much as a step may take from any other component
_LAST_STEP = 1.2 * _NUDGE  # above 1, as a lifetime goes by the past, and shrinking speeds up
_LAST_STEPS = 4 * _NUDGE  # in so many last steps, a minor component no longer steers their length
_KICK = 4  # how many times its error a kick may make an estimate
_WORST_PER_TYPICAL = 100  # where the tolerance bounds the typical error, this bounds the worst


def doomed(level: Level, dt: float, cell_size: float) -> Ints:
    """The labels of all components, if all are tiny and a step of `dt` is too long for them.

    None is then left to take the others' volume, so they can't leave as sinks.
    """
    front = level.front
    is_doomed = (_SAFE_PART * level.lifetimes < dt) & (front.radii < _FEW_CELLS * cell_size)
    return front.identities if is_doomed.all() else front.identities[:0]


def leaving(level: Level, dt: float, cell_size: float) -> Ints:
    """The labels of the minor components that will not outlast a step, and of all within them."""
    front = level.front
    if not (is_due := level.lifetimes < _LAST_STEP * dt).any():
        return front.identities[:0]
    labels = front.identities[is_due & _is_minor(front, cell_size)]
    if len(labels) and front.volumes.min() < 0:
        labels = np.union1d(labels, enclosed(front, labels))
    return labels if len(labels) < len(front.identities) else labels[:0]


def longest_step(level: Level, cell_size: float | None) -> float:
    """With a `cell_size`, minor components may leave as sinks, and do not limit the step."""
    left = level.lifetimes
    if cell_size is not None and len(left) > 1:
        is_minor = _is_minor(level.front, cell_size)
        left = left if is_minor.all() else left[~is_minor]
    return _SAFE_PART * float(left.min())


class Estimate(NamedTuple):
    """`error` says whether a step stands, and `trend` how long the next one should be."""

    error: float
    trend: float


def step_error(
    before: Level, after: Level, dt: float, left: float, cell_size: float | None, *, typical: bool
) -> Estimate:
    """½ τ² |dV/dt|, the error in normal position of a first order step, at the worst vertex.

    A second order step is more accurate than that, and its error in all is proportional to it.
    `cell_size` is given if components may vanish: their last moments are singular, and left out.
    The run has the time `left` after this step.

    If `typical`, each component has its own worst vertex, and we take their mean by area. One that
    vanishes gives the others a kick that soon decays, and among many there always is one. So while
    there is, the median stands in for the mean, and most of it is put down to the kick.
    """
    front = after.front
    masses = (before.front.masses + front.masses) / 2
    # Where a step was taken in parts, its last two show the acceleration.
    errors = abs(after.rates[0] - after.rates[1]) / masses * (dt**2 / after.spans.sum())
    if len(front.identities) == 1:
        return Estimate(*[float(errors.max())] * 2)
    each, areas = np.zeros(len(front.identities)), _areas(front)
    np.maximum.at(each, front.component_of_vertex, errors)
    is_kicked = len(before.sinks.points) > 0
    if cell_size is not None:
        dying = (after.lifetimes < _LAST_STEPS * dt) & _is_minor(front, cell_size)
        if not typical:  # one that is still there at the end must have its due accuracy
            dying &= (after.lifetimes < left) | (front.radii < _FEW_CELLS * cell_size)
        if dying.any() and not dying.all():
            each, areas, is_kicked = each[~dying], areas[~dying], True
    worst = float(each.max())
    if not typical or len(each) == 1:
        return Estimate(worst, worst)
    error = trend = float(each @ areas / areas.sum())
    if is_kicked:
        median = np.quantile(each, 0.5 * _NUDGE, weights=areas, method="inverted_cdf")
        trend = min(trend, float(median))
        error = trend / _KICK
    return Estimate(*(max(value, worst / _WORST_PER_TYPICAL) for value in (error, trend)))


def _areas(front: Front) -> Floats:
    return np.bincount(front.component_of_cell, front.measures)


def _is_minor(front: Front, cell_size: float) -> NDArray[np.bool_]:
    radii = front.radii
    mean = float(radii @ _areas(front)) / front.area
    return radii < max(_FEW_CELLS * cell_size, _SHARE_OF_MEAN * mean)
