"""A smooth field whose zero divides the pixels as the image does, without their staircase.

A wide filter gives the smoothest outline, but rounds off small features. So each place gets the
widest of three filters that still leaves its pixels on their own sides of the outline.
"""

import numpy as np
from scipy import ndimage

from sekerka._files.images.blocks import seams, spans
from sekerka._files.images.filters import Field, gaussian, maximum, slopes
from sekerka._files.meshes.filling import Flags
from sekerka._team import pause, shared

_NUDGE = 1.003  # pixels hit round numbers exactly
WIDTHS = (1, 2, 4)  # the standard deviations of the filters, in pixels
# A filter is trusted fully if no pixel's middle lies further than the first on the wrong side,
# and not at all from the second on.
ASTRAY = (0.15 * _NUDGE, 0.3 * _NUDGE)
FAINTEST = 0.5 * _NUDGE  # of the slope at a flat interface: below it, a feature is all but lost
SPECK = {2: 7, 3: 14}  # a piece of fewer pixels is under three pixels across
# A grey image places its own outline if that is, in the mean square, so near the smoothed one.
RAGGED = 0.15 * _NUDGE
# Or if a filter of the second width, which noise does not pass, bends it by less than the first.
_BENT, _GREY_WIDTH = 0.7 * RAGGED, 2
_FEWEST_GREYS = 4
_FLAT, _CLEARANCE = 0.4, 0.3  # below this slope, the field keeps up to this far from zero
_NEARBY = 3  # in pixels
_LEAST_AREA = 0.02 / _NEARBY  # a twentieth of what a flat outline has nearby
# In pixels: the longest side of what is smoothed at once, and how far beyond it the filters feel.
BLOCK, _HALO = {2: 4096, 3: 320}, 32
_TASK = "smoothing the image"
_CORRECTIONS = {1: 1, 2: 2, 4: 2}  # how often each filter has its shrinking made good


def smooth_field(is_in: Flags) -> Field:
    """Near its zero it is about the depth within the phase, in pixels."""
    blocks = spans(seams(is_in.shape, BLOCK[is_in.ndim]))
    wider = [np.maximum(span + [[-_HALO], [_HALO]], 0) for span in blocks]
    parts = [is_in[tuple(map(slice, *span))] for span in wider]
    field = np.empty(is_in.shape, dtype=np.float32)
    for span, wide, part in zip(blocks, wider, shared(_TASK, _smoothed, parts), strict=True):
        field[tuple(map(slice, *span))] = part[tuple(map(slice, *(span - wide[0])))]
    return field


def _smoothed(is_in: Flags) -> Field:
    signs = is_in.astype(np.float32, order="C") - np.float32(0.5)
    is_rim = maximum(signs, 1) != -maximum(-signs, 1)
    field = _filtered(signs, WIDTHS[0])
    for width in WIDTHS[1:]:
        wider = _filtered(signs, width)
        slope = slopes(wider)
        astray = np.clip((-2 * signs * wider / slope - ASTRAY[0]) / (ASTRAY[1] - ASTRAY[0]), 0, 1)
        astray[is_rim & (slope < FAINTEST)] = 1
        field = wider + gaussian(maximum(astray, width), width / 2) * (field - wider)
    return _balanced(field, signs)


def _balanced(field: Field, signs: Field) -> Field:
    """With the outline shifted by its mean error nearby, which gives small bodies their volumes."""
    slope = slopes(field)
    depths = field / slope
    owed = gaussian(signs - np.clip(depths, -0.5, 0.5), _NEARBY)
    area = gaussian(np.clip(1 - np.abs(depths), 0, 1), _NEARBY)
    return field + slope * owed / (area + _LEAST_AREA)


def _filtered(signs: Field, width: int) -> Field:
    """A Gaussian filter shrinks what is convex, so what it moves is filtered and put back."""
    # In a mirror, a body that is near the edge would be drawn to its own image.
    field = gaussian(signs, width, "edge")
    for _ in range(_CORRECTIONS[width]):
        pause(_TASK)
        field += gaussian(signs - np.clip(field / slopes(field), -0.5, 0.5), width, "edge")
    return field * np.float32(width * np.sqrt(2 * np.pi))


def without_specks(is_in: Flags) -> Flags:
    """Pixels hang together by their faces, so those of a checkerboard are specks too."""
    for phase in (True, False):
        pieces, count = ndimage.label(is_in == phase)
        sizes = np.zeros(count + 1, dtype=np.int64)
        np.add.at(sizes, pieces.ravel(), 1)  # bincount would copy them all
        is_speck = sizes < SPECK[is_in.ndim]
        is_speck[0] = False
        is_in = is_in ^ is_speck[pieces]
    return is_in


def decided(field: Field) -> Field:
    """Without specks, and clear of zero where it is flat, so that no neck or gap is a mere hair."""
    is_in = without_specks(field > 0)
    least = _CLEARANCE * np.clip(1 - slopes(field) / _FLAT, 0, 1)
    depths = np.where(is_in == (field > 0), np.maximum(np.abs(field), least), _CLEARANCE)
    return np.where(is_in, depths, -depths).astype(np.float32)


def lost_pieces(before: Flags, after: Flags, part: tuple[slice, ...]) -> tuple[int, int]:
    """How many pieces of a phase have none of their pixels left in it, and how many those are.

    Only a `part` of the pixels counts. A piece belongs where it begins, so its copies do not.
    """
    pieces, count = ndimage.label(before)
    is_lost = np.ones(count + 1, dtype=bool)
    is_lost[0] = is_lost[pieces[after]] = False
    is_gone, is_own = is_lost[pieces], np.zeros(before.shape, dtype=bool)
    is_own[part] = True
    firsts = np.unique(pieces[is_gone], return_index=True)[1]
    return int(is_own[is_gone][firsts].sum()), int(np.count_nonzero(is_gone[part]))


def at_cuts(is_in: Flags, values: np.ndarray) -> np.ndarray:
    """The values at the inner and at the outer pixel of each face between the phases, as rows."""
    found = []
    for axis in range(is_in.ndim):
        flags, own = np.moveaxis(is_in, axis, 0), np.moveaxis(values, axis, 0)
        for a, b in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
            is_cut = flags[a] & ~flags[b]
            found.append([own[a][is_cut], own[b][is_cut]])
    return np.hstack(found)


def is_jump(excess: np.ndarray) -> bool:
    """Whether the values are labels, with so few of them on one side that none is a shade."""
    if excess.dtype == bool:
        return True
    inner, outer = at_cuts(excess > 0, excess)
    return min(len(np.unique(inner)), len(np.unique(outer))) < _FEWEST_GREYS


def grey_field(excess: np.ndarray, smoothed: Field) -> Field | None:
    """The values with a slope of about 1, if they place the outline: not labels, and not noisy."""
    if is_jump(excess):
        return None
    is_in = excess > 0
    inner, outer = at_cuts(is_in, excess)

    def misses(field: Field) -> np.ndarray:
        first, second = at_cuts(is_in, field)
        return first + inner / (inner - outer) * (second - first)

    grey = excess / np.median(inner - outer)
    if np.sqrt(np.mean(misses(smoothed) ** 2)) < RAGGED:
        return grey
    # Along an axis, the pixels' phases do not show where within a pixel the outline lies.
    ramp = np.clip(grey, -1, 1)
    once = gaussian(ramp, _GREY_WIDTH, "edge")
    twice = once + gaussian(ramp - once, _GREY_WIDTH, "edge")
    slope = np.median(at_cuts(is_in, slopes(twice)))
    return grey if np.std(misses(twice)) < _BENT * slope else None
