"""MRC, with its header by mrcfile."""

import warnings as python_warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np
from mrcfile import utils

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import pick_of, stack_of
from sekerka._files.images.formats.stored import Layout, stored
from sekerka._files.images.stack import Stack

_CODECS = {"GzipMrcFile": "gzip", "Bzip2MrcFile": "bzip2"}
_REAL_MODES = (0, 1, 2, 6, 12)
_IMOD_STAMP, _IMOD_PLACE = 1146047817, 152  # its flags follow; the first says that bytes are signed


def open_image(path: Path, choice: Choice) -> Stack:
    # Microscopes write no "MAP" and no byte order, so only what cannot be read is refused.
    with (
        python_warnings.catch_warnings(action="ignore"),
        mrcfile.open(path, header_only=True, permissive=True) as file,
    ):
        header, codec = file.header, _CODECS.get(type(file).__name__, "")
    if header.mode not in _REAL_MODES:
        raise FormatError(f"it is no MRC file of real numbers: its mode is {header.mode}")
    shape = tuple(int(count) for count in utils.data_shape_from_header(header))
    start, warnings = header.nbytes + int(header.nsymbt), list[str]()
    array = stored(path, Layout(shape, _dtype(header), codec=codec, skip=start), warnings)
    # Crystallographic maps may store their axes in any order.
    order = [int(header.maps), int(header.mapr), int(header.mapc)]
    axes = "".join("XYZ"[k - 1] for k in order) if sorted(order) == [1, 2, 3] else "ZYX"
    counts = (int(header.mx), int(header.my), int(header.mz))
    sides = zip("XYZ", header.cella.item(), counts, strict=True)
    sizes = {axis: side / count for axis, side, count in sides if count}
    stack = stack_of(array, f"T{axes}"[-len(shape) :], pick_of(choice), sizes, "Å")
    return replace(stack, warnings=warnings)


def _dtype(header: Any) -> np.dtype:
    """Bytes are signed by the standard of 2014, and were not in many programs before it."""
    dtype = utils.data_dtype_from_header(header)
    marks = np.dtype("i4").newbyteorder(header.mode.dtype.byteorder)
    stamp, flags = np.frombuffer(header.tobytes(), marks, 2, _IMOD_PLACE)
    is_unsigned = not flags & 1 if stamp == _IMOD_STAMP else header.dmax > 127
    return np.dtype("u1") if header.mode == 0 and is_unsigned else dtype
