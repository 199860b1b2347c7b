"""Users' files as bytes or as text, whichever system saved them."""

import re
import stat
import sys
from pathlib import Path

from sekerka._errors import InputError
from sekerka._files.faults import FormatError

MEGABYTE = 10**6
TEXT_LIMIT = 100 * MEGABYTE
_HEAD = 4000
# Digits and punctuation are the same in all other code pages. Left to choose among those too, the
# library takes "x (µm)" for Chinese.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]


def read_text(path: Path) -> str:
    """The file's text, with "\\n" between lines. It may be empty."""
    try:
        return decode(read_bytes(path, TEXT_LIMIT))
    except FormatError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    return _read(path, limit, -1)


def read_head(path: Path) -> bytes:
    """The beginning of a regular file of any size."""
    return _read(path, sys.maxsize, _HEAD)


def _read(path: Path, limit: int, count: int) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a regular file")
        if status.st_size > limit:
            raise InputError(
                f"{path} has {status.st_size / MEGABYTE:,.0f} MB, and the limit for such a file is "
                f"{limit // MEGABYTE:,} MB: reading it would take about "
                f"{12 * status.st_size / 1e9:,.1f} GB of memory. Save a coarser version"
            )
        with path.open("rb") as file:
            content = file.read(count)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} does not exist") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}") from None
    if content.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is only a Git LFS pointer: fetch the file with `git lfs pull`")
    return content


def decode(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # A table of numbers is no prose, so no reading is to be dismissed as too messy.
    text = str(from_bytes(content, cp_isolation=_ENCODINGS, threshold=10).best())
    if "\0" in text:
        raise FormatError(
            "it holds binary data, so it is cut off, damaged or no text. Save a workbook as CSV"
        )
    return re.sub(r"\r*\n|\r", "\n", text)
