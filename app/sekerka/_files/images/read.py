"""From an image of any format to its pixels. The libraries run in a child process."""

import importlib
import re
from pathlib import Path

from sekerka._errors import InputError
from sekerka._files import child
from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.formats.text_matrix import is_numerals, open_matrix
from sekerka._files.images.grids import image_data_points, read_image_data
from sekerka._files.images.pixels import Pixels, pixels_of
from sekerka._files.images.series import PICTURE_SUFFIXES, is_series, open_series
from sekerka._files.images.stack import Stack
from sekerka._files.meshes.read import MESH_LIMIT, MESH_SUFFIXES
from sekerka._files.tables.read import TABLE_SUFFIXES
from sekerka._files.text import read_bytes, read_head

# Each module of `formats`, with the suffixes and the first bytes of its files.
_FORMATS: dict[str, tuple[tuple[str, ...], tuple[bytes, ...]]] = {
    "pictures": (PICTURE_SUFFIXES, (b"\x89PNG",)),
    "tiff": ((), (b"II*\0", b"II+\0", b"MM\0*", b"MM\0+")),
    "numpy_files": ((".npy", ".npz"), (b"\x93NUMPY", b"PK\x03\x04")),
    "metaimage": ((".mhd", ".mha"), ()),
    "nrrd_files": ((".nrrd", ".nhdr"), (b"NRRD0",)),
    "mrc": ((".mrc", ".rec", ".map", ".mrc.gz", ".map.gz"), ()),
    "nifti": ((".nii", ".nii.gz", ".hdr"), ()),
    "hdf5": ((".h5", ".hdf5", ".hdf", ".nxs", ".dream3d", ".nc", ".vtkhdf"), (b"\x89HDF",)),
    "matlab": ((".mat",), (b"MATLAB ",)),
    "avizo": ((".am",), (b"# AmiraMesh", b"# Avizo")),
    "zarr_files": ((".zarr",), ()),
    "raw": ((".raw", ".raw.gz", ".bin", ".vol", ".img"), ()),
}
IMAGE_SUFFIXES = tuple(suffix for suffixes, _ in _FORMATS.values() for suffix in suffixes)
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
        return child.call_in_child(_read, path.absolute(), kind, choice, seconds=_SECONDS)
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
    return _format(path, choice) if is_image else None


def _format(path: Path, choice: Choice) -> str:
    """By the content, if that shows it: programs write one format under the suffix of another."""
    if not (head := read_head(path)):
        raise InputError(f"{path} is empty")
    if path.suffix.lower() == ".img" and not choice.voxels and path.with_suffix(".hdr").is_file():
        return "nifti"
    found = [kind for kind, (_, starts) in _FORMATS.items() if head.startswith(starts)]
    found += [kind for kind, (ends, _) in _FORMATS.items() if path.name.lower().endswith(ends)]
    return found[0] if found else "raw" if choice.voxels else "pictures"


def _read(path: Path, kind: str, choice: Choice) -> Pixels | None:
    if kind == "image data":
        return read_image_data(path, choice)
    if kind == "series":
        stack = open_series(path, lambda file: _open_slice(file, choice._replace(crop=None)))
        return pixels_of(stack, choice)
    return pixels_of(_open(path, kind, choice), choice)


def _open_slice(path: Path, choice: Choice) -> Stack:
    try:
        return _open(path, _format(path, choice), choice)
    except InputError as error:
        raise FormatError(str(error)) from None


def _open(path: Path, kind: str, choice: Choice) -> Stack:
    return importlib.import_module(f"{__package__}.formats.{kind}").open_image(path, choice)
