"""Spreading vertices evenly, in ways that do not depend on the unit of length."""

from collections.abc import Callable

import numpy as np

from sekerka_forms.kernel import Floats, Ints

type Curve = Callable[[Floats], Floats]


def arc_table(curve: Curve, samples: int = 2**14) -> tuple[Floats, Floats]:
    """Parameters in [0, 1], and the arc length of the curve up to each."""
    parameters = np.linspace(0, 1, samples + 1)
    chords = np.linalg.norm(np.diff(curve(parameters), axis=0), axis=1)
    return parameters, np.concatenate([[0], np.cumsum(chords)])


def along(curve: Curve, shares: Floats) -> Floats:
    """The points at these shares of the curve's length. They lie exactly on the curve."""
    parameters, lengths = arc_table(curve)
    return curve(np.interp(shares * lengths[-1], lengths, parameters))


def apportion(total: int, weights: Floats, least: int) -> Ints:
    """Whole numbers of at least `least` that sum to `total`, in proportion to the weights."""
    free = np.ones(len(weights), dtype=bool)
    while True:
        rest = total - least * np.count_nonzero(~free)
        # Rounded, so that equal weights tie exactly and the earlier one wins.
        quotas = np.where(free, np.round(rest * weights / weights[free].sum(), 6), least)
        if quotas.min() >= least:
            break
        free &= quotas >= least
    counts = quotas.astype(np.int64)
    counts[np.argsort(np.round(counts - quotas, 6), kind="stable")[: total - counts.sum()]] += 1
    return counts


def stitch(inner: Ints, outer: Ints, inner_shift: int, outer_shift: int) -> Ints:
    """The triangles between two rings of vertices.

    Vertex i of a ring of n lies (i + shift/2)/n of the way round. Each edge of either ring gets
    one triangle, in the order of the edges' midpoints.
    """
    m, n = len(inner), len(outer)
    midpoints = np.concatenate(
        [(2 * np.arange(m) + 1 + inner_shift) * n, (2 * np.arange(n) + 1 + outer_shift) * m]
    )
    is_inner = np.argsort(midpoints, kind="stable") < m
    i, j = np.cumsum(is_inner) - is_inner, np.cumsum(~is_inner) - ~is_inner
    third = np.where(is_inner, inner[(i + 1) % m], outer[(j + 1) % n])
    return np.column_stack([inner[i % m], outer[j % n], third])


def fan(apex: int, ring: Ints) -> Ints:
    return np.column_stack([np.full(len(ring), apex), ring, np.roll(ring, -1)])


def uniforms(bits: np.random.PCG64, *shape: int) -> Floats:
    """Random numbers in (0, 1). NumPy promises to keep the raw stream, but not its samplers."""
    return ((bits.random_raw(shape) >> np.uint64(12)) + 0.5) / 2.0**52
