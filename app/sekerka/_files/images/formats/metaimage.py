"""MetaImage: lines of "Key = value", and the voxels behind them or in other files.

VTK's reader cannot crop. ITK reads a TIFF that the header names as bare voxels, and a file of
another type than the header's, both without a word.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import Array, pick_of, volume_stack
from sekerka._files.images.formats.stored import AT_END, Layout, numbered_names, spread, stored
from sekerka._files.images.series import PICTURE_SUFFIXES
from sekerka._files.images.stack import Stack
from sekerka._files.text import decode

_TYPES = {"CHAR": "i1", "SHORT": "i2", "INT": "i4", "LONG": "i4", "LONG_LONG": "i8"}
_TYPES |= {f"U{name}": code.replace("i", "u") for name, code in _TYPES.items()}
_TYPES |= {"FLOAT": "f4", "DOUBLE": "f8"}
_LONGEST_HEADER = 2**20


def open_image(path: Path, choice: Choice) -> Stack:
    header, end, rest = _header(path)
    counts = [int(count) for count in header["dimsize"].split()]
    kind = header["elementtype"].upper().removeprefix("MET_").removesuffix("_ARRAY")
    if len(counts) != int(header.get("ndims", len(counts))) or not 2 <= len(counts) <= 4:
        raise FormatError(f"its DimSize is {counts}, which must be NDims numbers, from 2 to 4")
    if kind not in _TYPES or not _is_set(header, "binarydata", "true"):
        raise FormatError("its voxels must be binary numbers, of a type such as MET_UCHAR")
    is_big = _is_set(header, "binarydatabyteordermsb", header.get("elementbyteordermsb", ""))
    dtype = np.dtype("<>"[is_big] + _TYPES[kind])
    channels = int(header.get("elementnumberofchannels", 1))
    codec = "zlib" * _is_set(header, "compresseddata")
    layout = Layout((*counts[::-1], channels), dtype, int(header.get("headersize", 0)), codec)

    def open_file(file: Path, shape: tuple[int, ...]) -> Array:
        if not file.exists() and (packed := Path(f"{file}.gz")).exists():
            file = packed
        if file.suffix.lower() in PICTURE_SUFFIXES and not layout.offset:
            raise FormatError(f'its voxels are in a picture: set file = "{file.name}", and spacing')
        own = "gzip" if file.suffix.lower() == ".gz" else codec
        return stored(file, replace(layout, shape=shape, codec=own))

    name = header["elementdatafile"].replace("\\", "/")
    is_list = name.upper().split()[:1] == ["LIST"]
    names = rest if is_list else numbered_names(name, counts[-1])
    if name.upper() == "LOCAL":
        start = AT_END if layout.offset == AT_END and not codec else max(layout.offset, end)
        array = stored(path, replace(layout, offset=start))
    elif names is None:
        array = open_file(path.parent / name, layout.shape)
    else:
        array = spread(layout.shape, [path.parent / one for one in names], open_file)
    # A fourth axis may count times or classes, so `field` has to choose.
    axes = f"{'T' if channels > 1 else 'C'}ZYX"[-len(counts) :]
    axes += "S" if channels in (3, 4) and kind == "UCHAR" else "C" if channels > 1 else "_"
    steps = np.r_[_numbers(header, "elementspacing", "elementsize"), 1, 1, 1][:3]
    turn = _numbers(header, "transformmatrix", "rotation", "orientation")
    if len(turn) == len(counts) ** 2:
        signs = np.r_[turn[:: len(counts) + 1], 1][:3]
        if np.allclose(np.abs(signs), 1):
            steps *= np.sign(signs)
        else:
            array.warnings.append("its TransformMatrix turns it, and is not applied")
    first = _numbers(header, "offset", "position", "origin")
    return volume_stack(array, axes, pick_of(choice), first, steps)


def _header(path: Path) -> tuple[dict[str, str], int, list[str]]:
    """Its keys in lower case, the place where it ends, and the lines of a list after that."""
    with path.open("rb") as file:
        content = file.read(_LONGEST_HEADER)
    if not (last := re.search(rb"(?im)^[ \t]*ElementDataFile\s*[=:]\s*(LIST\b)?.*\n?", content)):
        raise FormatError("it is cut off or damaged, or no MetaImage: it names no ElementDataFile")
    pairs = re.findall(r"(?m)^\s*(\w+)\s*[=:](.*?)(?:\s//.*)?$", decode(content[: last.end()]))
    header = {key.lower(): value.strip() for key, value in pairs}
    for missing in (key for key in ("DimSize", "ElementType") if key.lower() not in header):
        raise FormatError(f"its header lacks {missing}, before ElementDataFile")
    rest = decode(content[last.end() :]).split("\n") if last[1] else []
    return header, last.end(), [line.strip() for line in rest if line.strip()]


def _numbers(header: dict[str, str], *keys: str) -> np.ndarray:
    """Under the first of these keys that it has."""
    return np.array(next((header[key] for key in keys if key in header), "").split(), np.float64)


def _is_set(header: dict[str, str], key: str, default: str = "") -> bool:
    return header.get(key, default).lower().startswith(("t", "1"))
