"""STL, by trimesh: VTK rounds text to single precision. Imported only in a child process."""

import re
from io import BytesIO
from pathlib import Path

import numpy as np
from trimesh.exchange import stl

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents

_HEADER, _FACET = 84, 50  # bytes


def read(path: Path) -> Contents:
    content = path.read_bytes()
    size = _HEADER + _FACET * int.from_bytes(content[80:_HEADER], "little")
    if 0 <= len(content) - size < _FACET:  # some writers pad the end
        found = stl.load_stl_binary(BytesIO(content[:size]))
    elif re.search(rb"(?i)endsolid.*\s*\Z", content[-1000:]):  # or trimesh drops the last body
        # CAD programs write decimal commas under some locales.
        found = stl.load_stl_ascii(BytesIO(content.replace(b",", b".")))
    else:
        raise FormatError(
            "it is cut off or damaged: it has neither the length that a binary file announces, "
            "nor the last 'endsolid' of a text"
        )
    bodies = [body["vertices"] for body in found.get("geometry", {"": found}).values()]
    contents = Contents(np.vstack([np.empty((0, 3)), *bodies]))
    contents.add("polygon", np.arange(len(contents.points)).reshape(-1, 3))
    return contents
