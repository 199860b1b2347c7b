"""From an image of any format to its pixels. The libraries run in a child process."""

import re
from pathlib import Path

from sekerka._errors import InputError
from sekerka._files import child
from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.formats.text_matrix import is_numerals, open_matrix
from sekerka._files.images.grids import image_data_points
from sekerka._files.images.opening import IMAGE_SUFFIXES, format_of, read_pixels
from sekerka._files.images.pixels import Pixels, pixels_of
from sekerka._files.images.series import is_series
from sekerka._files.meshes.read import MESH_LIMIT, MESH_SUFFIXES
from sekerka._files.tables.read import TABLE_SUFFIXES
from sekerka._files.text import read_bytes, read_head

_RAW_HEADER = r"(?im)^ObjectFileName:\s*(.*\S)"  # in the .dat file beside a volume
_SECONDS = 1800  # enough to unpack the pages of any crop, from a slow disk


def read_image(path: Path, choice: Choice) -> Pixels | None:
    """None if this is no image, or a grid whose field is to be read as that of a mesh."""
    try:
        kind = _kind(path, choice)
        if choice.voxels and kind not in ("raw", "text_matrix"):
            raise FormatError("it states its own size, and voxels is for a file without a header")
        if kind == "text_matrix":
            stack = open_matrix(path, choice)
            return None if stack is None else pixels_of(stack, choice)
        if kind is None:
            return None
        return child.call_in_child(read_pixels, path.absolute(), kind, choice, seconds=_SECONDS)
    except (FormatError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path} cannot be read as an image: {cause}") from None


def _kind(path: Path, choice: Choice) -> str | None:
    """A module of `formats`, "series", "image data" for VTK's, or None for what is no image."""
    if any((path / mark).is_file() for mark in ("zarr.json", ".zarray", ".zgroup")):
        return "zarr_files"
    if is_series(path):
        return "series"
    name = path.name.lower()
    if name.endswith((".vti", ".vtk")):
        return "image data" if image_data_points(read_head(path)) else None
    if name.endswith((".xdmf", ".xmf")):
        return "xdmf_grids" if b"rectmesh" in read_bytes(path, MESH_LIMIT).lower() else None
    if name.endswith(TABLE_SUFFIXES):
        if told := re.search(_RAW_HEADER, read_head(path).decode("latin-1")):
            raise FormatError(
                f'it describes a raw volume: set file = "{told[1]}", with voxels and spacing as '
                "its Resolution and SliceThickness"
            )
        return "raw" if choice.voxels and not is_numerals(path) else "text_matrix"
    is_image = name.endswith(IMAGE_SUFFIXES) or (choice.voxels and not name.endswith(MESH_SUFFIXES))
    return format_of(path, choice) if is_image else None
