"""The enclosed phase of an image, pixel by pixel, and where those pixels lie."""

from dataclasses import dataclass

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.stack import UNEQUAL, Stack, in_words, window_of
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

    `box` holds the lower and upper corner of all the pixels together.
    """

    excess: np.ndarray
    box: Floats
    notes: list[str]
    warnings: list[str]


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
    spacing = np.ones(3) if stack.frame is None else stack.frame[1]
    if choice.spacing:
        if 1 < len(choice.spacing) < dim or len(choice.spacing) > 2 + (stack.shape[0] > 1):
            raise FormatError(f"with {in_words(shape)}, spacing needs one number or {dim}")
        spacing = np.resize(choice.spacing, 3)
    lower = np.zeros(3)
    if stack.frame is not None:  # a grid keeps its place, and so does a part of it
        starts = [part.start for part in window[::-1]]
        lower = stack.frame[0] * (spacing / stack.frame[1]) + starts * spacing
    box = np.array([lower, lower + spacing * shape[::-1]])[:, :dim]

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
    excess = (excess if stack.frame is not None else excess[:, ::-1]).T
    if excess.dtype != bool:
        excess = (excess / np.abs(excess).max()).astype(np.float32)
    count = np.count_nonzero(excess > 0)
    of_all = f", cropped from {in_words(stack.shape)}" * is_cropped
    notes.append(f"the enclosed phase is {what}: {count:,} of {in_words(shape)}{of_all}")
    pixels = Pixels(excess[..., 0] if dim == 2 else excess, box, notes, warnings)
    _tell_pixel_size(stack, choice, pixels)
    return pixels


def _tell_pixel_size(stack: Stack, choice: Choice, pixels: Pixels) -> None:
    """A case has no units, and many files state a size for print. So only a grid's is used."""
    dim = pixels.excess.ndim
    stated = stack.stated[:dim] if stack.frame is None else tuple(stack.frame[1, :dim])
    if not stated:
        return
    sizes = [f"{size:.6g}" for size in stated]
    told = f"the file states a pixel size of {' × '.join(sizes)} {stack.unit}".rstrip()
    if choice.spacing:
        pixels.notes.append(f"{told}, which is not used, as the case gives spacing")
    elif stack.frame is not None:
        pixels.notes.append(f"{told}, which is used")
    else:
        told += ", which is not used: lengths are in pixels, unless spacing is set"
        if max(stated) < UNEQUAL * min(stated):
            pixels.notes.append(told)
        else:
            given = ", ".join([*sizes, "..."][:dim])
            pixels.warnings.append(f"{told}. The shape is distorted without spacing = [{given}]")
