"""Random cases for error_estimates.py, with the default variant and the default steps.

They are small, so that a run on a much finer mesh can stand for the truth where none is known.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.ndimage import gaussian_filter

from sekerka._verification.concentric import Concentric
from sekerka._verification.harmonic import WavyCircle, radial_error

BOX = [[-4, -4], [4, 4]]


class Sample(NamedTuple):
    """The truth is a run with the settings `finer`, or else the `exact` values and `distance`."""

    tables: dict[str, Any]
    finer: tuple[str, ...] = ()
    exact: dict[str, float] | None = None
    distance: Callable[[np.ndarray], float] | None = None


def micrograph(seed: int) -> Sample:
    """From separate particles to a labyrinth, on 64² pixels."""
    random = np.random.default_rng([2, seed])
    image = _noise(random, (64, 64), random.uniform(2.2, 3.2), random.uniform(0.2, 0.5))
    time = {"end": round(random.uniform(30, 120))}
    tables = {"interface": {"file": image}, "domain": {"fine": 32}, "time": time}
    return Sample(tables, _finer(384, 64, 0.002))


def sponge(seed: int) -> Sample:
    random = np.random.default_rng([3, seed])
    image = _noise(random, (20, 20, 20), 2, random.uniform(0.4, 0.5))
    domain = {"coarse": 3, "fine": 12}
    tables = {"interface": {"file": image}, "domain": domain, "time": {"end": 10}}
    return Sample(tables, (*_finer(72, 20), "domain.coarse=18"))


def smooth(seed: int) -> Sample:
    random = np.random.default_rng([1, seed])
    kind = (_circles, _growth, _wave, _ellipse_near_the_wall)[seed % 4]
    sample = kind(random)
    sample.tables["domain"]["fine"] = int(random.choice([32, 48, 64]))
    return sample


def _noise(
    random: np.random.Generator, shape: tuple[int, ...], width: float, fraction: float
) -> np.ndarray:
    field = gaussian_filter(random.normal(size=shape), width)
    return (field > np.quantile(field, 1 - fraction)).astype(np.uint8)


def _finer(fine: int, side: float, share: float = 0.02) -> tuple[str, ...]:
    """With a tolerance of this share of a cell."""
    return f"domain.fine={fine}", f"time.tolerance={share * side / fine}", "time.measure=typical"


def _circles(random: np.random.Generator) -> Sample:
    exact = Concentric(2, random.uniform(1.4, 2), random.uniform(2.8, 3.2))
    end = random.uniform(0.3, 0.7) * exact.time_at(1e-9)
    shapes = [{"shape": "circle", "radius": r} for r in (exact.inner, exact.outer)]
    tables = {"domain": {"box": BOX}, "interface": shapes, "time": {"end": end}}
    return _round(tables, np.array(exact.radii(end)[::-1]))


def _growth(random: np.random.Generator) -> Sample:
    """R′ = (−u_D − 1/R) / (R ln(L/R)), in a disc of radius L = 4."""
    radius, value, end = random.uniform([0.9, -2.8, 0.3], [1.3, -1.6, 0.6]).tolist()
    tables = {
        "domain": {"radius": 4},
        "interface": {"shape": "circle", "radius": radius},
        "boundary": {"value": value},
        "time": {"end": end},
    }
    path = solve_ivp(
        lambda _, r: (-value - 1 / r) / (r * np.log(4 / r)), (0, end), [radius], rtol=1e-12, atol=0
    )
    return _round(tables, path.y[:, -1])


def _round(tables: dict[str, Any], radii: np.ndarray) -> Sample:
    def distance(points: np.ndarray) -> float:
        return float(abs(np.linalg.norm(points, axis=1)[:, None] - radii).min(axis=1).max())

    volume = np.pi * (-1) ** np.arange(len(radii)) @ radii**2
    return Sample(tables, (), {"area": 2 * np.pi * radii.sum(), "volume": volume}, distance)


def _wave(random: np.random.Generator) -> Sample:
    wavy = WavyCircle(1, 1, random.uniform(0.08, 0.2), random.uniform(1.6, 2.5))
    tables = {
        "domain": {"radius": wavy.wall},
        "interface": {"shape": "circle", "radius": 1, "mode": 2, "amplitude": wavy.height},
        "time": {"end": wavy.end},
    }
    cosines, angles = wavy.last_cosines(), np.linspace(0, 2 * np.pi, 50_000)
    curve = np.cos(2 * np.outer(angles, np.arange(len(cosines)))) @ cosines * np.exp(1j * angles)
    exact = {"area": abs(np.diff(curve)).sum(), "volume": np.pi * (1 + wavy.height**2 / 2)}
    return Sample(tables, (), exact, partial(radial_error, cosines=cosines))


def _ellipse_near_the_wall(random: np.random.Generator) -> Sample:
    width, height, gap, y, end = random.uniform([3, 1.5, 0.4, -1, 0.1], [5, 2.2, 0.8, 1, 0.4])
    shape = {"shape": "ellipse", "size": [width, height], "center": [4 - gap - width / 2, y]}
    tables = {"domain": {"box": BOX}, "interface": shape, "time": {"end": end}}
    return Sample(tables, (*_finer(768, 8, 0.005), "domain.coarse=192"))


FAMILIES = {"micrographs": micrograph, "sponges": sponge, "smooth": smooth}
