"""NRRD, with its header by pynrrd. For a crop, that and ITK would read all the voxels."""

import re
from itertools import takewhile
from pathlib import Path
from typing import Any

import nrrd
import numpy as np
from nrrd.reader import _determine_datatype

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import MOST_CHANNELS, Array, pick_of, unread, volume_stack
from sekerka._files.images.formats.stored import AT_END, Layout, numbered_names, spread, stored
from sekerka._files.images.stack import Stack
from sekerka._files.text import decode

_CODECS = {"raw": "", "gz": "gzip", "gzip": "gzip", "bz2": "bzip2", "bzip2": "bzip2"}
_TEXTS = ("ascii", "text", "txt")
_KINDS = {"domain": "", "space": "", "???": "", "none": "", "time": "T"}
_KINDS |= {"rgb-color": "S", "rgba-color": "S"}


def open_image(path: Path, choice: Choice) -> Stack:
    with path.open("rb") as file:
        lines = list(takewhile(bytes.strip, file))
        text, start = decode(b"".join(lines)), file.tell()
    # pynrrd drops all but ASCII from bytes, and knows no list of files.
    text, *listed = re.split(r"(?m)^data ?file: LIST.*\n", text, maxsplit=1)
    try:
        header = nrrd.read_header(text.splitlines())
        for key in (key for key in ("type", "sizes", "encoding") if key not in header):
            raise FormatError(f'it is cut off or damaged: its header lacks "{key}"')
        array = _voxels(path, header, start, "".join(listed).splitlines())
    except nrrd.NRRDError as error:
        raise FormatError(f"its header is damaged ({error})") from None
    axes, first = _axes(header), header.get("space origin", ())
    steps = [step for axis, step in zip(axes, _lengths(header), strict=False) if axis in "XYZ"]
    unit = next(filter(None, [*header.get("space units", ()), *header.get("units", ())]), "")
    return volume_stack(array, axes[::-1], pick_of(choice), first, steps, unit)


def _voxels(path: Path, header: dict[str, Any], start: int, listed: list[str]) -> Array:
    def given(key: str, default: Any) -> Any:
        return header.get(key, header.get(key.replace(" ", ""), default))

    shape, dtype = tuple(map(int, header["sizes"][::-1])), _determine_datatype(header)
    encoding, skip = header["encoding"].lower(), given("byte skip", 0)
    if encoding in _TEXTS or (_CODECS.get(encoding) and skip == AT_END):
        return unread(shape, dtype, lambda: nrrd.read(str(path), index_order="C")[0])
    if (codec := _CODECS.get(encoding)) is None:
        raise FormatError(f'its encoding, "{encoding}", is not supported: save it as raw or gzip')

    def open_file(file: Path, shape: tuple[int, ...]) -> Array:
        offset = start if file == path else 0
        if given("line skip", 0) and file.is_file():
            with file.open("rb") as lines:
                lines.seek(offset)
                pairs = zip(range(given("line skip", 0)), lines, strict=False)
                offset += sum(len(line) for _, line in pairs)
        layout = Layout(shape, dtype, AT_END if skip == AT_END else offset, codec, max(skip, 0))
        return stored(file, layout)

    name = given("data file", path.name)
    if (names := listed or numbered_names(name, shape[0])) is None:
        return open_file(path.parent / name, shape)
    return spread(shape, [path.parent / one for one in names], open_file)


def _axes(header: dict[str, Any]) -> str:
    """From the fastest. An axis is one of space unless its kind, or its lack of a direction, says
    otherwise; and the first is no such axis if it is that short and there is another for it."""
    sizes = header["sizes"]
    kinds = [_KINDS.get(kind.lower(), "C") for kind in header.get("kinds", ["none"] * len(sizes))]
    if "space directions" in header:
        pairs = zip(kinds, _lengths(header), strict=True)
        kinds = [kind or "C" * bool(np.isnan(length)) for kind, length in pairs]
    if kinds.count("") == 4:
        kinds[0 if sizes[0] <= MOST_CHANNELS else -1] = "C"
    letters = iter("XYZ")
    return "".join(kind or next(letters, "?") for kind in kinds)


def _lengths(header: dict[str, Any]) -> list[float]:
    if "space directions" not in header:
        return np.abs(header.get("spacings", [])).tolist()
    return [float(np.linalg.norm(row)) for row in header["space directions"]]
