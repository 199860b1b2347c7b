"""Which pixels are the enclosed phase, by their labels, colours or grey levels."""

from typing import NamedTuple

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError, listed

_LUMA = np.array([0.299, 0.587, 0.114])
_MOST_SHOWN = 8
_CLEAR = -1  # the code of a transparent pixel, among colours
_NO_GREYS = (np.nan, np.nan)  # of opacities, and of a palette's indices


class Values(NamedTuple):
    """One number for each pixel. With `bits`, it packs red, green and blue of so many bits each.

    `greys` are the levels that show as black and as white. `other` is a second reading of the same
    pixels, for a phase that the first lacks. The levels are `factor` times those of the file.
    """

    codes: np.ndarray
    bits: int = 0
    greys: tuple[float, float] = (0, 255)
    other: "Values | None" = None
    factor: int = 1

    def brightness(self, codes: np.ndarray) -> np.ndarray:
        if not self.bits:
            return codes
        parts = (codes >> self.bits * k & 2**self.bits - 1 for k in (2, 1, 0))
        total = sum(weight * part for weight, part in zip(_LUMA, parts, strict=True))
        return np.where(codes == _CLEAR, -1, total / self.factor)

    def name(self, code: float) -> str:
        if not self.bits:
            return f"{code:.7g}"
        black, white = self.greys
        levels = (int(code) >> self.bits * k & 2**self.bits - 1 for k in (2, 1, 0))
        parts = (min(round(255 * (level - black) / (white - black)), 255) for level in levels)
        return "transparent" if code == _CLEAR else f'"#{bytes(parts).hex()}"'

    def commonest(self) -> str:
        levels, counts = np.unique(self.codes, return_counts=True)
        order = np.argsort(-counts, kind="stable")[:_MOST_SHOWN]
        shares = [f"{self.name(levels[k])} ({100 * counts[k] / counts.sum():.3g}%)" for k in order]
        if len(levels) <= _MOST_SHOWN:
            return f"the value{'s' * (len(levels) > 1)} {listed(shares)}"
        span = "" if self.bits else f" from {levels[0]:.6g} to {levels[-1]:.6g}"
        return f"{len(levels):,} values{span}, of which the commonest are {listed(shares)}"

    def labels_where(self, is_chosen: np.ndarray, most: int) -> tuple[float | str, ...]:
        """As a case gives them, the commonest first. None, if there are more than `most`."""
        levels, counts = np.unique(self.codes[is_chosen], return_counts=True)
        levels = levels[np.argsort(-counts, kind="stable")][: most * (len(levels) <= most)]
        return tuple(self.name(x).strip('"') if self.bits else float(x) for x in levels)

    def matches(self, label: float | str) -> np.ndarray:
        """Where the pixels have this label or colour."""
        if isinstance(label, str):
            (black, white), parts = self.greys, bytes.fromhex(label[1:])
            red, green, blue = (black + (white - black) * part / 255 for part in parts)
        else:
            red = green = blue = label * self.factor
        if self.bits:
            is_level = all(x % 1 == 0 and 0 <= x < 2**self.bits for x in (red, green, blue))
            found = (self.codes == (red * 2**self.bits + green) * 2**self.bits + blue) & is_level
        else:
            found = (self.codes == red) & (red == green == blue)
        return self.other.matches(label) if self.other and not found.any() else found


