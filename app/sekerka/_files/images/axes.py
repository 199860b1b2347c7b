"""From an array in a file to a `Stack`: which array, which channel, and which axis is which.

Axes have TIFF's letters: X, Y and Z for columns, rows and pages, T for times, C for channels of
which one is read, and S for the samples of a colour. One of length 1 may have any other letter.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError, listed
from sekerka._files.images.stack import Stack, Window

MOST_CHANNELS = 4  # an axis with no name that is longer is one of space
_UNEVEN = 0.02  # of a step: more than coordinates written with few digits are off
_AXIS_NAMES = {  # by the first word of a name, so that a unit or "_index" may follow
    **{axis: f"n?{axis}(dim|c|pos|coords?|axis)?" for axis in "XYZ"},
    "T": "n?t|n?time.*|n?(step|frame|iter|iteration|cycle|snapshot)s?",
    "C": "n?c|ch|n?(channel|component|band|colou?r)s?|n?class(es)?|rgba?|species",
}

type Axis = tuple[str, np.ndarray | None]  # a name, and perhaps the middles of the pixels


@dataclass(frozen=True)
class Array:
    """Values in a file, of which `part` unpacks those that slices select. It may add `warnings`.

    `piece` counts the values that must be unpacked at once, and is 0 if none need be.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    part: Callable[[tuple[slice, ...]], np.ndarray]
    piece: int = 0
    warnings: list[str] = field(default_factory=list)

    def whole(self) -> np.ndarray:
        return self.part((slice(None),) * len(self.shape))


def at_hand(values: np.ndarray) -> Array:
    return Array(values.shape, values.dtype, values.__getitem__)


def unread(shape: tuple[int, ...], dtype: np.dtype, load: Callable[[], np.ndarray]) -> Array:
    """One that can only be unpacked whole, which is put off until the limits are checked."""
    return Array(shape, dtype, lambda key: load().reshape(shape)[key], math.prod(shape))


class Pick(NamedTuple):
    """The array and the channel that `field` names, and what the other keys say of the axes.

    `prefix` is what must stand before a channel in `field`. A crop may end at `last_page`.
    """

    array: str
    channel: str | None
    prefix: str
    is_colour: bool
    last_page: int

    @property
    def is_deep(self) -> bool:
        return self.last_page > 1


def may_be_image(shape: tuple[int, ...]) -> bool:
    """Lists, and small matrices such as a rotation, stand beside an image and are none."""
    return sum(size > MOST_CHANNELS for size in shape) > 1


def pick_of(choice: Choice, names: list[str] | None = None, noun: str = "arrays") -> Pick:
    """`names` are those of the file's arrays, if it has names. The end of a path will do."""
    last_page = max(choice.crop[1][2:], default=0) if choice.crop else 0
    if names is None:
        return Pick("", choice.field, "", choice.has_colour, last_page)
    if not names:
        raise FormatError("it holds no array of numbers with rows and columns")
    name, channel = choice.field or "", None
    if not _called(names, name) and (parts := re.fullmatch(r"(.*?)[, ]*(channel \d+)", name)):
        name, channel = parts.groups()
    if len(found := _called(names, name) if name else names) != 1:
        held = listed([f'"{one}"' for one in found or names])
        raise FormatError(f"set field to one of its {noun}, which are {held}")
    return Pick(found[0], channel, name and f"{name}, ", choice.has_colour, last_page)


def _called(names: list[str], name: str) -> list[str]:
    exact = [one for one in names if one in (name, name.removeprefix("/"))]
    return exact or [one for one in names if one.endswith(f"/{name}")]


def channel_of(pick: Pick, count: int, way_out: str = "") -> int:
    """Counted from 0. With one channel, `field` need not name it."""
    names = [f"channel {k + 1}" for k in range(count)]
    if pick.channel in names:
        return names.index(pick.channel)
    if count > 1:
        choices = listed([f'"{pick.prefix}{name}"' for name in names])
        raise FormatError(f"it has {count} channels: set field to one of {choices}{way_out}")
    if pick.channel is not None:
        what = f'"{pick.channel}" from field' if pick.prefix else f'field = "{pick.channel}"'
        raise FormatError(f"it has only one channel, so leave out {what}")
    return 0


