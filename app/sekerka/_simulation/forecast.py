"""What the last steps say about the next: its error, and which components will not outlast it."""

import numpy as np

from sekerka._simulation.level import Level
from sekerka_forms.kernel import Floats, Ints

_SMALL = 2.513  # in cells: a component this small may be removed when its time has come
_SAFE_PART = 0.6  # of its remaining life, is as much as a step may take from a component
_LAST_STEPS = 4.03  # in its last few steps, a small component no longer steers their length


def lifetimes(level: Level) -> Floats:
    """How long each component has left. Near the end its radius cubed falls linearly, in 2d too."""
    front = level.front
    if not level.has_past:
        return np.full(len(front.identities), np.inf)
    growth = np.bincount(front.component_of_vertex, level.rates[0]) / front.volumes
    return np.where(growth < 0, front.dim / 3 / np.maximum(-growth, 1e-300), np.inf)


def doomed(level: Level, dt: float, cell_size: float) -> Ints:
    """The labels of the small components that a step of length `dt` would be too long for."""
    front = level.front
    return front.identities[
        (_SAFE_PART * lifetimes(level) < dt) & (front.radii < _SMALL * cell_size)
    ]


def longest_step(level: Level) -> float:
    return _SAFE_PART * float(lifetimes(level).min())


def step_error(before: Level, after: Level, dt: float, cell_size: float | None) -> float:
    """½ τ² |dV/dt|, the error in normal position of a first order step, at the worst vertex.

    A second order step is more accurate than that, and its error in all is proportional to it.
    `cell_size` is given if components may vanish: their last moments are singular, and left out.
    """
    masses = (before.front.masses + after.front.masses) / 2
    # Where a step was taken in parts, its last two show the acceleration.
    change = abs(after.rates[0] - after.rates[1]) / masses
    if cell_size is not None:
        front = after.front
        dying = (lifetimes(after) < _LAST_STEPS * dt) & (front.radii < _SMALL * cell_size)
        change = change if dying.all() else change[~dying[front.component_of_vertex]]
    return float(change.max()) * dt**2 / float(after.spans.sum())
