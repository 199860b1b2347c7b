"""OBJ. VTK refuses a material's name with a blank in it, and drops a free-form surface without a
word. trimesh drops lines, and splits a nonconvex face into a folded fan."""

import re
from pathlib import Path

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.text import decode


def read(path: Path) -> Contents:
    # Without comments, continued lines, and the textures and normals of corners.
    text = re.sub(r"#.*|\\\n|/[-\d/]*", " ", decode(path.read_bytes()).replace(",", "."))
    points: list[list[str]] = []
    cells: dict[str, list[list[int]]] = {"f": [], "l": []}
    for keyword, *words in filter(None, map(str.split, text.split("\n"))):
        if keyword in ("curv", "surf"):
            raise FormatError("it has a free-form curve or surface: export polygons")
        if keyword in ("v", *cells) and len(words) < 2:
            raise FormatError(f"it is cut off or damaged: a line has only {[keyword, *words]}")
        if keyword == "v":
            points.append([*words, "0"][:3])
        elif keyword in cells:  # points count from 1, or backwards from the latest
            cells[keyword].append([k - 1 if k >= 0 else len(points) + k for k in map(int, words)])
    contents = Contents(np.array(points, float).reshape(-1, 3))
    for kind, rows in zip(("polygon", "polyline"), cells.values(), strict=True):
        vertices = np.array([k for row in rows for k in row], int)
        contents.add_ragged(kind, np.array(list(map(len, rows)), int), vertices)
    return contents
