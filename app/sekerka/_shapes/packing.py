"""Random discs or balls that keep clear of each other. A seed always gives the same ones."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from sekerka._shapes.lsw import shares_below
from sekerka._shapes.spacing import uniforms
from sekerka_forms.kernel import Floats, Ints, inlined, kernel

# Radii are cut off at this share of their mean.
SMALLEST = 0.1
# The search gives up after so many places in a row that do not fit one particle,
# or after so many for each particle on average.
PATIENCE = 200_000
MEAN_PATIENCE = 300
# Places are drawn from one stream and tried in order, so the batch size changes no result.
BATCH = 8192


def random_radii(
    bits: np.random.PCG64, count: int, distribution: str, spread: float, dim: int
) -> Floats:
    """Radii about 1, in descending order: one from each of `count` equally likely ranges."""
    quantiles = (np.arange(count)[::-1] + uniforms(bits, count)) / count
    if distribution == "lsw":
        radii, shares = shares_below(dim)
        return np.maximum(np.interp(quantiles, shares, radii), SMALLEST)
    if distribution == "uniform" or spread == 0:
        return 1 + spread * math.sqrt(3) * (2 * quantiles - 1)
    normal = NormalDist()
    if distribution == "normal":
        cut = normal.cdf((SMALLEST - 1) / spread)
        quantiles = cut + (1 - cut) * quantiles
    scores = np.array([normal.inv_cdf(min(q, 1 - 1e-16)) for q in quantiles.tolist()])
    if distribution == "normal":
        return 1 + spread * scores
    return np.exp(math.sqrt(math.log1p(spread**2)) * scores)


def scatter(
    bits: np.random.PCG64,
    radii: Floats,
    gap: float,
    bounds: Floats,
    clearance: Callable[[Floats, float], Floats],
    periods: Floats | None = None,
) -> Floats:
    """Centres for the descending `radii`, each the first random place that fits.

    `clearance(points, limit)` is the free distance round each point, which need not be known
    beyond the limit. If the space fills up, there are fewer centres than radii. `periods` are 0
    along an axis with walls.
    """
    count, dim = len(radii), bounds.shape[1]
    sides = bounds[1] - bounds[0]
    width = max(2 * radii[0] + gap, (sides.prod() / count) ** (1 / dim))
    bins = np.ones(3, dtype=np.int64)
    bins[:dim] = np.clip(sides / width, 1, count)
    heads, links = np.full(tuple(bins), -1), np.full(count, -1)
    centres, wraps = np.zeros((count, dim)), np.zeros(3)
    wraps[:dim] = 0 if periods is None else periods
    placed = tried = stalled = 0
    while placed < count and stalled < PATIENCE and tried < PATIENCE + MEAN_PATIENCE * count:
        shares = uniforms(bits, BATCH, dim)
        places = bounds[0] + shares * sides
        homes = np.zeros((BATCH, 3), dtype=np.int64)
        homes[:, :dim] = np.minimum(shares * bins[:dim], bins[:dim] - 1)
        room = clearance(places, 2 * (radii[placed] + gap))
        before = placed
        placed = _insert(places, homes, room, radii, gap, centres, heads, links, wraps, placed)
        tried, stalled = tried + BATCH, stalled + BATCH if placed == before else 0
    return centres[:placed]


@kernel
def _insert(
    places: Floats,
    homes: Ints,
    room: Floats,
    radii: Floats,
    gap: float,
    centres: Floats,
    heads: Ints,
    links: Ints,
    periods: Floats,
    placed: int,
) -> int:
    """Try each place for the next particle. `heads` and `links` chain the particles of each bin."""
    for p in range(len(places)):
        if placed == len(radii):
            break
        reach = radii[placed] + gap
        fits = room[p] >= reach
        x, y, z = homes[p, 0], homes[p, 1], homes[p, 2]
        for i in _beside(x, heads.shape[0], periods[0]):
            for j in _beside(y, heads.shape[1], periods[1]):
                for k in _beside(z, heads.shape[2], periods[2]):
                    other = heads[i, j, k]
                    while fits and other >= 0:
                        squared = 0.0
                        for axis in range(places.shape[1]):
                            apart = abs(places[p, axis] - centres[other, axis])
                            squared += min(apart, abs(periods[axis] - apart)) ** 2
                        fits = squared >= (reach + radii[other]) ** 2
                        other = links[other]
        if fits:
            for axis in range(places.shape[1]):
                centres[placed, axis] = places[p, axis]
            links[placed], heads[x, y, z] = heads[x, y, z], placed
            placed += 1
    return placed


@inlined
def _beside(home: int, count: int, period: float) -> tuple[int, int, int]:
    """A bin and its neighbours along one axis. At a wall, it stands in for the missing one."""
    if period:
        return (home + count - 1) % count, home, (home + 1) % count
    return max(home - 1, 0), home, min(home + 1, count - 1)