def stack_of(
    array: Array, axes: str, pick: Pick, sizes: Mapping[str, float] | None = None, unit: str = ""
) -> Stack:
    """`sizes` are those of a pixel, by axis."""
    if (dtype := array.dtype).kind not in "biuf":
        what = "Python objects, which are never unpickled" if dtype.hasobject else f"{dtype} values"
        raise FormatError(f"it holds {what}. Save an array of real numbers")
    long = [(axis, n) for axis, n in zip(axes, array.shape, strict=True) if n != 1]
    counts = dict(long)
    if len(counts) < len(long) or set(counts) - set("TZYXCS") or {"C", "S"} <= set(counts):
        raise FormatError(f"its axes are {axes.lower()}, and only x, y, z, t and c can be read")
    notes = [f"the last of its {counts.get('T')} times is read"] * ("T" in counts)
    fixed = {"T": slice(-1 + counts.get("T", 1), None)}
    samples = counts.get("S") or counts.get("C", 1)
    if pick.channel or not ("S" in counts or (pick.is_colour and samples in (3, 4))):
        fixed["C"] = fixed["S"] = slice(k := channel_of(pick, samples), k + 1)
    x, y, z = _plane_first(array, axes)
    places = [axes.index(axis) for axis in (z, y, x) if axis in counts]
    places += [k for k in range(len(axes)) if k not in places]

    def read(window: Window) -> np.ndarray:
        parts = fixed | dict(zip((z, y, x), window, strict=True))
        key = tuple(parts.get(axis, slice(None)) for axis in axes)
        values = np.asarray(array.part(key)).transpose(places)
        values = values.reshape(*(part.stop - part.start for part in window), -1)
        return np.array(values, dtype=values.dtype.newbyteorder("="))

    shape = counts.get(z, 1), counts.get(y, 1), counts.get(x, 1)
    known = [float((sizes or {}).get(axis, 0)) for axis in (x, y, z)]
    count = next((k for k, size in enumerate(known) if not 0 < size < np.inf), 3)
    stated = tuple(known[:count]) * (count > 1)
    return Stack(
        shape, read, array.piece, stated=stated, unit=unit, notes=notes, warnings=array.warnings
    )


def _plane_first(array: Array, axes: str) -> list[str]:
    """The axes that become x, y and z: a plane of constant x or y becomes one of constant z."""
    counts = dict(zip(axes, array.shape, strict=True))
    return sorted("XYZ", key=lambda axis: counts.get(axis, 1) == 1)


def placed_stack(
    array: Array,
    axes: str,
    pick: Pick,
    first: Iterable[float],
    steps: Iterable[float],
    unit: str = "",
) -> Stack:
    """Of a file with coordinates: the middle of its `first` pixel, and the `steps` to the next.

    Both begin with x. Where they are missing, they are 0 and 1.
    """
    middle = dict(zip("XYZ", np.nan_to_num([*first, 0, 0, 0]), strict=False))
    step = dict(zip("XYZ", np.nan_to_num([*steps, 1, 1, 1]), strict=False))
    frame = np.array([(middle[a], step[a] or 1) for a in _plane_first(array, axes)], np.float64).T
    frame[0] -= frame[1] / 2
    return replace(stack_of(array, axes, pick), frame=frame, unit=unit)


def volume_stack(
    array: Array,
    axes: str,
    pick: Pick,
    first: Iterable[float],
    steps: Iterable[float],
    unit: str = "",
) -> Stack:
    """The same, for formats that call any three axes those of space, even a classifier's."""
    counts = {axis: n for axis, n in zip(axes, array.shape, strict=True) if n > 1}
    short = [axis for axis in "ZX" if {*counts} == {*"XYZ"} and counts[axis] <= MOST_CHANNELS]
    if short and pick.channel:
        axes = axes.replace(short[0], "C")
    stack = placed_stack(array, axes, pick, first, steps, unit)
    return replace(stack, may_hold_classes=bool(short) and not pick.is_deep)


