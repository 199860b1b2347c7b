"""Volumes without a header, whose size and type the case gives."""

import gzip
import math
import os
import re
from functools import partial
from pathlib import Path

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import pick_of, stack_of
from sekerka._files.images.formats.stored import Layout, stored
from sekerka._files.images.stack import Stack

_WIDTHS = (1, 2, 4, 8)
_MOST_OFFERED = 6
_LONGEST_HEADER = 2**16
_SAMPLE = 2**20  # voxels by which the length of a row is judged


def open_image(path: Path, choice: Choice) -> Stack:
    codec, size = "gzip" * (path.suffix.lower() == ".gz"), path.stat().st_size
    if codec:
        with gzip.open(path) as file:
            size = file.seek(0, os.SEEK_END)
    voxels, count = tuple(choice.voxels or ()), math.prod(choice.voxels or (size + 1,))
    width = np.dtype(choice.dtype).itemsize if choice.dtype else size // count
    if count * width != size or width not in _WIDTHS:
        raise FormatError(_misfit(path, size, voxels, width if choice.dtype else 0))
    dtype = np.dtype(choice.dtype or f"<u{width}")
    array = stored(path, Layout(voxels[::-1], dtype, codec=codec))
    stack = stack_of(array, "ZYX"[-len(voxels) :], pick_of(choice))
    with gzip.open(path) if codec else path.open("rb") as file:
        file.seek(max(count - _SAMPLE, 0) // 2 * width)
        sample = np.frombuffer(file.read(_SAMPLE * width), dtype)
    if not choice.dtype:
        # Labels and thresholds hang on the order of the bytes. The right one is the smoother.
        is_swapped = len(np.unique(sample)) > 2 and _change(sample.byteswap()) < _change(sample) / 2
        if width > 2 or (is_swapped and not choice.phase):
            raise FormatError(
                f'its voxels have {width} bytes each: set dtype, as "<u{width}" for whole numbers, '
                f'">u{width}" for those that ImageJ saves' + f', or "<f{width}"' * (width > 2)
            )
        stack.notes.append(f'by its size, it is taken to have dtype = "{dtype.str.lstrip("|")}"')
    stack.warnings += _order_warnings(sample, voxels)
    return stack


def _misfit(path: Path, size: int, voxels: tuple[int, ...], width: int) -> str:
    """`width` is that of the case's dtype, or 0."""
    for header in (path.with_suffix(suffix) for suffix in (".mhd", ".nhdr")):
        if not voxels and header.is_file():
            return f'it has no header of its own: set file = "{header.name}", or give voxels'
    if voxels:
        need = math.prod(voxels) * (width or 1)
        each = f"at {width} bytes each" if width > 1 else "at 1 byte each"
        told = f"it has {size:,} bytes, but voxels = {list(voxels)} take {need:,} {each}"
        if size < need:
            told += ", so it may be cut off"
        elif size - need < _LONGEST_HEADER and (size - need) % math.prod(voxels[:2]):
            told += f". If the other {size - need:,} are a header, describe it in an .mhd file"
    else:
        told = f"it has {size:,} bytes and no header, so give voxels = [columns, rows, pages]"
    offers = [
        f"{list(sizes)} of {own} byte{'s' * (own > 1)}"
        for sizes, own in _fits(path.name, size, voxels, width)[:_MOST_OFFERED]
    ]
    return f"{told}. These would fit: {', '.join(offers)}" if offers else told


def _fits(
    name: str, size: int, voxels: tuple[int, ...], width: int
) -> list[tuple[tuple[int, ...], int]]:
    """Sizes and widths that fill the file: first `voxels` and those in the file's name, then those
    that differ from `voxels` in one size, and then those that are nearest to a cube."""
    numbers = [int(number) for number in re.findall(r"\d+", name)]
    in_name = list(zip(numbers, numbers[1:], numbers[2:], strict=False))
    found: list[tuple[tuple[float, ...], tuple[int, ...], int]] = []
    for own in (own for own in _WIDTHS if size % own == 0):
        count, given = size // own, (*voxels, 1)[:3]
        tried = [(0, sizes) for sizes in [given] * bool(voxels) + in_name]
        for k in reversed(range(len(given) if voxels else 0)):
            rest = math.prod(given) // given[k]
            tried.append((1, (*given[:k], count // rest, *given[k + 1 :])))
        sides = [side for side in range(2, min(math.isqrt(count), 2**15) + 1) if count % side == 0]
        for columns in sides:
            for rows in (rows for rows in sides if columns / 2 <= rows <= columns):
                tried.append((2 + (rows != columns), (columns, rows, count // (columns * rows))))
        found += [
            ((rank, bool(width) and own != width, max(sizes) / min(sizes) * (rank > 1)), sizes, own)
            for rank, sizes in tried
            if math.prod(sizes) == count
        ]
    found.sort(key=lambda one: one[0])
    return list(dict.fromkeys((sizes, own) for _, sizes, own in found))


def _change(values: np.ndarray, lag: int = 1) -> float:
    """The mean difference between values that lie so far apart."""
    floats = np.nan_to_num(values.astype(np.float32))
    return float(np.abs(floats[lag:] - floats[:-lag]).mean())


def _order_warnings(sample: np.ndarray, voxels: tuple[int, ...]) -> list[str]:
    """Any order of the sizes fits the file. But a row is most like the voxels one row on."""
    if min(voxels) < 2 or 2 * max(voxels) >= len(sample):
        return []
    change = partial(_change, sample)
    return [
        f"its rows seem to be {length} voxels long, not {voxels[0]}: voxels counts columns, rows "
        "and pages, which is the reverse of NumPy's shape"
        for length in dict.fromkeys(voxels[1:])
        if change(length) < min(change(length - 1), change(length + 1), change(voxels[0]) / 2)
    ]
