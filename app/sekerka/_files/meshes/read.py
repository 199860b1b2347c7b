"""From a mesh file of any format to checked `Contents`."""

import importlib
from pathlib import Path

import numpy as np

from sekerka._errors import InputError
from sekerka._files import child
from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.meshes.ply import read_ply
from sekerka._files.meshes.stl_obj_off import read_obj, read_off, read_stl
from sekerka._files.text import MEGABYTE, read_bytes

MESH_LIMIT = 500 * MEGABYTE
CELL_LIMIT = 5_000_000
LARGEST_COORDINATE = 1e50  # volumes, and their squares, must not overflow

_PARSERS = {".stl": read_stl, ".obj": read_obj, ".ply": read_ply, ".off": read_off}
_LIBRARY_MODULES = {
    ".vtk": "vtk",
    ".vtp": "vtk",
    ".vtu": "vtk",
    ".vti": "vtk",
    ".vtr": "vtk",
    ".vts": "vtk",
    ".msh": "gmsh",
    ".xdmf": "xdmf",
    ".xmf": "xdmf",
}
MESH_SUFFIXES = (*_PARSERS, *_LIBRARY_MODULES)


def read_mesh(path: Path) -> Contents:
    """The file's contents: at least one cell, and all cells on finite points that exist."""
    content = read_bytes(path, MESH_LIMIT)
    if not content.strip():
        raise InputError(f"{path} is empty")
    suffix = path.suffix.lower()
    try:
        if suffix in _PARSERS:
            with np.errstate(invalid="ignore"):  # a NaN is reported below, with its place
                contents = _PARSERS[suffix](content, path)
        else:
            seconds = 120 + len(content) / MEGABYTE
            contents = child.call_in_child(_read_with_library, path.absolute(), seconds=seconds)
        _check(contents)
    except InputError:
        raise
    except (FormatError, child.ChildFailure, ValueError, OverflowError) as error:
        raise InputError(
            f"{path} cannot be read as {suffix[1:].upper()}: {child.describe(error)}"
        ) from None
    return contents


def _read_with_library(path: Path) -> Contents:
    module = importlib.import_module(f"{__package__}.{_LIBRARY_MODULES[path.suffix.lower()]}")
    return module.read(path)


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
