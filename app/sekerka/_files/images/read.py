"""From an image of any format to its pixels. The libraries run in a child process."""

import json
import logging
from pathlib import Path

import numpy as np

from sekerka._errors import InputError
from sekerka._files import child
from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.grids import image_data_points, read_image_data
from sekerka._files.images.pixels import Pixels, pixels_of
from sekerka._files.images.series import PICTURE_SUFFIXES, is_series, open_series
from sekerka._files.images.stack import Stack
from sekerka._files.text import read_head

IMAGE_SUFFIXES = (*PICTURE_SUFFIXES, ".npy", ".npz")
_SECONDS = 1800  # enough to unpack the pages of any crop, from a slow disk


def read_image(path: Path, choice: Choice) -> Pixels | None:
    """None if this is no image, or a grid whose field is to be read as that of a mesh."""
    suffix, sizes = path.suffix.lower(), None
    try:
        if not is_series(path):
            if suffix not in (*IMAGE_SUFFIXES, ".vti", ".vtk"):
                return None
            if not (head := read_head(path)):
                raise InputError(f"{path} is empty")
            if suffix not in IMAGE_SUFFIXES and not (sizes := image_data_points(head)):
                return None
        job = json.dumps([str(path.absolute()), choice, sizes])
        arrays = child.call_in_child(_read, job, seconds=_SECONDS)
    except (child.ChildFailure, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path} cannot be read as an image: {cause}") from None
    return Pixels.from_arrays(arrays) if arrays else None


def _read(job: np.ndarray) -> child.Arrays:
    name, keys, sizes = json.loads(str(job))
    path, choice = Path(name), Choice(*keys)
    if sizes:
        pixels = read_image_data(path, tuple(sizes), choice)
    elif is_series(path):
        pixels = pixels_of(open_series(path, lambda file: _open(file, choice.field)), choice)
    else:
        pixels = pixels_of(_open(path, choice.field), choice)
    return [] if pixels is None else pixels.to_arrays()


def _open(path: Path, field: str | None) -> Stack:
    """By its content, since a JPEG that was renamed is still lossy."""
    from sekerka._files.images.formats.pictures import open_array, open_picture

    try:
        head = read_head(path)
    except InputError as error:
        raise FormatError(str(error)) from None
    if head.startswith((b"II", b"MM")):
        from sekerka._files.images.formats.tiff import open_tiff

        logging.getLogger("tifffile").disabled = True
        return open_tiff(path, field)
    return (open_array if head.startswith((b"\x93NUMPY", b"PK")) else open_picture)(path, field)
