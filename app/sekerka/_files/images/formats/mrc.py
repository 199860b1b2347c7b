"""MRC, with its header by mrcfile."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np
from mrcfile import utils

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import pick_of, volume_stack
from sekerka._files.images.formats.stored import Layout, stored
from sekerka._files.images.stack import Stack

_CODECS = {"GzipMrcFile": "gzip", "Bzip2MrcFile": "bzip2"}
_REAL_MODES = (0, 1, 2, 6, 12)
_IMOD_STAMP, _IMOD_PLACE = 1146047817, 152  # its flags follow; the first says that bytes are signed


def open_image(path: Path, choice: Choice) -> Stack:
    # Microscopes write no "MAP" and no byte order, so only what cannot be read is refused.
    with (
        warnings.catch_warnings(action="ignore"),
        mrcfile.open(path, header_only=True, permissive=True) as file,
    ):
        header, codec = file.header, _CODECS.get(type(file).__name__, "")
    if header.mode not in _REAL_MODES:
        raise FormatError(f"it is no MRC file of real numbers: its mode is {header.mode}")
    shape = tuple(int(count) for count in utils.data_shape_from_header(header))
    marks = np.dtype("i4").newbyteorder(header.mode.dtype.byteorder)
    stamp, flags = np.frombuffer(header.tobytes(), marks, 2, _IMOD_PLACE)
    is_imod, dtype = stamp == _IMOD_STAMP, utils.data_dtype_from_header(header)
    if header.mode == 0 and (is_imod or _is_unsigned(header)):
        dtype = np.dtype("u1")
    array = stored(path, Layout(shape, dtype, codec=codec, skip=header.nbytes + int(header.nsymbt)))
    # Crystallographic maps may store their axes in any order.
    order = [int(header.maps), int(header.mapr), int(header.mapc)]
    axes = "".join("XYZ"[k - 1] for k in order) if sorted(order) == [1, 2, 3] else "ZYX"
    sides = zip(header.cella.item(), (header.mx, header.my, header.mz), strict=True)
    steps, first = [side / max(int(count), 1) for side, count in sides], header.origin.item()
    stack = volume_stack(array, f"T{axes}"[-len(shape) :], pick_of(choice), first, steps, "Å")
    if header.mode == 0 and is_imod and flags & 1:
        stack.notes.append("its values are those stored plus 128, as IMOD shows them")
        return replace(stack, read=lambda window: stack.read(window) ^ 128)
    return stack


def _is_unsigned(header: Any) -> bool:
    """Bytes are signed by the standard of 2014, and were not in most programs before it."""
    is_standard = 20140 <= header.nversion < 30000
    return bool(header.dmax > 127 or not (is_standard or header.dmin < 0))
