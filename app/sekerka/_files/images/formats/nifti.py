"""NIfTI and its forerunner Analyze, with their headers by NiBabel."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.filebasedimages import ImageFileError

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import pick_of, volume_stack
from sekerka._files.images.formats.stored import Layout, stored
from sekerka._files.images.stack import Stack, rescaled

_UNITS = {"meter": "m", "mm": "mm", "micron": "µm"}


def open_image(path: Path, choice: Choice) -> Stack:
    try:
        image: Any = nibabel.load(path)
    except ImageFileError:
        raise FormatError("it is cut off or damaged, or no NIfTI or Analyze file") from None
    header, data, source = image.header, image.dataobj, Path(image.file_map["image"].filename)
    unit, time = header.get_xyzt_units() if hasattr(header, "get_xyzt_units") else ("", "")
    shape, dtype = tuple(map(int, data.shape[::-1])), data.dtype
    # The fourth axis is meant for times, but classifiers put their classes there.
    is_time = len(shape) > 4 or (time in ("sec", "msec", "usec") and not choice.field)
    axes = f"XYZ{'T' if is_time else 'C'}C??"[: len(shape)][::-1]
    if dtype.names:
        shape, dtype, axes = (*shape, len(dtype.names)), dtype[0], f"{axes}S"
    codec = "gzip" * (source.suffix.lower() == ".gz")
    array = stored(source, Layout(shape, dtype, codec=codec, skip=int(data.offset)))
    first, steps = np.zeros(3), np.abs([*header.get_zooms(), 1, 1][:3], dtype=np.float64)
    if header["pixdim"][0] < 0 and header.get("qform_code"):  # VTK then reverses the pages
        first[2], steps[2] = steps[2] * ([*data.shape, 1, 1][2] - 1), -steps[2]
    stack = volume_stack(array, axes, pick_of(choice), first, steps, _UNITS.get(unit, ""))
    return stack if "S" in axes else rescaled(stack, data.slope, data.inter, bool(choice.phase))
