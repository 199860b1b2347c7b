"""The interfaces that Sekerka wrote in a run in a box, which they state.

Other files leave open which phase is enclosed, and nesting decides. After a run with a contact
angle, the winding is to be trusted: the enclosed phase may be the one that covers the wall.
"""

import re
from pathlib import Path

import numpy as np

from sekerka._errors import InputError
from sekerka._files.meshes.read import read_mesh
from sekerka_forms.kernel import Floats, Ints

_MARK = re.compile(rb"<!-- Sekerka (box|domain): ((?:-?\d[\d.]*(?:e[-+]\d+)? ){4,6})-->")


def box_mark(box: Floats, *, may_be_met: bool) -> str:
    """The comment that a VTP file begins with."""
    numbers = " ".join(map(repr, box.ravel().tolist()))
    return f"<!-- Sekerka {'box' if may_be_met else 'domain'}: {numbers} -->"


def stated_box(path: Path, *, of_any_run: bool = False) -> Floats | None:
    """By default only one that the interface may meet, as a `Front` has it."""
    if path.suffix.lower() != ".vtp" or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            mark = _MARK.search(file.read(1024))
        if mark is None or not (of_any_run or mark[1] == b"box"):
            return None
        return np.array(mark[2].split(), dtype=np.float64).reshape(2, -1)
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
