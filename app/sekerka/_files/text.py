"""Users' files as bytes or as text, whichever system saved them."""

import codecs
import stat
import sys
from pathlib import Path

from sekerka._errors import InputError

MEGABYTE = 10**6
TEXT_LIMIT = 100 * MEGABYTE
_HEAD = 4000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OFFICE_FILES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_text(path: Path) -> str:
    """The file's text, with "\\n" between lines. It may be empty."""
    return decode(read_bytes(path, TEXT_LIMIT), path)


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


def decode(content: bytes, path: Path) -> str:
    """The text in `content`; `path` is for messages."""
    if content.startswith(_OFFICE_FILES):
        raise InputError(f"{path} is a workbook or an archive, not text: save it as plain text")
    if encoding := _wide_encoding(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"{path} starts as {encoding.upper()} text, but is cut off or damaged "
                f"at byte {error.start}"
            ) from None
    else:
        content = content.replace(codecs.BOM_UTF8, b"")
        try:
            text = content.decode("utf-8")
        except UnicodeDecodeError:
            # Digits and punctuation are the same in all legacy code pages, so a wrong guess can
            # garble a name, but never a number.
            text = content.decode("cp1252", errors="replace")
    text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"{path} is not a text file, or is damaged: line {line} holds binary data")
    return text


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each Latin letter and digit.
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 20:
            return encoding
    return None
