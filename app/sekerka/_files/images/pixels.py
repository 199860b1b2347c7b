"""The enclosed phase of an image, pixel by pixel, and where those pixels lie."""

from dataclasses import dataclass

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.stack import UNEQUAL, Stack, Window, in_words, window_of
from sekerka._files.images.suspicions import frame_warnings, label_warnings, refuse_classes
from sekerka._files.images.values import enclosed, values_of
from sekerka_forms.kernel import Floats

_MOST_LABELS = 16  # more values than these, after a compression that may lose, are its blur
_BLURRED = (
    "its lossy compression, as in JPEG, has blurred its values. Add a threshold, or save the "
    "segmented image as PNG or as TIFF without loss"
)


@dataclass(frozen=True)
class Pixels:
    """`excess[x, y]` or `[x, y, z]` is positive or true in the enclosed phase, and y points up.

    `box` holds the lower and upper corner of all the pixels together. `others` are the labels or
    colours of the other phase, the commonest first, if `phase` has chosen among a few. `chosen`
    says in words which pixels are enclosed.
    """

    excess: np.ndarray
    box: Floats
    notes: list[str]
    warnings: list[str]
    others: tuple[float | str, ...] = ()
    chosen: str = ""


def pixels_of(stack: Stack, choice: Choice) -> Pixels:
    if choice.group:
        raise FormatError("an image has no groups: choose by phase or threshold")
    if stack.is_lossy and choice.threshold is None:
        raise FormatError(_BLURRED)
    window = window_of(stack, choice.crop)
    shape = tuple(part.stop - part.start for part in window)
    dim = 2 if shape[0] == 1 else 3
    if min(shape[1:]) < 2:
        raise FormatError(f"with {in_words(shape)}, it needs more than one row and column")
    corner, steps = _frame(stack, choice, window)
    box = np.sort([corner, corner + steps * shape[::-1]], axis=0)[:, :dim]

    values = values_of(stack.read(window), stack.palette, stack.white)
    notes, warnings = list(stack.notes), list(stack.warnings)
    if stack.is_negative:
        values = values._replace(greys=values.greys[::-1])
        notes.append("its values are those stored, of which viewers show 0 as white")
    if stack.may_hold_classes:
        refuse_classes(values.codes)
    may_be_blurred = stack.may_be_lossy and choice.threshold is None
    if may_be_blurred and len(np.unique(values.codes)) > _MOST_LABELS:
        raise FormatError(_BLURRED)
    is_cropped = shape != stack.shape
    try:
        excess, what = enclosed(values, choice, "the crop of " * is_cropped + stack.name)
    except FormatError as error:  # how the file was read may well be the cause
        raise FormatError(". Note that ".join([str(error), *(warnings or notes)[:1]])) from None
    warnings += frame_warnings(excess > 0, window, stack.shape[0] > 1)
    if not choice.phase:
        warnings += label_warnings(values.codes, excess > 0)
    others = values.labels_where(excess <= 0, _MOST_LABELS) if choice.phase else ()
    excess = np.flip(excess.T, tuple(np.flatnonzero(steps < 0)))
    if excess.dtype != bool:
        excess = (excess / np.abs(excess).max()).astype(np.float32)
    count = np.count_nonzero(excess > 0)
    of_all = f", cropped from {in_words(stack.shape)}" * is_cropped
    chosen = f"{what}: {count:,} of {in_words(shape)}{of_all}"
    notes.append(f"the enclosed phase is {chosen}")
    if stated := _stated(stack, dim):
        notes.append(f"{_size_in_words(stack, stated)}, {_use_of(stack, choice, stated)}")
    return Pixels(excess[..., 0] if dim == 2 else excess, box, notes, warnings, others, chosen)


def _frame(stack: Stack, choice: Choice, window: Window) -> tuple[Floats, Floats]:
    """As that of a `Stack`, but of the window, and in the units of the case."""
    starts, counts = np.array([(part.start, part.stop - part.start) for part in window[::-1]]).T
    dim, given = 2 + (counts[2] > 1), choice.spacing or ()
    if 1 < len(given) < dim or len(given) > 2 + (stack.shape[0] > 1):
        raise FormatError(
            f"with {in_words(tuple(counts[::-1]))}, spacing needs one number or {dim}"
        )
    stated = _stated(stack, dim)
    is_whole = len(stated) == dim and np.isfinite(stated).all()
    if _are_unequal(stated) and (len(given) == 1 or not (given or is_whole)):
        raise FormatError(
            f"{_size_in_words(stack, stated)}, which may not be equal along all axes: set spacing "
            f"to a list of {dim} lengths, from x on"
        )
    if stack.frame is None:  # a picture, which is measured in the widths of its pixels
        own = tuple(np.divide(stated, stated[0])) if _are_unequal(stated) else (1.0,)
        spacing = np.resize(given or own, 3)
        return spacing * counts * [0, 1, 0], spacing * [1, -1, 1]
    corner, steps = stack.frame
    factors = np.resize(given, 3) / np.abs(steps) if given else 1
    return factors * (corner + starts * steps), factors * steps  # a part keeps its place


def _stated(stack: Stack, dim: int) -> tuple[float, ...]:
    return stack.stated[:dim] if stack.frame is None else tuple(np.abs(stack.frame[1, :dim]))


def _are_unequal(sizes: tuple[float, ...]) -> bool:
    return bool(sizes) and not np.max(sizes) < UNEQUAL * np.min(sizes)


def _size_in_words(stack: Stack, stated: tuple[float, ...]) -> str:
    sizes = " × ".join(f"{size:.6g}" for size in stated).replace("nan", "?")
    return f"the file states a pixel size of {sizes} {stack.unit}".rstrip()


def _use_of(stack: Stack, choice: Choice, stated: tuple[float, ...]) -> str:
    """A case has no units, and many pictures state a size for print."""
    if choice.spacing:
        return "which is not used, as the case gives spacing"
    if stack.frame is not None:
        return "which is used"
    what = "sets only the proportions" if _are_unequal(stated) else "is not used"
    return f"which {what}: lengths are in pixel widths, unless spacing is set"
