"""What the last steps say about the next: its error, and which components will not outlast it."""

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
_WORST_PER_TYPICAL = 100  # where the tolerance bounds the typical error, this bounds the worst


def lifetimes(level: Level) -> Floats:
    """How long each component has left. Near the end its radius cubed falls linearly, in 2d too."""
    front = level.front
    if not level.has_past:
        return np.full(len(front.identities), np.inf)
    growth = np.bincount(front.component_of_vertex, level.rates[0]) / front.volumes
    return np.where(growth < 0, front.dim / 3 / np.maximum(-growth, 1e-300), np.inf)


def doomed(level: Level, dt: float, cell_size: float) -> Ints:
    """The labels of all components, if all are tiny and a step of `dt` is too long for them.

    None is then left to take the others' volume, so they can't leave as sinks.
    """
    front = level.front
    is_doomed = (_SAFE_PART * lifetimes(level) < dt) & (front.radii < _FEW_CELLS * cell_size)
    return front.identities if is_doomed.all() else front.identities[:0]


def leaving(level: Level, dt: float, cell_size: float) -> Ints:
    """The labels of the minor components that will not outlast a step, and of all within them."""
    front = level.front
    labels = front.identities[(lifetimes(level) < _LAST_STEP * dt) & _is_minor(front, cell_size)]
    if len(labels) and front.volumes.min() < 0:
        labels = np.union1d(labels, enclosed(front, labels))
    return labels if len(labels) < len(front.identities) else labels[:0]


def longest_step(level: Level, cell_size: float | None) -> float:
    """With a `cell_size`, minor components may leave as sinks, and do not limit the step."""
    left = lifetimes(level)
    if cell_size is not None and not (is_minor := _is_minor(level.front, cell_size)).all():
        left = left[~is_minor]
    return _SAFE_PART * float(left.min())


def step_error(
    before: Level, after: Level, dt: float, cell_size: float | None, *, typical: bool
) -> float:
    """½ τ² |dV/dt|, the error in normal position of a first order step, at the worst vertex.

    A second order step is more accurate than that, and its error in all is proportional to it.
    `cell_size` is given if components may vanish: their last moments are singular, and left out.

    If `typical`, each component has its own worst vertex, and we take their mean by area. A
    component that vanishes gives its neighbours a kick that soon decays. Among many there always is
    one, so while there is, the median stands in for the mean.
    """
    front = after.front
    masses = (before.front.masses + front.masses) / 2
    # Where a step was taken in parts, its last two show the acceleration.
    errors = abs(after.rates[0] - after.rates[1]) / masses * dt**2 / after.spans.sum()
    if len(front.identities) == 1:
        return float(errors.max())
    worst, areas = np.zeros(len(front.identities)), _areas(front)
    np.maximum.at(worst, front.component_of_vertex, errors)
    is_eventful = len(before.sinks.points) > 0
    if cell_size is not None:
        dying = (lifetimes(after) < _LAST_STEPS * dt) & _is_minor(front, cell_size)
        if dying.any() and not dying.all():
            worst, areas, is_eventful = worst[~dying], areas[~dying], True
    if not typical:
        return float(worst.max())
    usual = float(worst @ areas / areas.sum())
    if is_eventful:
        median = np.quantile(worst, 0.5 * _NUDGE, weights=areas, method="inverted_cdf")
        usual = min(usual, float(median))
    return max(usual, float(worst.max()) / _WORST_PER_TYPICAL)


def _areas(front: Front) -> Floats:
    return np.bincount(front.component_of_cell, front.measures)


def _is_minor(front: Front, cell_size: float) -> NDArray[np.bool_]:
    radii = front.radii
    mean = float(radii @ _areas(front)) / front.area
    return radii < max(_FEW_CELLS * cell_size, _SHARE_OF_MEAN * mean)
