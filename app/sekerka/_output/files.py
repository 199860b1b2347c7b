"""Write files so that a kill or a full disk never leaves half of one."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sekerka._errors import SimulationError

PARTIAL = ".partial"


class WriteError(SimulationError):
    """A file of the run could not be written. What is on disk can still be resumed."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's error into one that names the file."""
    try:
        yield
    except OSError as error:
        cause = error.strerror or str(error)
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            cause = f"the disk is full ({cause})"
        raise WriteError(f"cannot write {path}: {cause}") from None


def write_whole(
    path: Path,
    data: bytes | Iterable[bytes],
    *,
    durable: bool = False,
    keep_as: Path | None = None,
) -> None:
    """Replace `path` in one move. `durable` waits for the disk; `keep_as` saves the old file."""
    partial = path.with_name(path.name + PARTIAL)
    with writing(path):
        try:
            with partial.open("wb") as file:
                file.writelines([data] if isinstance(data, bytes) else data)
                if durable:
                    file.flush()
                    sync_descriptor(file.fileno())
            if keep_as is not None:
                with suppress(FileNotFoundError):
                    path.replace(keep_as)
            partial.replace(path)
        except OSError:
            with suppress(OSError):
                partial.unlink()
            raise
    if durable:
        sync(path.parent)


def sync(path: Path) -> None:
    """Wait until a file, or a folder's list of names, would outlast a power cut."""
    with writing(path), suppress(FileNotFoundError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            sync_descriptor(descriptor)
        finally:
            os.close(descriptor)


def remove(path: Path) -> None:
    with writing(path):
        path.unlink(missing_ok=True)


def sync_descriptor(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # not every file system can
            raise
