"""NumPy's NPY and NPZ files. Nothing is unpickled."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import guessed_stack, pick_of
from sekerka._files.images.formats.stored import Layout, stored, streamed
from sekerka._files.images.stack import Stack, check_total
from sekerka._files.text import read_head


def open_image(path: Path, choice: Choice) -> Stack:
    names = None
    if read_head(path).startswith(b"PK"):
        with zipfile.ZipFile(path) as archive:
            names = [n.removesuffix(".npy") for n in archive.namelist() if n.endswith(".npy")]
    pick = pick_of(choice, names)

    @contextmanager
    def opened() -> Iterator[IO[bytes]]:
        if names is None:
            with path.open("rb") as file:
                yield file
        else:
            with zipfile.ZipFile(path) as archive, archive.open(f"{pick.array}.npy") as member:
                yield member

    with opened() as file:
        shape, is_fortran, dtype = _header(file)
        layout = Layout(shape[:: -1 if is_fortran else 1], dtype, skip=file.tell())
    check_total(shape)
    is_plain = names is None and layout.size and shape and not dtype.hasobject
    array = stored(path, layout) if is_plain else streamed(opened, layout)
    return guessed_stack(array, pick, is_reversed=is_fortran)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    formats = np.lib.format
    try:
        is_first = formats.read_magic(file) == (1, 0)
    except ValueError:
        raise FormatError("it does not begin like a NumPy file") from None
    return (formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0)(file)