def values_of(samples: np.ndarray, palette: np.ndarray | None, white: int | None = None) -> Values:
    """From an array whose last axis has grey or RGB, and then perhaps opacity."""
    greys = 0, white or {"bool": 1, "uint16": 65535}.get(samples.dtype.name, 255)
    samples = samples.astype(np.uint8) if samples.dtype == bool else samples
    if palette is not None:
        indices = samples[..., 0]
        colours = values_of(coloured(indices, palette), None)
        used = palette[np.unique(indices), :3]
        # ImageJ shows its masks through an inverted table, and means the values that it stores.
        is_inverted = np.array_equal(palette[:, :3].T, np.tile(np.arange(255, -1, -1), (3, 1)))
        if (used == used[:, :1]).all() and not is_inverted:
            return colours._replace(other=Values(indices, greys=_NO_GREYS, other=colours.other))
        return Values(indices, greys=_NO_GREYS, other=colours)
    if samples.dtype.kind == "f" and not np.isfinite(samples).all():
        count = np.count_nonzero(~np.isfinite(samples).all(axis=-1))
        raise FormatError(
            f"{count:,} of its pixels are NaN or infinite: give them a value, or crop"
        )
    if samples.shape[-1] % 2:
        return _colours(samples, greys)
    samples, opacity = samples[..., :-1], samples[..., -1]
    if opacity.min() == opacity.max():
        return _colours(samples, greys)
    colours = _colours(samples, greys, opacity == 0)
    is_plain = (samples == samples.reshape(-1, samples.shape[-1])[0]).all()
    return Values(opacity, greys=_NO_GREYS, other=colours) if is_plain else colours


def coloured(indices: np.ndarray, palette: np.ndarray) -> np.ndarray:
    if indices.max() >= len(palette):
        raise FormatError("it is damaged: a pixel lies beyond its palette")
    return palette[indices.view(np.uint8) if indices.dtype == bool else indices]


def _colours(
    samples: np.ndarray, greys: tuple[float, float], is_clear: np.ndarray | np.bool_ = np.False_
) -> Values:
    """Of grey or RGB samples."""
    if not is_clear.any() and (samples[..., 1:] == samples[..., :1]).all():
        return Values(samples[..., 0], greys=greys)
    factor = 1
    if samples.dtype.kind == "f" and samples.min() >= 0 and samples.max() <= 1:
        samples, factor = np.round(255 * samples).astype(np.uint8), 255
    if samples.dtype.name not in ("uint8", "uint16"):
        raise FormatError(f"its colours are of the type {samples.dtype.name}: save 8 or 16 bits")
    bits, codes = 8 * samples.dtype.itemsize, np.zeros(samples.shape[:-1], dtype=np.int64)
    for k in range(3):
        codes = codes << bits | samples[..., k % samples.shape[-1]]
    return Values(np.where(is_clear, _CLEAR, codes), bits, greys, factor=factor)


def enclosed(values: Values, choice: Choice, name: str) -> tuple[np.ndarray, str]:
    """An array that is positive or true in the enclosed phase, and that phase in words."""
    codes = values.codes
    excess: np.ndarray
    if choice.threshold is not None:
        what = f"where {'the brightness of ' * bool(values.bits)}{name} > {choice.threshold:g}"
        excess = np.subtract(values.brightness(codes), choice.threshold, dtype=np.float64)
    elif choice.phase:
        names = [f'"{label}"' if isinstance(label, str) else f"{label:g}" for label in choice.phase]
        what, excess = f"where {name} is {listed(names)}", np.zeros(codes.shape, dtype=bool)
        for label, shown in zip(choice.phase, names, strict=True):
            if not (found := values.matches(label)).any():
                raise FormatError(f"phase {shown} does not occur: {name} has {values.commonest()}")
            excess |= found
    else:
        ends = np.array([codes.min(), codes.max()])
        if ends[0] == ends[1]:
            raise FormatError(f"{name} has only {values.commonest()}")
        if ((codes != ends[0]) & (codes != ends[1])).any():
            raise FormatError(
                f"{name} has {values.commonest()}. Add the phase that is enclosed, or a threshold"
            )
        larger = ends[np.argmax(values.brightness(ends))]
        which = "brighter" if values.bits else "larger"
        what = f"where {name} is {values.name(larger)}, the {which} of its two values"
        excess = codes == larger
    is_in = excess > 0
    if not is_in.any():
        raise FormatError(f"there is no place {what}: it has {values.commonest()}")
    if is_in.all():
        raise FormatError(f"the phase {what} fills it: it has {values.commonest()}")
    return excess, what
