"""Voxels that follow one another in a file, plain or compressed, wherever a header says they are.

The libraries that read those headers would unpack all voxels for a crop, or accept too few.
"""

import bz2
import gzip
import math
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.images.axes import Array, at_hand

AT_END = -1  # as an offset: the voxels are the last bytes of their file
_BLOCK = 2**26  # bytes that are unpacked at once
_PADDING = 16  # bytes after the voxels that need no word


@dataclass(frozen=True)
class Layout:
    """The voxels begin `offset` bytes into a file, and `skip` bytes into what that unpacks to.

    `shape` ends with the axis that runs fastest. `codec` is "", "gzip", "bzip2" or "zlib".
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int = 0
    codec: str = ""
    skip: int = 0

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize


def stored(path: Path, layout: Layout) -> Array:
    """Plain voxels are mapped to memory, so that a crop of them costs only its own size."""
    if min(layout.shape, default=0) < 1 or layout.offset < AT_END or layout.skip < 0:
        raise FormatError(f"its header is damaged: it gives the sizes {layout.shape[::-1]}")
    if not path.is_file():
        raise FormatError(f"its voxels are in {path}, which does not exist or is no regular file")
    if layout.codec:
        return streamed(lambda: _unpacking(path, layout), layout)
    size = path.stat().st_size
    start = max(size - layout.size, 0) if layout.offset == AT_END else layout.offset + layout.skip
    warnings = check_length(size - start, layout.size, path.name)
    values = np.memmap(path, layout.dtype, "r", start, layout.shape)
    return replace(at_hand(values), warnings=warnings)


def check_length(found: int, wanted: int, name: str = "it") -> list[str]:
    """Too few bytes are an error, and too many give a warning."""
    told = f"{name} has {max(found, 0):,} bytes of voxels, and the header describes {wanted:,}"
    if found < wanted:
        raise FormatError(f"it is cut off or damaged: {told}")
    warning = f"{told}. The rest is not read, so check the header's sizes and type"
    return [warning] * (found > wanted + _PADDING)


def streamed(opened: Callable[[], AbstractContextManager[Any]], layout: Layout) -> Array:
    """Only the part that is asked for is kept. But the end must be seen, to know it is there."""
    shape, dtype, warnings = layout.shape, layout.dtype, list[str]()
    sizes = [math.prod(shape[k:]) * dtype.itemsize for k in range(len(shape) + 1)]
    depth, size = next((k, size) for k, size in enumerate(sizes) if size <= _BLOCK)

    def part(key: tuple[slice, ...]) -> np.ndarray:
        wanted = [range(count)[own] for count, own in zip(shape, key, strict=True)]
        values, found = np.empty([len(own) for own in wanted], dtype), 0
        with opened() as stream:
            _pass_over(stream, layout.skip)
            for index in np.ndindex(shape[:depth]):
                found += len(content := stream.read(size))
                if len(content) < size:
                    break
                if all(k in own for k, own in zip(index, wanted, strict=False)):
                    place = tuple(k - own.start for k, own in zip(index, wanted, strict=False))
                    block = np.frombuffer(content, dtype).reshape(shape[depth:])
                    values[place] = block[key[depth:]]
            found += _pass_over(stream, _BLOCK)
        warnings.extend(check_length(found, layout.size))
        return values

    return Array(shape, dtype, part, warnings=warnings)


def spread(
    shape: tuple[int, ...], files: list[Path], open_file: Callable[[Path, tuple[int, ...]], Array]
) -> Array:
    """Voxels that are shared evenly among files, along their slowest axis."""
    if not files or shape[0] % len(files):
        raise FormatError(f"it names {len(files)} files for {shape[0]} slices")
    share, warnings = (shape[0] // len(files), *shape[1:]), list[str]()
    for file in files:  # none is kept open, as they may be more than a process may hold
        dtype = open_file(file, share).dtype

    def part(key: tuple[slice, ...]) -> np.ndarray:
        slices, found = [], []
        for number, k in (divmod(k, share[0]) for k in range(shape[0])[key[0]]):
            array = open_file(files[number], share)
            slices.append(np.array(array.part((slice(k, k + 1), *key[1:]))))
            found += array.warnings
        warnings.extend(found[:1])
        return np.concatenate(slices)

    return Array(shape, dtype, part, warnings=warnings)


def numbered_names(text: str, count: int) -> list[str] | None:
    """The names that "slice%03d.raw 1 24 1" stands for, by their first and last number and step."""
    if not (found := re.fullmatch(r"([^%]*%0?\d?d[^%]*?)((?:\s+-?\d+){0,4})", text)):
        return None
    given = [int(number) for number in found[2].split()]
    first = given[0] if given else 1
    _, last, step, *_ = *given, *[first, first + count - 1, 1][len(given) :]
    return [found[1] % k for k in range(first, last + (1 if step > 0 else -1), step)[: count + 1]]


def _pass_over(stream: Any, count: int) -> int:
    passed = 0
    while passed < count and (content := stream.read(min(count - passed, _BLOCK))):
        passed += len(content)
    return passed


@contextmanager
def _unpacking(path: Path, layout: Layout) -> Iterator[Any]:
    readers: dict[str, Callable[[BinaryIO], Any]] = {"gzip": gzip.open, "bzip2": bz2.open}
    with path.open("rb") as file:
        file.seek(max(layout.offset, 0))
        try:
            yield readers.get(layout.codec, _Inflating)(file)
        except EOFError:
            raise FormatError("it is cut off or damaged: its compressed data break off") from None


class _Inflating:
    """Reads zlib's streams as `gzip.open` reads its own."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._codec = file, zlib.decompressobj(zlib.MAX_WBITS | 32)

    def read(self, count: int) -> bytes:
        parts = []
        while count and not self._codec.eof:
            packed = self._codec.unconsumed_tail or self._file.read(2**16)
            parts.append(self._codec.decompress(packed, count))
            if not packed and not parts[-1]:
                raise EOFError
            count -= len(parts[-1])
        return b"".join(parts)
