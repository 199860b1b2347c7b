"""MetaImage: lines of "Key = value", and the voxels behind them or in other files.

VTK's reader cannot crop, and metaimageio misreads `HeaderSize = -1` and fails on ITK's 2d files.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import Array, pick_of, stack_of
from sekerka._files.images.formats.stored import AT_END, Layout, Spread, numbered_names, stored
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
    warnings: list[str] = []

    def open_file(file: Path, shape: tuple[int, ...]) -> Array:
        return stored(file, replace(layout, shape=shape), warnings)

    name = header["elementdatafile"].replace("\\", "/")
    is_list = name.upper().split()[:1] == ["LIST"]
    names = rest if is_list else numbered_names(name, counts[-1])
    if name.upper() == "LOCAL":
        start = AT_END if layout.offset == AT_END and not codec else max(layout.offset, end)
        array = stored(path, replace(layout, offset=start), warnings)
    elif names is None:
        array = open_file(path.parent / name, layout.shape)
    else:
        array = Spread(layout.shape, dtype, [path.parent / one for one in names], open_file)
    axes = "TZYX"[-len(counts) :] + ("S" if channels in (3, 4) and kind == "UCHAR" else "C")
    sizes = header.get("elementspacing", header.get("elementsize", "")).split()
    stated = {axis: abs(float(size)) for axis, size in zip("XYZ", sizes, strict=False)}
    return replace(stack_of(array, axes, pick_of(choice), stated), warnings=warnings)


def _header(path: Path) -> tuple[dict[str, str], int, list[str]]:
    """Its keys in lower case, the place where it ends, and the lines of a list after that."""
    with path.open("rb") as file:
        lines = file.read(_LONGEST_HEADER).splitlines(keepends=True)
    header, end = {}, 0
    for k, line in enumerate(lines):
        if b"\0" in line:
            break
        key, _, value = decode(line).partition("=")
        header[key.strip().lower()], end = value.strip(), end + len(line)
        if "elementdatafile" in header:
            for missing in (key for key in ("DimSize", "ElementType") if key.lower() not in header):
                raise FormatError(f"its header lacks {missing}, before ElementDataFile")
            rest = lines[k + 1 :] if value.strip().upper().startswith("LIST") else []
            return header, end, [decode(one).strip() for one in rest if one.strip()]
    raise FormatError("it is cut off or damaged, or no MetaImage: it names no ElementDataFile")


def _is_set(header: dict[str, str], key: str, default: str = "") -> bool:
    return header.get(key, default).lower().startswith(("t", "1"))
