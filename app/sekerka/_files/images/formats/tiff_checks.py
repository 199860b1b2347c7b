"""Whether a TIFF file is all there. tifffile only logs what is missing, and pads it with zeros."""

import json
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from logging.handlers import BufferingHandler
from typing import Any

from sekerka._files.faults import FormatError


@contextmanager
def refusing(complaint: str, meaning: str) -> Iterator[None]:
    """Makes an error of anything that tifffile logs with the words `complaint` in it."""
    log, handler = logging.getLogger("tifffile"), BufferingHandler(2**31)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        if any(complaint in record.getMessage() for record in handler.buffer):
            raise FormatError(f"it is cut off or damaged: {meaning}")


def check_whole(file: Any) -> None:
    """All of tifffile's `file`, and not only the pages that are to be read."""
    if not file.series:
        raise FormatError("it is cut off or damaged, or holds no image")
    found, count = pages_in(file.series), len(file.pages)
    file.filehandle.seek(file.pages.next_page_offset)
    is_last = file.filehandle.read(file.tiff.offsetsize) == bytes(file.tiff.offsetsize)
    # A single page may have kept the description of the stack that it was taken from.
    lacks_pages = 1 < count < _pages_of_array(file.pages.first)
    if not is_last or lacks_pages or found < (file.imagej_metadata or {}).get("images", 1):
        raise FormatError(f"it is cut off or damaged: it breaks off after page {count}")
    for level in (level for series in file.series for level in series.levels):
        if level.is_truncated:
            _check_end(level.keyframe, level.dataoffset + level.nbytes)
        else:
            for page in (page for page in level if page is not None):
                check_page(page)


def pages_in(images: list[Any]) -> int:
    return sum(one.size // (one.keyframe.size or 1) for series in images for one in series.levels)


def check_page(page: Any) -> None:
    _check_end(page, _end_of(page))


def _end_of(page: Any) -> int:
    if page.keyframe.is_final:  # some writers count a whole strip for the last rows
        return page.dataoffsets[0] + page.keyframe.nbytes
    ends = list(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False)))
    if len(ends) < math.prod(page.keyframe.chunked):
        raise FormatError("it is cut off or damaged: some of its strips or tiles are missing")
    return max(ends, default=0)


def _check_end(page: Any, end: int) -> None:
    if end > (size := page.parent.filehandle.size):
        raise FormatError(
            f"it is cut off or damaged: it has {size:,} bytes, and its pixels reach to byte {end:,}"
        )


def _pages_of_array(first: Any) -> int:
    """Of the array that tifffile began to write on this page, if it gave each a header."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        told = json.loads(first.description)
        if not told.get("truncated") and tuple(told["shape"])[-first.ndim :] == first.shape:
            return math.prod(told["shape"]) // first.size
    return 1
