"""The Z-curve along which both the bulk's cells and the interface's vertices are dealt to ranks.

Each gets equal stretches of it, so a rank's patch of interface lies about where its bulk does.
"""

import numpy as np

from sekerka._geometry.surface import Surface
from sekerka_forms.kernel import Floats, Ints, kernel

KEY_BITS = 36
_FINEST_BINS = 18  # bits, for an interface: a stretch then ends within 1/64 of the domain, in 3d


def z_keys(points: Floats, bounds: Floats, bits: int = KEY_BITS) -> Ints:
    """The place of each point on the curve through this box, whose longest side is halved first."""
    sides, each = bounds[1] - bounds[0], bits // points.shape[1]
    axes = np.argsort(sides / (sides.max() or 1) + 1e-6 * np.arange(len(sides)))
    return _keys(points, bounds[0], 2**each / (sides.max() or 1), axes, each)


def owners(front: Surface, ranks: int, bounds: Floats) -> Ints:
    """The rank of each vertex, for the curve through these `bounds`."""
    points = front.points
    if ranks == 1 or len(points) == 0:
        return np.zeros(len(points), dtype=np.int32)
    bits = min(_FINEST_BINS, len(points).bit_length() + 2)
    return _stretches(z_keys(points, bounds, bits), ranks)


@kernel
def _keys(points: Floats, lower: Floats, scale: float, axes: Ints, bits: int) -> Ints:
    dim, spread = len(axes), np.zeros(512, dtype=np.int64)
    for digit in range(1, 512):
        spread[digit] = spread[digit >> 1] << dim | digit & 1
    keys = np.zeros(len(points), dtype=np.int64)
    for k in range(len(points)):
        for place in range(dim):
            p = axes[place]
            digit = min(max(int((points[k, p] - lower[p]) * scale), 0), (1 << bits) - 1)
            keys[k] |= (spread[digit >> 9] << 9 * dim | spread[digit & 511]) << place
    return keys


@kernel
def _stretches(keys: Ints, ranks: int) -> Ints:
    """Equal ones, by a counting sort. Equal keys go by their order."""
    before = np.zeros(keys.max() + 2, dtype=np.int32)
    for key in keys:
        before[key + 1] += 1
    for key in range(1, len(before)):
        before[key] += before[key - 1]
    found, share = np.empty(len(keys), dtype=np.int32), ranks / len(keys)
    for k in range(len(keys)):
        found[k] = int((before[keys[k]] + 0.5) * share)
        before[keys[k]] += 1
    return found
