"""Uniform lattices of Avizo and Amira, for which there is no well-kept library."""

import re
from pathlib import Path

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import pick_of, unread, volume_stack
from sekerka._files.images.formats.stored import Layout, check_length, stored
from sekerka._files.images.stack import Stack

_TYPES = {"byte": "u1", "short": "i2", "ushort": "u2", "int": "i4", "float": "f4", "double": "f8"}
_CODECS = {None: "", "HxZip": "zlib"}
_LONGEST_HEADER = 2**20


def open_image(path: Path, choice: Choice) -> Stack:
    with path.open("rb") as file:
        header = re.match(r"(?s).*?\n@1 *\r?\n", file.read(_LONGEST_HEADER).decode("latin-1"))
    text = header[0] if header else ""
    counts, box = (re.search(rf"{key}\s+([-+.\deE ]+)", text) for key in ("define Lattice", "Box"))
    data = re.search(r"Lattice *{ *(\w+) +\w+ *} *(?:= *)?@1(?:\((\w+), *(\d+)\))?", text)
    is_plain = "BINARY" in text.partition("\n")[0] and re.search(r'CoordType +"uniform"', text)
    if not (is_plain and counts and box and data and data[1] in _TYPES):
        raise FormatError("it is cut off or damaged, or no binary, uniform lattice of one value")
    shape = tuple(map(int, counts[1].split()[::-1]))
    dtype = np.dtype("><"["LITTLE-ENDIAN" in text.partition("\n")[0]] + _TYPES[data[1]])
    if data[2] == "HxByteRLE":
        array = unread(shape, dtype, lambda: _unpacked(path, len(text), int(data[3]), shape))
    elif data[2] in _CODECS:
        array = stored(path, Layout(shape, dtype, len(text), _CODECS[data[2]]))
    else:
        raise FormatError(f"it is packed by {data[2]}: save it plain, or with RLE or ZIP")
    first, last = np.array(box[1].split(), dtype=np.float64).reshape(3, 2).T  # of voxels' middles
    steps = (last - first) / np.maximum(np.array(shape[::-1]) - 1, 1)
    return volume_stack(array, "ZYX", pick_of(choice), first, steps)


def _unpacked(path: Path, start: int, size: int, shape: tuple[int, ...]) -> np.ndarray:
    """A count is followed by a byte to repeat or, from 128 on, by so many more bytes to copy."""
    packed, values, at = np.fromfile(path, "u1", size, offset=start).tobytes(), bytearray(), 0
    while at < len(packed):
        is_copy, count = divmod(packed[at], 128)
        end = at + 1 + (count if is_copy else 1)
        values += packed[at + 1 : end] * (1 if is_copy else count)
        at = end
    check_length(len(values), int(np.prod(shape)))
    return np.frombuffer(values, "u1")
