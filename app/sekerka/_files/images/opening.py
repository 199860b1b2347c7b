"""Which module opens an image. This is all that the child process loads, so it imports little."""

import importlib
from pathlib import Path

from sekerka._errors import InputError
from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.pixels import Pixels, pixels_of
from sekerka._files.images.series import PICTURE_SUFFIXES, open_series
from sekerka._files.images.stack import Stack
from sekerka._files.text import read_head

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


def format_of(path: Path, choice: Choice) -> str:
    """By the content, if that shows it: programs write one format under the suffix of another."""
    if not (head := read_head(path)):
        raise InputError(f"{path} is empty")
    if path.suffix.lower() == ".img" and not choice.voxels and path.with_suffix(".hdr").is_file():
        return "nifti"
    found = [kind for kind, (_, starts) in _FORMATS.items() if head.startswith(starts)]
    found += [kind for kind, (ends, _) in _FORMATS.items() if path.name.lower().endswith(ends)]
    return found[0] if found else "raw" if choice.voxels else "pictures"


def read_pixels(path: Path, kind: str, choice: Choice) -> Pixels | None:
    if kind == "image data":
        from sekerka._files.images.grids import read_image_data

        return read_image_data(path, choice)
    if kind == "series":
        stack = open_series(path, lambda file: _open_slice(file, choice._replace(crop=None)))
        return pixels_of(stack, choice)
    return pixels_of(_open(path, kind, choice), choice)


def _open_slice(path: Path, choice: Choice) -> Stack:
    try:
        return _open(path, format_of(path, choice), choice)
    except InputError as error:
        raise FormatError(str(error)) from None


def _open(path: Path, kind: str, choice: Choice) -> Stack:
    return importlib.import_module(f"{__package__}.formats.{kind}").open_image(path, choice)
