"""NIfTI and its forerunner Analyze, with their headers by NiBabel."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.filebasedimages import ImageFileError

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import pick_of, stack_of
from sekerka._files.images.formats.stored import Layout, stored
from sekerka._files.images.stack import Stack

_UNITS = {"meter": "m", "mm": "mm", "micron": "µm"}


def open_image(path: Path, choice: Choice) -> Stack:
    try:
        image: Any = nibabel.load(path)
    except ImageFileError:
        raise FormatError("it is cut off or damaged, or no NIfTI or Analyze file") from None
    header, data, source = image.header, image.dataobj, Path(image.file_map["image"].filename)
    unit, time = header.get_xyzt_units() if hasattr(header, "get_xyzt_units") else ("", "")
    shape, dtype, warnings = tuple(map(int, data.shape[::-1])), data.dtype, list[str]()
    # The fourth axis is meant for times, but classifiers put their classes there.
    is_time = len(shape) > 4 or (time in ("sec", "msec", "usec") and not choice.field)
    axes = f"XYZ{'T' if is_time else 'C'}C??"[: len(shape)][::-1]
    if dtype.names:
        shape, dtype, axes = (*shape, len(dtype.names)), dtype[0], f"{axes}S"
    codec = "gzip" * (source.suffix.lower() == ".gz")
    array = stored(source, Layout(shape, dtype, codec=codec, skip=int(data.offset)), warnings)
    sizes = dict(zip("XYZ", np.abs(header.get_zooms()), strict=False))
    stack = stack_of(array, axes, pick_of(choice), sizes, _UNITS.get(unit, ""))
    slope, shift = np.float64(data.slope), np.float64(data.inter)
    if (slope, shift) == (1, 0) or "S" in axes:
        return replace(stack, warnings=warnings)
    stack.notes.append(f"its values are {slope:g} times those stored, plus {shift:g}, as it says")
    return replace(stack, read=lambda window: slope * stack.read(window) + shift, warnings=warnings)
