"""Cases whose energy, volume and interface at the end are known, with their meshes left open."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from sekerka._simulation.state import State
from sekerka._verification.concentric import Concentric
from sekerka._verification.ellipse import ellipse_error, ellipse_length
from sekerka_forms.kernel import Floats


class Known(NamedTuple):
    """`distance` gives the largest of some points from the true interface."""

    tables: dict[str, Any]
    energy: float
    volume: float
    distance: Callable[[Floats], float]

    def errors(self, last: State) -> tuple[float, float, float]:
        sizes = abs(last.energy - self.energy), abs(last.volume - self.volume)
        return *sizes, self.distance(last.points)


def concentric(dim: int) -> Known:
    exact, end = Concentric(dim), 0.5 if dim == 2 else 0.1
    shape = "circle" if dim == 2 else "sphere"
    tables = {
        "domain": {"box": [[-4] * dim, [4] * dim]},
        "interface": [{"shape": shape, "radius": r} for r in (exact.inner, exact.outer)],
        "time": {"end": end},
    }
    return _round(tables, dim, np.array(exact.radii(end)[::-1]))


def ellipse() -> Known:
    tables = {
        "domain": {"box": [[-4, -4], [4, 4]]},
        "interface": {"shape": "ellipse", "size": [4, 2]},
        "time": {"end": 0.25},
    }
    return Known(tables, ellipse_length(), 2 * np.pi, ellipse_error)


def growth() -> Known:
    """The unit circle in a cold melt: R′ = (−u_D − 1/R) / (R ln(L/R))."""
    wall, value, end = 4, -2.5, 0.6
    tables = {
        "domain": {"radius": wall},
        "interface": {"shape": "circle", "radius": 1},
        "boundary": {"value": value},
        "time": {"end": end},
    }
    path = solve_ivp(
        lambda _, r: (-value - 1 / r) / (r * np.log(wall / r)), (0, end), [1], rtol=1e-12, atol=0
    )
    return _round(tables, 2, path.y[:, -1])


def _round(tables: dict[str, Any], dim: int, radii: Floats) -> Known:
    """`radii` are those of the last circles or spheres, from the outermost."""

    def distance(points: Floats) -> float:
        return float(abs(np.linalg.norm(points, axis=1)[:, None] - radii).min(axis=1).max())

    areas = 2 * (dim - 1) * np.pi * radii ** (dim - 1)
    volume = (-1) ** np.arange(len(radii)) @ (areas * radii / dim)
    return Known(tables, float(areas.sum()), float(volume), distance)


KNOWN: dict[str, Callable[[], Known]] = {
    "circles": partial(concentric, 2),
    "spheres": partial(concentric, 3),
    "ellipse": ellipse,
    "growth": growth,
}
