"""From pixels to a smooth front that has their volume, and ends on the domain's box."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from sekerka._errors import InputError
from sekerka._files.faults import FormatError
from sekerka._files.images import smoothing
from sekerka._files.images.filters import Field
from sekerka._files.images.lattice import Lattice
from sekerka._files.images.pixels import Pixels
from sekerka._files.meshes.filling import Flags
from sekerka._geometry.components import numbered
from sekerka._geometry.domain import BOX_SIDES
from sekerka._geometry.front import Front
from sekerka._geometry.torus import Torus
from sekerka._geometry.validate import place
from sekerka._geometry.weld import in_torus, welded
from sekerka_forms.kernel import Floats, Ints

SLACK = 0.4999  # in pixels: a domain that is no more larger than the image ends with it
MARGIN = 12  # pixels of the other phase, beyond an edge that is no wall
LARGEST_SHIFT = 0.5  # in pixels, to give back the volume of what is dropped
# The share of the volume, or the shift in pixels, that is left for the set-up to mend.
VOLUME_ERROR, LAST_SHIFT = 0.002, 0.05
MOST_MOVED = 0.02 * 1.003  # of the pixels, without a warning
_TRIES = 4
_SEAM = 1.503  # times the most pixels that change between two layers: more change across no seam
_DUST = 0.5013  # a radius, in strides: that of a lone node in something too thin to trace
_STAIRS = {
    2: 4 / np.pi,
    3: 1.5,
}  # the faces of pixels over the smooth interface that they stand for


class Outline(NamedTuple):
    """`volume` is that of the pixels, which the front has nearly; None for a smooth field."""

    front: Front
    volume: float | None
    notes: list[str]
    warnings: list[str]


class Tracer:
    """Within `box`. Where the image ends before that, or with no box, the phase ends there too.

    `area` and `volume` are those of the interface and of the rarer phase, roughly. Along those of
    the box's `periodic` axes that the image fills, it is continued by its other end.
    """

    def __init__(
        self, pixels: Pixels, box: Floats | None, periodic: Flags | None = None, name: str = ""
    ) -> None:
        self._pixels, self._box, self._periodic, self._name = pixels, box, periodic, name
        shape, dim = np.array(pixels.excess.shape), pixels.excess.ndim
        self._size = size = np.ptp(pixels.box, axis=0) / shape
        limits = np.outer([-np.inf, np.inf], shape) if box is None else (box - pixels.box[0]) / size
        is_wall = np.array([limits[0] > -SLACK, limits[1] < shape + SLACK])
        self._margins = margins = MARGIN * ~is_wall
        is_in = np.ascontiguousarray(pixels.excess > 0)
        sides = [s for s in range(2 * dim) if margins[s % 2, s // 2]]
        self._met = [BOX_SIDES[s] for s in sides if is_in.take(-(s % 2), s // 2).any()]
        is_filled = (abs(limits - np.outer([0, 1], shape)) < SLACK).all(axis=0)
        self._wraps = MARGIN * (periodic is not None and periodic & is_filled) * np.ones(dim, int)
        for axis in np.flatnonzero(self._wraps).tolist():
            _check_continues(is_in, axis, name)
        limits = np.where(self._wraps, np.outer([0, 1], shape), limits)
        self._is_in = is_in = self._wrapped(np.pad(is_in, margins.T))
        self._margins = margins = margins + self._wraps
        self._within = np.clip(limits + margins[0], -SLACK, np.array(is_in.shape) + SLACK)
        own = np.clip(self._within, margins[0], margins[0] + shape)
        self._own = tuple(map(slice, *own.round().astype(np.int64)))  # the image, within the box
        if (np.ptp(own, axis=0) < 1).any():
            raise FormatError(
                f"it lies outside the domain, from {place(pixels.box[0])} to {place(pixels.box[1])}"
            )
        ends = np.maximum(self._within, 0).round().astype(np.int64)
        is_in = is_in[tuple(map(slice, *ends))]
        faces = np.array([np.count_nonzero(np.diff(is_in, axis=axis)) for axis in range(dim)])
        self.area = float(faces @ (size.prod() / size)) / _STAIRS[dim]
        count = np.count_nonzero(is_in)
        self.volume = float(min(count, is_in.size - count) * size.prod())

    @cached_property
    def _field(self) -> tuple[Field, float | None]:
        """And the volume, in pixels, that its contour is to have."""
        field = self._rewrapped(smoothing.smooth_field(smoothing.without_specks(self._is_in)))
        if not self._met and self._pixels.excess.dtype != bool:
            excess = self._wrapped(
                np.pad(self._pixels.excess, (self._margins - self._wraps).T, "edge")
            )
            if (grey := smoothing.grey_field(excess, field)) is not None:
                return grey, None
        return field, _volume(self._is_in, self._within)

    def _wrapped[T: np.ndarray](self, values: T) -> T:
        return np.pad(values, self._wraps[:, None], "wrap") if self._wraps.any() else values  # type: ignore[return-value]

    def _rewrapped(self, values: np.ndarray) -> np.ndarray:
        """With the periodic margins made copies again."""
        return self._wrapped(values[tuple(slice(n, -n or None) for n in self._wraps)])

    def outline(self, spacing: float, *, is_draft: bool) -> Outline:
        """Contoured on nodes that are so far apart, or on the pixels where those are wider."""
        pixels, box, size, within = self._pixels, self._box, self._size, self._within
        (field, volume), is_in, notes = self._field, self._is_in, []
        warnings = [
            f"the enclosed phase meets the image's edge at {', '.join(self._met)}, "
            "where the domain has no side, and is closed along that edge"
        ] * bool(self._met)
        strides = np.maximum(spacing / size, 1)
        lattice = partial(Lattice, limits=within, strides=strides, periodic=self._wraps > 0)
        front, kept, nodes = _contour(
            field, lattice, volume, strides, is_draft, partial(self._closed, within)
        )
        if volume is None:
            notes.append("its outline is the contour of its values, which vary smoothly")
        else:
            moved = np.mean(is_in[self._own] != kept[self._own])
            said = (
                f"its outline is smoothed, which moves {moved:.2%} of the pixels to the other phase"
            )
            if moved < MOST_MOVED:
                notes.append(said)
            else:
                warnings.append(f"{said}: it is noisy, or its features are only a few pixels wide")
            error = front.volume / volume - 1
            if abs(error) > max(2 * VOLUME_ERROR, LAST_SHIFT * front.area / volume):
                warnings.append(
                    f"its specks and thin parts are so many that the outline's volume is "
                    f"{error:+.1%} off that of the pixels; filter the image, or segment it anew"
                )
                volume = None
        is_seen = np.full(kept.shape, (strides == 1).all())
        if not is_seen.flat[0]:
            is_seen[tuple(np.minimum(k, n - 1) for k, n in zip(nodes, kept.shape, strict=True))] = 1
            notes.append(f"it is traced in steps of {strides.max():.3g} voxels, to suit h_f")
        notes += _dropped(is_in, kept, self._rewrapped(is_seen), self._own, strides.max())

        points = pixels.box[0] + (front.points - self._margins[0]) * size
        for end in range(2) if box is not None else ():
            points = np.where(front.points == within[end], box[end], points)  # type: ignore[index]
        front = replace(front, points=points, box=box, torus=None)
        if box is not None and self._periodic is not None:
            front = in_torus(front, Torus(box, self._periodic))
        return Outline(front, volume and volume * float(size.prod()), notes, warnings)

    def _closed(self, limits: Floats, points: Floats, cells: Ints) -> Front:
        front = numbered(points, cells, limits)
        return (
            front
            if self._periodic is None
            else welded(front, Torus(limits, self._periodic), self._name)
        )


def _check_continues(is_in: Flags, axis: int, name: str) -> None:
    """Its last layer must be about as like the first as any two neighbours are."""
    layers = np.moveaxis(is_in, axis, 0).reshape(is_in.shape[axis], -1)
    changes = np.count_nonzero(layers != np.roll(layers, 1, axis=0), axis=1)
    if changes[0] > _SEAM * changes[1:].max(initial=0) + 2:
        shares = changes / layers.shape[1]
        raise InputError(
            f"{name} does not continue across its edges along {'xyz'[axis]}: {shares[0]:.0%} of "
            f"its pixels change their phase there, and {shares[1:].mean():.0%} between other "
            "layers. Leave that axis out of domain.periodic, and it has walls"
        )


def _volume(is_in: Flags, limits: Floats) -> float:
    """Of the pixels within the limits, in part or whole."""
    total: np.ndarray = is_in
    for lower, upper in limits.T:
        edges = np.clip(np.r_[lower, np.arange(1, len(total)), upper], lower, upper)
        total = np.einsum("i,i...->...", np.diff(edges), total)
    return float(total)


def _contour(
    field: Field,
    lattice_of: Callable[[Field], Lattice],
    volume: float | None,
    strides: Floats,
    is_draft: bool,
    closed: Callable[[Floats, Ints], Front],
) -> tuple[Front, Flags, tuple[Ints, ...]]:
    """At the level that gives the volume, by the secant method.

    Also gives the pixels within it, and those at which it was sought.
    """
    level, tried = 0.0, list[tuple[float, float, tuple[Front, Flags, tuple[Ints, ...]]]]()
    for _ in range(_TRIES):
        lattice = lattice_of(values := smoothing.decided(field - np.float32(level)))
        points, cells = lattice.contour(is_draft)
        if not len(cells):
            break
        front = closed(points, cells)
        is_dust = (front.radii < _DUST * strides.max()) & (strides.max() > 1)
        if is_dust.any() and not is_dust.all():
            kept = front.cells[~is_dust[front.component_of_cell]]
            front = replace(numbered(front.points, kept, front.box), torus=front.torus)
        found = front, values > 0, lattice.pixels_at_nodes()
        if volume is None or abs(surplus := front.volume - volume) <= VOLUME_ERROR * volume:
            return found
        rate = (tried[-1][1] - surplus) / (level - tried[-1][0]) if tried else front.area
        tried.append((level, surplus, found))
        level += surplus / float(np.clip(rate, front.area / 4, 4 * front.area))
        if (level := float(np.clip(level, -LARGEST_SHIFT, LARGEST_SHIFT))) == tried[-1][0]:
            break
    if not tried:
        raise FormatError(
            "within the domain, one of its phases is missing, or has only pieces under three "
            "pixels across"
        )
    return min(tried, key=lambda one: abs(one[1]))[2]


def _dropped(
    before: Flags, after: Flags, is_seen: Flags, part: tuple[slice, ...], stride: float
) -> list[str]:
    parts = []
    for kind, (count, pixels) in (
        ("speck", smoothing.lost_pieces(before, after & is_seen, part)),
        ("hole", smoothing.lost_pieces(~before, ~after & is_seen, part)),
    ):
        unit = "pixel" if before.ndim == 2 else "voxel"
        own = f"{count:,} {kind}{'s' * (count > 1)} ({pixels:,} {unit}{'s' * (pixels > 1)})"
        parts += [own] * bool(count)
    size = "three" if 1.5 * stride <= 3 else f"{1.5 * stride:.0f}"
    return [f"dropped {' and '.join(parts)}, under {size} pixels across"] * bool(parts)
