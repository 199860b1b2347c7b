"""OFF, as text. trimesh accepts a cut-off file, and splits a nonconvex face into a folded fan."""

import re
from pathlib import Path

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.text import decode


def read(path: Path) -> Contents:
    text = re.sub(r"(?m)#.*|^[ \t]*(ST)?C?N?OFF", "", decode(path.read_bytes()))
    head, *rows = filter(None, map(str.split, text.replace(",", ".").split("\n")))
    points, faces = map(int, head[:2])
    if len(rows) != points + faces:
        raise FormatError(
            f"it is cut off or damaged: it announces {points:,} points and {faces:,} faces, "
            f"but {len(rows):,} lines follow"
        )
    # A colour may follow a point or a face.
    contents = Contents(np.array([row[:3] for row in rows[:points]], float).reshape(points, 3))
    sizes = np.array([row[0] for row in rows[points:]], int)
    vertices = [word for row in rows[points:] for word in row[1 : 1 + int(row[0])]]
    contents.add_ragged("polygon", sizes, np.array(vertices, int))
    return contents
