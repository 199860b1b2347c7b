"""From a mesh file of any format to checked `Contents`."""

import importlib
from pathlib import Path

import numpy as np

from sekerka._errors import InputError
from sekerka._files import child
from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.text import MEGABYTE, read_bytes

MESH_LIMIT = 500 * MEGABYTE
CELL_LIMIT = 5_000_000
LARGEST_COORDINATE = 1e50  # volumes, and their squares, must not overflow

# The module that reads each suffix.
_MODULES = {
    ".stl": "stl",
    ".ply": "ply",
    ".off": "off",
    ".obj": "obj",
    **dict.fromkeys((".vtk", ".vtp", ".vtu", ".vti", ".vtr", ".vts"), "vtk"),
    ".msh": "gmsh",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
}
MESH_SUFFIXES = tuple(_MODULES)


def read_mesh(path: Path) -> Contents:
    """The file's contents: at least one cell, and all cells on finite points that exist."""
    content = read_bytes(path, MESH_LIMIT)
    if not content.strip():
        raise InputError(f"{path} is empty")
    try:
        return child.call_in_child(_read, path.absolute(), seconds=120 + len(content) / MEGABYTE)
    except FormatError as error:
        raise InputError(f"{path} cannot be read as {path.suffix[1:].upper()}: {error}") from None


def _read(path: Path) -> Contents:
    contents = importlib.import_module(f"{__package__}.{_MODULES[path.suffix.lower()]}").read(path)
    _check(contents)
    return contents


def check_cell_count(count: int) -> None:
    if count > CELL_LIMIT:
        raise FormatError(
            f"it has {count:,} cells, and the limit is {CELL_LIMIT:,}: checking it would take "
            f"about {count * 1e-6:.0f} GB of memory. Save a coarser version"
        )


def _check(contents: Contents) -> None:
    points = contents.points
    count = sum(len(cells) for _, cells in contents.blocks)
    if not count:
        raise FormatError(f"it holds {len(points):,} points, but no lines, faces or volume cells")
    check_cell_count(count)
    for item in contents.fields:
        if len(item.values) not in (0, contents.count if item.on_cells else len(points)):
            raise FormatError(f'it is cut off or damaged: "{item.name}" lacks values')
    is_sound = (np.abs(points) < LARGEST_COORDINATE).all(axis=1)
    for _, cells in contents.blocks:
        if cells.min() < 0 or cells.max() >= len(points):
            raise FormatError(f"a cell refers to a point that is not among its {len(points):,}")
        if not is_sound[cells].all():
            first = cells[~is_sound[cells]].min()
            place = ", ".join(f"{x:g}" for x in points[first])
            raise FormatError(f"point {first + 1} is ({place}), which is no usable position")