def even_step(ticks: np.ndarray) -> float:
    """Between the coordinates along an axis."""
    step = float(ticks[-1] - ticks[0]) / max(len(ticks) - 1, 1)
    if (np.abs(ticks - ticks[0] - step * np.arange(len(ticks))) > _UNEVEN * abs(step)).any():
        raise FormatError("its grid is uneven: resample it, or save it in VTK's format")
    return step


def letters_of(names: list[str]) -> str:
    """Of axes with these names, or "" if the names tell nothing that a guess would not."""
    words = ["".join(re.findall("[a-z]+", name.lower().removeprefix("n_"))[:1]) for name in names]
    letters = [
        next((axis for axis, known in _AXIS_NAMES.items() if re.fullmatch(known, word, re.I)), "")
        for word in words
    ]
    letters = ["" if letters.count("X") > 1 and one == "X" else one for one in letters]  # x1, x2
    if not all(letters) and not {"T", "C"} & {*letters}:
        return ""
    left = (axis for axis in "XYZ" if axis not in letters)
    return "".join(letter or next(left, "?") for letter in letters[::-1])[::-1]


def named_stack(
    array: Array,
    pick: Pick,
    described: list[Axis],
    sizes: Mapping[str, float] | None = None,
    unit: str = "",
) -> Stack:
    """Of an array whose axes may have names. Their coordinates go before the `sizes` of a pixel."""
    if not (axes := letters_of([name for name, _ in described])):
        return guessed_stack(array, pick, "ZYX", sizes, unit)
    ticks = {axis: own for axis, (_, own) in zip(axes, described, strict=True) if axis in "XYZ"}
    if any(own is None for own in ticks.values()):
        return stack_of(array, axes, pick, sizes, unit)
    along = [np.asarray(ticks.get(axis, [0]), dtype=np.float64) for axis in "XYZ"]
    return placed_stack(array, axes, pick, [own[0] for own in along], map(even_step, along))


def guessed_stack(
    array: Array,
    pick: Pick,
    space: str = "ZYX",
    sizes: Mapping[str, float] | None = None,
    unit: str = "",
    *,
    is_reversed: bool = False,
) -> Stack:
    """Of an array whose axes have no names. Those of `space` come in that order.

    `is_reversed` if the file holds the axes in the opposite order to that which its user saw.
    """
    shape = array.shape[:: -1 if is_reversed else 1]
    long = [k for k, size in enumerate(shape) if size != 1]
    if not 2 <= len(long) <= 4:
        raise FormatError(f"its shape is {shape}, and an image has two or three axes of space")
    axes, notes = ["_"] * len(shape), []
    if (other := _channel_axis(shape, long, pick, space)) is not None:
        count = shape[other]
        is_colour = count in (3, 4) and other != long[0] and array.dtype == np.uint8
        axes[other] = "S" if is_colour and not pick.channel else "C"
        what = "the colour" if axes[other] == "S" else "channels"
        notes.append(f"of its shape {shape}, the axis of {count} is taken as {what}")
        if axes[other] == "C" and len(long) == 3 and not (pick.is_colour and count in (3, 4)):
            ends = [shape[long[space.index(axis)]] for axis in "XYZ"]
            channel_of(pick, count, f"; or, if it is a thin stack, set crop = {[[0] * 3, ends]}")
        long.remove(other)
    for k, axis in zip(long, space if len(long) == 3 else "YX", strict=True):
        axes[k] = axis
    stack = stack_of(array, "".join(axes)[:: -1 if is_reversed else 1], pick, sizes, unit)
    return replace(stack, notes=notes, may_hold_classes=other is None and not pick.is_deep)


def _channel_axis(shape: tuple[int, ...], long: list[int], pick: Pick, space: str) -> int | None:
    """Channels come last or first, and in MATLAB also before the pages."""
    if len(long) == 2 or (len(long) == 3 and pick.is_deep and not pick.channel):
        return None
    if shape[long[-1]] <= MOST_CHANNELS and (space == "ZYX" or len(long) == 3):
        return long[-1]
    if len(long) == 3 and not pick.channel:
        return None
    return min(long[-1], long[0 if space == "ZYX" else 2], key=lambda k: shape[k])
