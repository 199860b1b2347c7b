"""Drops on a scaffold: at rest on a unit disc or ball, and spreading on a flat one."""

from typing import Any, NamedTuple

import numpy as np

from sekerka._simulation.state import State
from sekerka._verification.shapes import fitted_ball

_SHAPES = {2: "circle", 3: "sphere"}


class Drop(NamedTuple):
    """What of a disc or ball lies outside the unit one, and meets it at an `angle` in degrees."""

    angle: float
    volume: float
    area: float
    wetted_area: float
    contact_line: float

    @staticmethod
    def of(dim: int, angle: float, radius: float) -> "Drop":
        apart = np.sqrt(1 + radius**2 - 2 * radius * np.cos(np.radians(angle)))
        # Half the angles under which the two centres see the contact line.
        a = np.arccos((apart**2 + 1 - radius**2) / (2 * apart))
        b = np.arccos((apart**2 + radius**2 - 1) / (2 * apart * radius))
        if dim == 2:
            volume = radius**2 * (np.pi - b + np.sin(2 * b) / 2) - a + np.sin(2 * a) / 2
            return Drop(angle, volume, 2 * radius * (np.pi - b), 2 * a, 2)
        free, wetted = 1 + np.cos(b), 1 - np.cos(a)  # the caps' heights, over their radii
        volume = np.pi / 3 * (radius**3 * free**2 * (3 - free) - wetted**2 * (3 - wetted))
        return Drop(angle, volume, *(2 * np.pi * np.array([radius**2 * free, wetted, np.sin(a)])))

    @staticmethod
    def at_rest(dim: int, angle: float, volume: float) -> "Drop":
        from scipy.optimize import brentq

        return Drop.of(dim, angle, brentq(lambda r: Drop.of(dim, angle, r).volume - volume, 0.2, 5))

    @staticmethod
    def measured(state: State) -> "Drop":
        """Its angle is that of the disc or ball which fits its points best."""
        centre, radius = fitted_ball(state.points)
        angle = float(np.degrees(np.arccos((1 + radius**2 - centre @ centre) / (2 * radius))))
        return Drop(angle, state.volume, state.area, state.wetted_area, state.contact_line)


def resting_tables(dim: int, angle: float) -> dict[str, Any]:
    """It starts at about 90 degrees."""
    return {
        "interface": {"shape": _SHAPES[dim], "radius": 1, "center": [0.1, 1.4, 0.05][:dim]},
        "scaffold": {"shape": _SHAPES[dim], "radius": 1, "contact_angle": angle},
        "time": {"end": 100},
    }


def spreading_tables(dim: int, angle: float, *, on_wall: bool) -> dict[str, Any]:
    """Half a unit disc or ball on the plane y = 0, which is the box's own side or a scaffold."""
    floor = {"shape": "box", "size": [9, 4, 9][:dim], "center": [0, -2, 0][:dim]}
    return {
        "domain": {"box": [[-2, 0 if on_wall else -1, -2][:dim], [2, 3, 2][:dim]]},
        "interface": {"shape": _SHAPES[dim], "radius": 1},
        "time": {"end": 0.1},
        "boundary": {"contact_angle": {"ymin": angle}} if on_wall else None,
        "scaffold": None if on_wall else floor | {"contact_angle": angle},
    }


def spread(first: State, last: State) -> tuple[float, float]:
    """How much the height of such a drop has changed, and the mean radius of its foot."""

    def foot(state: State) -> float:
        return float(np.linalg.norm(state.points[state.points[:, 1] < 1e-3], axis=1).mean())

    return last.points[:, 1].max() - first.points[:, 1].max(), foot(last) - foot(first)
