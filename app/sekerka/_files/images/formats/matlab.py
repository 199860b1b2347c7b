"""MATLAB's files: by SciPy up to version 7, and as HDF5 from 7.3. Pages are the third axis."""

import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import io, sparse

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import guessed_stack, may_be_image, pick_of, unread
from sekerka._files.images.stack import Stack

_TYPES = {"logical": "?", "single": "f4", "double": "f8", "sparse": "f8"}
_TYPES |= {f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
_HEADER = 128  # bytes, of which the last two show their order


def open_image(path: Path, choice: Choice) -> Stack:
    try:
        version = io.matlab.matfile_version(str(path))[0]
    except (ValueError, IndexError, io.matlab.MatReadError):
        raise FormatError(
            "it is cut off or damaged, or no MATLAB file. In Octave, save it with -v7"
        ) from None
    if version == 2:
        from sekerka._files.images.formats import hdf5

        return hdf5.open_image(path, choice)
    if version == 1:
        _check_whole(path)
    held = io.whosmat(str(path))
    arrays = {n: (s, k) for n, s, k in held if k in _TYPES and may_be_image(s)}
    for name in (name for name, _, kind in held if kind in ("struct", "cell")):
        if not arrays or (choice.field or "").partition(".")[0] == name:
            raise FormatError(f'"{name}" is a struct or a cell: save the image as its own variable')
    pick = pick_of(choice, list(arrays), "variables")
    shape, kind = arrays[pick.array]

    def load() -> np.ndarray:
        values = io.loadmat(str(path), variable_names=[pick.array])[pick.array]
        if values.dtype.kind == "c":
            raise FormatError("it holds complex values. Save an array of real numbers")
        return np.asarray(values.toarray() if sparse.issparse(values) else values, _TYPES[kind])

    stack = guessed_stack(unread(shape, np.dtype(_TYPES[kind]), load), pick, "YXZ")
    return replace(stack, name=f'"{pick.array}"')


def _check_whole(path: Path) -> None:
    """SciPy lists the variables that it finds, and does not look for the end of the last."""
    with path.open("rb") as file:
        order, end = "<" if file.read(_HEADER).endswith(b"IM") else ">", _HEADER
        while len(tag := file.read(8)) == 8:
            end = file.seek(end + 8 + struct.unpack(f"{order}II", tag)[1])
    if end != path.stat().st_size:
        raise FormatError("it is cut off or damaged: it ends within a variable")
