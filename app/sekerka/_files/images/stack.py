"""An image of any format whose header has been read, and how much of it may be read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._memory import in_bytes, machine_bytes
from sekerka_forms.kernel import Floats

FILE_LIMIT = 4096**3  # the voxels of a file that is cropped
PIECE_LIMIT = 2**31  # of what can only be unpacked whole: a page, or a compressed array
READ_LIMIT = 2048**3  # of the crop
UNEQUAL = 1.01  # a ratio of pixel sizes that rounding in a header does not explain
_BYTES_PER_VOXEL = 28  # while it is traced

type Window = tuple[slice, slice, slice]
type Crop = tuple[tuple[int, ...], ...]


@dataclass
class Stack:
    """`shape` counts pages, rows and columns. `read` unpacks a window of these, with a last axis
    for the samples: grey or RGB, and then perhaps opacity. `palette` has rows of 8-bit RGBA.

    `stated` is the pixel size that the file gives for x, y and perhaps z, in its `unit`: NaN where
    that is in doubt. A file with coordinates has a `frame` instead: the outer corner of its first
    pixel, and the steps to the next column, row and page, which may be negative.
    `piece` counts the pixels that `read` must unpack at once. `is_negative` if 0 shows as white,
    and `white` is the largest value if the samples have fewer bits than their type.
    `may_hold_classes` if it is only a guess that all three axes are those of space.
    """

    shape: tuple[int, int, int]
    read: Callable[[Window], np.ndarray]
    piece: int
    palette: np.ndarray | None = None
    is_lossy: bool = False
    may_be_lossy: bool = False
    stated: tuple[float, ...] = ()
    unit: str = ""
    is_negative: bool = False
    white: int | None = None
    may_hold_classes: bool = False
    frame: Floats | None = None
    name: str = "the image"
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def without_gaps(stack: Stack, marks: Any, has_labels: bool) -> Stack:
    """Of a file that `marks` missing values by a number. Among shades, that is no shade.

    A mask's background is often so marked, and a label is told from it anyway.
    """
    if has_labels or np.asarray(marks).dtype.kind not in "iuf":
        return stack

    def read(window: Window) -> np.ndarray:
        values = stack.read(window)
        if not (is_gap := np.isin(values, np.asarray(marks))).any():
            return values
        if (known := values[~is_gap]).size and known.min() < known.max():
            raise FormatError(
                f"{np.count_nonzero(is_gap):,} of its pixels are marked as missing, by the "
                f"_FillValue {np.ravel(marks)[0]:g}: give them a value, or crop. "
                "If they are labels, set phase"
            )
        return values

    return replace(stack, read=read)


def rescaled(stack: Stack, slope: float, shift: float, has_labels: bool) -> Stack:
    """Of a file that packs its values. Labels then miss whole numbers by up to half a slope."""
    if (slope, shift) == (1, 0):
        return stack

    def read(window: Window) -> np.ndarray:
        values = np.float64(slope) * stack.read(window) + shift
        is_label = (
            has_labels and abs(slope) < 1 and abs(values - values.round()) < 0.51 * abs(slope)
        )
        return np.where(is_label, values.round(), values)

    note = f"its values are {slope:g} times those stored, plus {shift:g}, as it says"
    return replace(stack, read=read, notes=[*stack.notes, note])


def in_words(shape: tuple[int, ...]) -> str:
    """Pages, rows and columns, in the order of x, y and z."""
    sizes = [f"{size:,}" for size in shape[::-1]]
    return " × ".join(sizes[:2]) + " pixels" if shape[0] == 1 else " × ".join(sizes) + " voxels"


def check_total(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > FILE_LIMIT:
        raise FormatError(
            f"it has {in_words(shape)}, and the limit is {FILE_LIMIT:,} (4096³), even with a crop"
        )


def check_piece(count: int, shape: tuple[int, ...]) -> None:
    if count > PIECE_LIMIT:
        raise FormatError(
            f"it has {in_words(shape)}, of which {count:,} can only be unpacked at once, and the "
            f"limit for that is {PIECE_LIMIT:,}. Save a part of it, or a stack of smaller pages"
        )


def check_part(shape: tuple[int, ...], crop: Crop | None) -> None:
    if crop:
        shape = (1, *(end - start for start, end in reversed([*zip(*crop, strict=True)])))[-3:]
    count, room = math.prod(shape), machine_bytes()
    if count > (most := min(READ_LIMIT, int(room / _BYTES_PER_VOXEL))):
        why = (
            f"{round(most ** (1 / 3))}³"
            if most == READ_LIMIT
            else f"for this machine's {in_bytes(room)}"
        )
        side = (0.8 * most) ** (1 / (2 + (shape[0] > 1)))
        raise FormatError(
            f"{'its crop' if crop else 'it'} has {in_words(shape)}, and the limit is {most:,} "
            f"({why}): so many would take about {in_bytes(count * _BYTES_PER_VOXEL)} of memory. "
            f"Choose a {'smaller ' * bool(crop)}part with crop: about {side:,.0f} a side would fit"
        )


def window_of(stack: Stack, crop: Crop | None) -> Window:
    """What is to be read. Whatever is past a limit is refused here, before it is unpacked."""
    has = f"it has {in_words(stack.shape)}"
    if not math.prod(stack.shape):
        raise FormatError(has)
    check_total(stack.shape)
    lower, upper = [0, 0, 0], list(stack.shape[::-1])
    if crop is not None:
        if len(crop[0]) == 2 and stack.shape[0] > 1:
            raise FormatError(f"{has}, so crop needs three numbers a corner: column, row and page")
        lower[: len(crop[0])], upper[: len(crop[0])] = crop
        for axis, end, size in zip(
            ("column", "row", "page"), upper, stack.shape[::-1], strict=True
        ):
            if end > size:
                raise FormatError(f"{has}, so crop can end at {axis} {size} at most, not {end}")
    check_part(stack.shape, crop)
    check_piece(stack.piece, stack.shape)
    columns, rows, pages = map(slice, lower, upper)
    return pages, rows, columns


def turned(page: np.ndarray, orientation: int) -> np.ndarray:
    """A page as it is shown, given the Orientation tag of TIFF and Exif."""
    page = page.swapaxes(0, 1) if _is_sideways(orientation) else page
    return page[
        :: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1
    ]


def as_shown[T](pair: tuple[T, ...], orientation: int) -> tuple[T, ...]:
    """What a file states for its two axes, in the order of the turned page."""
    return (*pair[1::-1], *pair[2:]) if _is_sideways(orientation) else pair


def _is_sideways(orientation: int) -> bool:
    return orientation in (5, 6, 7, 8)
