"""The original of an image that was enlarged by repeating its pixels or slices.

Smoothing removes steps of one pixel, and would keep the larger ones as if they were the shape.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from sekerka._files.images.pixels import Pixels
from sekerka_forms.kernel import Floats, Ints

# Stripes and blocks fit a coarse lattice too, but have no staircase, or are one of its cells thick.
_FEWEST_STEPS, _THINNEST = 4, 2
_JITTER = 1.25  # in pixels: how far the steps spread round their places if the factor is not whole
_CHANCE = 0.05  # that steps at random places fit some such factor
_OVERSAMPLING = 16


def original(pixels: Pixels, domain: Floats | None) -> Pixels:
    """Its box is larger where an edge of the image cuts through the original's pixels."""
    excess, box, factors = pixels.excess, pixels.box.copy(), []
    sizes = np.ptp(box, axis=0) / excess.shape
    for axis, size in enumerate(sizes):
        is_in = np.moveaxis(pixels.excess > 0, axis, 0)
        factors.append(1.0)
        if (found := _lattice(is_in)) is None:
            continue
        samples, ends = found
        is_cut = ends != [0, len(is_in)]
        # Without a wall to cut it off, a body at the edge would reach to the end of such a pixel.
        reach = np.array([-np.inf, np.inf]) if domain is None else domain[:, axis]
        is_free = (reach - box[:, axis]) * [-1, 1] > size / 2
        would_grow = (is_cut & is_free & [is_in[0].any(), is_in[-1].any()]).any()
        if not would_grow and _is_picture(is_in[samples]):
            excess, factors[-1] = excess.take(samples, axis), np.ptp(ends) / len(samples)
            box[:, axis] = np.where(is_cut, box[0, axis] + size * ends, box[:, axis])
    if excess is pixels.excess:
        return pixels
    note = (
        f"each of its pixels is repeated {' × '.join(f'{factor:.3g}' for factor in factors)} "
        "times, so the outline is that of the image before it was enlarged"
    )
    return replace(pixels, excess=excess, box=box, notes=[*pixels.notes, note])


def _lattice(is_in: np.ndarray) -> tuple[Ints, Floats] | None:
    """Of even cells along the first axis within which nothing changes: a layer of each, and where
    they begin and end."""
    count = len(is_in)
    planes = 1 + np.flatnonzero(np.diff(is_in, axis=0).reshape(count - 1, -1).any(axis=1))
    if len(planes) <= _FEWEST_STEPS or (gaps := np.diff(planes)).min() < 2:
        return None
    if np.gcd.reduce(gaps) == gaps.min():
        start, step, slack = float(planes[0]), float(gaps.min()), 0.5
    elif fit := _fractional_fit(planes, count):
        start, step, slack = *fit, 1.0
    else:
        return None
    numbers = np.round((planes - start) / step)
    first = min(np.floor((slack - start) / step), numbers[0] - 1)
    last = max(np.ceil((count - slack - start) / step), numbers[-1] + 1)
    ends, cells = start + step * np.array([first, last]), np.arange(first, last)
    if (np.abs(ends - [0, count]) < slack).all():
        ends = np.array([0.0, count])
    runs, bounds = np.searchsorted(numbers, cells, side="right"), np.r_[0, planes, count]
    middles = np.floor(start + step * (cells + 0.5)).astype(np.int64)
    return np.clip(middles, bounds[runs], bounds[runs + 1] - 1), ends


def _fractional_fit(planes: Ints, count: int) -> tuple[float, float] | None:
    """The start and step of a lattice that the planes are rounded from, by their spectrum."""
    spectrum = np.fft.rfft(np.bincount(planes), _OVERSAMPLING * count)
    rates, gap = np.fft.rfftfreq(_OVERSAMPLING * count), np.diff(planes).min()
    peak = np.argmax(np.abs(spectrum) * (rates <= 1 / gap) * (rates > 1 / (gap + 1)))
    numbers = np.round(planes * rates[peak] + np.angle(spectrum[peak]) / (2 * np.pi))
    if np.diff(numbers).min() < 1:
        return None
    step, start = np.polyfit(numbers, planes, 1)
    is_likely = count * (_JITTER / step) ** len(planes) < _CHANCE
    return (start, step) if is_likely and np.ptp(planes - step * numbers) < _JITTER else None


def _is_picture(is_in: np.ndarray) -> bool:
    """Whether the layers along the first axis show bodies with steep staircases.

    A gentle slope has even steps too, but they are one pixel high, and so is no enlargement.
    """
    changes, across, steps = np.diff(is_in.astype(np.int8), axis=0), range(1, is_in.ndim), 0
    rarer = min(np.count_nonzero(is_in), np.count_nonzero(~is_in))
    if 2 * rarer < _THINNEST * np.count_nonzero(changes):
        return False
    for sign in (1, -1):
        is_high = ndimage.minimum_filter(changes == sign, 2, mode="constant", axes=across)
        is_near = ndimage.maximum_filter(changes == sign, 5, axes=across)
        is_step = (is_high[1:] & is_near[:-1]) | (is_high[:-1] & is_near[1:])
        steps += int(np.count_nonzero(is_step.any(axis=tuple(across))))
    return steps >= _FEWEST_STEPS
