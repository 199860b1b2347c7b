"""STL, by trimesh: VTK rounds text to single precision. Imported only in a child process."""

import re
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import numpy as np
from trimesh.exchange import stl

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.text import decode

_HEADER, _FACET = 84, 50  # bytes


def read(path: Path) -> Contents:
    content = path.read_bytes()
    size = _HEADER + _FACET * int.from_bytes(content[80:_HEADER], "little")
    if 0 <= len(content) - size < _FACET:  # some writers pad the end
        found = stl.load_stl_binary(BytesIO(content[:size]))
    else:
        found = stl.load_stl_ascii(BytesIO(_whole_text(content).encode()))
    bodies = [body["vertices"] for body in found.get("geometry", {"": found}).values()]
    contents = Contents(np.vstack([np.empty((0, 3)), *bodies]))
    contents.add("polygon", np.arange(len(contents.points)).reshape(-1, 3))
    return contents


def _whole_text(content: bytes) -> str:
    """trimesh would drop a last body that has no end. CAD programs may write decimal commas."""
    with suppress(FormatError):
        text = decode(content).lower().replace("end solid", "endsolid").replace(",", ".")
        if re.search(r"endsolid.*[\s\x1a]*\Z", text[-1000:]):
            return text
    raise FormatError(
        "it is cut off or damaged: it has neither the length that a binary file announces, nor "
        "the last 'endsolid' of a text"
    )
