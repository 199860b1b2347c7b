"""Ripening of discs or balls far apart, in an insulated or a periodic box, with α = c = λ = 1.

Each is a point source whose strength gives it the potential of its curvature. That leaves out terms
of the order of the volume fraction. The box's Green function is summed after Ewald.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import erfc, exp1

from sekerka_forms.kernel import Floats

_SHARPNESS, _CUT_OFF = 6.4, 6.5  # of Ewald's Gaussians, over the shortest period; of the waves


class History(NamedTuple):
    """`radii` has a row for each of the `times`, with 0 for a particle that has gone."""

    times: Floats
    radii: Floats
    lifetimes: Floats

    def at(self, time: float) -> Floats:
        """The radii of those that are left."""
        later = int(np.clip(np.searchsorted(self.times, time), 1, len(self.times) - 1))
        share = (time - self.times[later - 1]) / (self.times[later] - self.times[later - 1])
        cubes = (1 - share) * self.radii[later - 1] ** 3 + share * self.radii[later] ** 3
        return np.cbrt(cubes[self.lifetimes > time])


def ripen(
    centres: Floats,
    radii: Floats,
    box: Floats,
    end: float,
    kinetic: float = 0.0,
    steps: int = 400,
    *,
    periodic: bool = False,
) -> History:
    """By the midpoint rule for R³."""
    dim, dt, couplings = centres.shape[1], end / steps, _green(centres, box, periodic)

    def slopes(cubes: Floats) -> Floats:
        left = np.flatnonzero(cubes > 0)
        r = np.cbrt(cubes[left])
        areas = 2 * (dim - 1) * np.pi * r ** (dim - 1)
        own = (1 / (4 * np.pi * r) if dim == 3 else -np.log(r) / (2 * np.pi)) + kinetic / areas
        matrix = np.pad(couplings[np.ix_(left, left)] + np.diag(own), (0, 1), constant_values=1)
        matrix[-1, -1] = 0
        gains = np.linalg.solve(matrix, np.append((1 - dim) / r, 0))[:-1]
        return np.bincount(left, 3 * r**2 * gains / areas, len(cubes))

    rows, lifetimes = [radii**3], np.full(len(radii), np.inf)
    for step in range(steps):
        cubes = rows[-1]
        later = cubes + dt * slopes(np.maximum(cubes + dt / 2 * slopes(cubes), cubes / 3))
        ends = (later <= 0) & (cubes > 0)
        lifetimes[ends] = dt * (step + cubes[ends] / (cubes - later)[ends])
        later = np.maximum(later, 0)
        rows.append(later * ((radii**dim).sum() / (later ** (dim / 3)).sum()) ** (3 / dim))
    return History(np.linspace(0.0, end, steps + 1, dtype=float), np.cbrt(rows), lifetimes)


def _green(centres: Floats, box: Floats, periodic: bool) -> Floats:
    """Between each two centres, up to a constant. The diagonal lacks its singular part.

    An insulated box is a periodic one of twice its size, with the sources' mirror images.
    """
    x, sides, dim = centres - box[0], box[1] - box[0], centres.shape[1]
    periods = sides * (2 - periodic)
    a, green = _SHARPNESS / periods.min(), np.zeros((len(x), len(x)))
    counts = (_CUT_OFF * a * periods / (2 * np.pi)).astype(int) + 1
    waves = (np.array(list(np.ndindex(*(2 * counts + 1)))) - counts) * 2 * np.pi / periods
    waves = waves[len(waves) // 2 + 1 :]  # one of each opposite pair
    squares = (waves**2).sum(axis=1)
    weights = 2 * np.exp(-squares / (4 * a**2)) / squares / periods.prod()
    for signs in product((1,) if periodic else (1, -1), repeat=dim):
        gaps = x[:, None] - signs * x
        r = np.maximum(np.linalg.norm(gaps - periods * np.rint(gaps / periods), axis=2), 1e-100)
        terms = erfc(a * r) / r if dim == 3 else exp1((a * r) ** 2)
        if min(signs) > 0:
            own = 2 * a / np.sqrt(np.pi) if dim == 3 else np.euler_gamma + 2 * np.log(a)
            np.fill_diagonal(terms, -own)
        ours, theirs = (np.exp(1j * y @ waves.T) for y in (x, signs * x))
        green += terms / (4 * np.pi) + ((ours * weights) @ theirs.conj().T).real
    return green
