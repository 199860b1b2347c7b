"""One page of a TIFF file, by its own tags: its samples, its colours and its compression."""

import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.images.axes import MOST_CHANNELS, Pick, channel_of
from sekerka._files.images.formats.tiff_checks import refusing
from sekerka._files.images.stack import Stack, Window, as_shown, turned

_COLOURS = ("MINISBLACK", "MINISWHITE", "PALETTE", "RGB")
_JPEGS = ("JPEG", "OJPEG", "JPEG_LOSSY", "ALT_JPEG")
_MAY_LOSE = ("JPEG", "WEBP", "APERIO")  # parts of the names of compressions that have both modes
_UNSPECIFIED = 0  # the kind of an extra sample that is no opacity


def open_page(page: Any, pick: Pick, offset: int | None = None, first: Any = None) -> Stack:
    """With an `offset`, the plain pixels at that place, to which the tags of `page` apply.

    The `first` page of its series may hold the palette for all.
    """
    kind, codec = (getattr(tag, "name", "unknown") for tag in (page.photometric, page.compression))
    # Only JPEG's decoder turns brightness and chroma into RGB.
    if kind not in _COLOURS and not (kind == "YCBCR" and codec in _JPEGS and page.shaped[0] == 1):
        kind = "CMYK" if kind == "SEPARATED" else kind
        raise FormatError(f"its colours are of the kind {kind}: save it as grey or as RGB")
    samples, orientation = _samples(page, pick), _orientation(page)

    def read(window: Window) -> np.ndarray:
        values = _values(page, offset).reshape(page.shaped)[:, window[0]]
        # The samples are either in planes of their own, or side by side.
        layers = np.moveaxis(values[..., 0], 0, -1) if len(values) > 1 else values[0]
        parts = np.stack([turned(one, orientation)[*window[1:], samples] for one in layers])
        return parts.astype(parts.dtype.newbyteorder("="), copy=False)

    stack = Stack(shape_shown(page), read, int(page.size), is_negative=kind == "MINISWHITE")
    stack.palette = _palette(page, first) if kind == "PALETTE" else None
    stack.may_be_lossy = any(part in codec for part in _MAY_LOSE)
    stack.is_lossy = stack.may_be_lossy and _shows_loss(page, codec)
    if page.sampleformat == 1 and page.bitspersample in range(1, 16) and page.bitspersample != 8:
        stack.white = 2**page.bitspersample - 1
    if offset is None and not (all(page.databytecounts) and all(page.dataoffsets)):
        stack.warnings.append("some of its strips or tiles were never written, and are taken as 0")
    return stack


def shape_shown(page: Any) -> tuple[int, int, int]:
    rows, columns = as_shown((page.imagelength, page.imagewidth), _orientation(page))
    return page.imagedepth, rows, columns


@contextmanager
def reopened(page: Any) -> Iterator[Any]:
    """The page's file, which is not kept open: a series has more files than a process may hold."""
    handle = page.parent.filehandle
    was_closed = handle.closed
    handle.open()
    try:
        yield handle
    finally:
        if was_closed:
            handle.close()


@contextmanager
def decoding(page: Any) -> Iterator[None]:
    with reopened(page), refusing("truncated", "a strip or tile has too few pixels"):
        yield


def _orientation(page: Any) -> int:
    return int(page.tags.valueof("Orientation", 1))


def _samples(page: Any, pick: Pick) -> slice:
    """Those of the colour and its opacity, or one channel."""
    count, colours = page.samplesperpixel, 3 if page.photometric in (2, 6) else 1
    extras = tuple(page.extrasamples)
    has_opacity = count == colours + 1 and extras[:1] != (_UNSPECIFIED,) and (extras or colours > 1)
    is_grey = page.photometric in (0, 1)
    if pick.channel or count > MOST_CHANNELS or (is_grey and not has_opacity):
        return slice(k := channel_of(pick, count), k + 1)
    return slice(colours + bool(has_opacity))


def _values(page: Any, offset: int | None) -> np.ndarray:
    path = Path(page.parent.filehandle.path)
    if offset is not None or page.is_final:
        dtype = page.dtype.newbyteorder(page.parent.byteorder)
        return np.memmap(path, dtype, "r", offset or page.dataoffsets[0], page.shaped)
    if getattr(page.compression, "name", "").startswith("CCITT"):
        # tifffile's own decoder can lose its place after a run of no length, and libtiff does not.
        from imagecodecs import tiff_decode

        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
            return np.asarray(tiff_decode(content, page.index)).view(np.uint8) != 0
    with decoding(page):
        return page.asarray(maxworkers=1)


def _palette(page: Any, first: Any) -> np.ndarray:
    tables = [one.colormap for one in (page, first) if one is not None and one.colormap is not None]
    if not tables:
        raise FormatError("it is damaged: its palette is missing")
    colours = np.asarray(tables[0]).T
    colours = colours >> 8 if colours.max() > 255 else colours
    return np.column_stack([colours, np.full(len(colours), 255)]).astype(np.uint8)


def _shows_loss(page: Any, codec: str) -> bool:
    """By the header of its first strip or tile."""
    with reopened(page) as handle:
        handle.seek(page.dataoffsets[0])
        head = handle.read(1000)
    if codec in _JPEGS:  # its process without loss has a marker of its own, before the scan
        return b"\xff\xc3\x00" not in head.partition(b"\xff\xda")[0]
    if head.startswith(b"RIFF"):
        return b"VP8L" not in head
    # In JPEG 2000, a byte of the coding style says whether the wavelet can be reversed.
    return head.partition(b"\xff\x4f\xff\x51")[2].partition(b"\xff\x52\x00")[2][10:11] == b"\0"
