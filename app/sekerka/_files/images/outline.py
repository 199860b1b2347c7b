"""From pixels to a smooth front that has their volume, and ends on the domain's box."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.images import smoothing
from sekerka._files.images.lattice import Lattice
from sekerka._files.images.pixels import Pixels
from sekerka._files.meshes.filling import Flags
from sekerka._geometry.components import numbered
from sekerka._geometry.domain import BOX_SIDES
from sekerka._geometry.front import Front
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats

MOST_FACES = 2_000_000  # between the phases: their contour takes about 3 kB each
SLACK = 0.4999  # in pixels: a domain that is no more larger than the image ends with it
MARGIN = 12  # pixels of the other phase, beyond an edge that is no wall
LARGEST_SHIFT = 0.5  # in pixels, to give back the volume of what is dropped
# The share of the volume, or the shift in pixels, that is left for the set-up to mend.
VOLUME_ERROR, LAST_SHIFT = 0.002, 0.05
MOST_MOVED = 0.02 * 1.003  # of the pixels, without a warning
_TRIES = 4


class Outline(NamedTuple):
    """`volume` is that of the pixels, which the front has nearly; None for a smooth field."""

    front: Front
    volume: float | None
    notes: list[str]
    warnings: list[str]


def outline(pixels: Pixels, box: Floats | None) -> Outline:
    """Within `box`. Where the image ends before that, or with no box, the phase ends there too."""
    shape, dim = np.array(pixels.excess.shape), pixels.excess.ndim
    size = np.ptp(pixels.box, axis=0) / shape
    limits = np.outer([-np.inf, np.inf], shape) if box is None else (box - pixels.box[0]) / size
    is_wall = np.array([limits[0] > -SLACK, limits[1] < shape + SLACK])
    margins = MARGIN * ~is_wall
    is_in = pixels.excess > 0
    met = [
        s for s in range(2 * dim) if margins[s % 2, s // 2] and is_in.take(-(s % 2), s // 2).any()
    ]
    warnings = [
        f"the enclosed phase meets the image's edge at {', '.join(BOX_SIDES[s] for s in met)}, "
        "where the domain has no side, and is closed along that edge"
    ] * bool(met)
    is_in, limits = np.pad(is_in, margins.T), limits + margins[0]
    within = np.clip(limits, -SLACK, np.array(is_in.shape) + SLACK)
    if (np.ptp(np.clip(within - margins[0], 0, shape), axis=0) < 1).any():
        raise FormatError(
            f"it lies outside the domain, from {place(pixels.box[0])} to {place(pixels.box[1])}"
        )
    _check_size(is_in)

    field, volume, notes = smoothing.smooth_field(smoothing.without_specks(is_in)), None, []
    grey = None if met else smoothing.grey_field(np.pad(pixels.excess, margins.T, "edge"), field)
    if grey is None:
        volume = _volume(is_in, within)
    else:
        notes.append("its outline is the contour of its values, which vary smoothly")
    front, kept = _contour(field if grey is None else grey, within, volume)
    if volume is not None:
        moved = np.count_nonzero(is_in != kept) / shape.prod()
        said = f"its outline is smoothed, which moves {moved:.2%} of the pixels to the other phase"
        if moved < MOST_MOVED:
            notes.append(said)
        else:
            warnings.append(f"{said}: it is noisy, or its features are only a few pixels wide")
        error = front.volume / volume - 1
        if abs(error) > max(2 * VOLUME_ERROR, LAST_SHIFT * front.area / volume):
            warnings.append(
                f"its specks and thin parts are so many that the outline's volume is {error:+.1%} "
                "off that of the pixels; filter the image, or segment it anew"
            )
            volume = None
    notes += _dropped(is_in, kept)

    points = pixels.box[0] + (front.points - margins[0]) * size
    for end in range(2) if box is not None else ():
        points = np.where(front.points == within[end], box[end], points)  # type: ignore[index]
    front = replace(front, points=points, box=box)
    return Outline(front, volume and volume * float(size.prod()), notes, warnings)


def _check_size(is_in: Flags) -> None:
    faces = sum(np.count_nonzero(np.diff(is_in, axis=axis)) for axis in range(is_in.ndim))
    if faces > MOST_FACES:
        raise FormatError(
            f"its two phases meet along {faces:,} faces of pixels, and the limit is "
            f"{MOST_FACES:,}: their outline would take about {faces * 3e-6:,.0f} GB of memory. "
            "Choose a part with crop"
        )


def _volume(is_in: Flags, limits: Floats) -> float:
    """Of the pixels within the limits, in part or whole."""
    total: np.ndarray = is_in
    for lower, upper in limits.T:
        edges = np.clip(np.r_[lower, np.arange(1, len(total)), upper], lower, upper)
        total = np.einsum("i,i...->...", np.diff(edges), total)
    return float(total)


def _contour(field: smoothing.Field, limits: Floats, volume: float | None) -> tuple[Front, Flags]:
    """At the level that gives the volume, by the secant method; and the pixels within it."""
    level, tried = 0.0, list[tuple[float, float, Front, Flags]]()
    for _ in range(_TRIES):
        values = smoothing.decided(field - np.float32(level))
        points, cells = Lattice(values, limits).contour()
        if not len(cells):
            break
        front = numbered(points, cells, limits)
        if volume is None or abs(surplus := front.volume - volume) <= VOLUME_ERROR * volume:
            return front, values > 0
        rate = (tried[-1][1] - surplus) / (level - tried[-1][0]) if tried else front.area
        tried.append((level, surplus, front, values > 0))
        level += surplus / float(np.clip(rate, front.area / 4, 4 * front.area))
        if (level := float(np.clip(level, -LARGEST_SHIFT, LARGEST_SHIFT))) == tried[-1][0]:
            break
    if not tried:
        raise FormatError(
            "within the domain, one of its phases is missing, or has only pieces under three "
            "pixels across"
        )
    return min(tried, key=lambda one: abs(one[1]))[2:]


def _dropped(before: Flags, after: Flags) -> list[str]:
    parts = []
    for kind, (count, pixels) in (
        ("speck", smoothing.lost_pieces(before, after)),
        ("hole", smoothing.lost_pieces(~before, ~after)),
    ):
        unit = "pixel" if before.ndim == 2 else "voxel"
        own = f"{count:,} {kind}{'s' * (count > 1)} ({pixels:,} {unit}{'s' * (pixels > 1)})"
        parts += [own] * bool(count)
    return [f"dropped {' and '.join(parts)}, under three pixels across"] * bool(parts)
