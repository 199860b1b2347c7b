"""The interfaces that Sekerka wrote in a run with a contact angle.

Other files leave open which phase is enclosed, and nesting decides. These state their box, and
their winding is to be trusted: the enclosed phase may be the one that covers the wall.
"""

import re
from pathlib import Path

import numpy as np

from sekerka._errors import InputError
from sekerka._files.meshes.read import read_mesh
from sekerka_forms.kernel import Floats, Ints

_MARK = re.compile(rb"<!-- Sekerka box: ((?:-?\d[\d.]*(?:e[-+]\d+)? ){4,6})-->")


def box_mark(box: Floats) -> str:
    """The comment that a VTP file begins with."""
    return f"<!-- Sekerka box: {' '.join(map(repr, box.ravel().tolist()))} -->"


def stated_box(path: Path) -> Floats | None:
    if path.suffix.lower() != ".vtp" or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            mark = _MARK.search(file.read(1024))
        return None if mark is None else np.array(mark[1].split(), dtype=np.float64).reshape(2, -1)
    except (OSError, ValueError):
        return None  # the general reader says what is wrong


def read_own(path: Path) -> tuple[Floats, Ints, Floats] | None:
    """Points, cells and the box, or None for any other file."""
    if (box := stated_box(path)) is None:
        return None
    contents, dim = read_mesh(path), box.shape[1]
    blocks = contents.of_kind("line" if dim == 2 else "polygon")
    if not blocks or any(block.shape[1] != dim for block in blocks):
        raise InputError(f"{path} is damaged: its cells do not suit the box that it states")
    return np.ascontiguousarray(contents.points[:, :dim]), np.vstack(blocks).astype(np.int64), box
