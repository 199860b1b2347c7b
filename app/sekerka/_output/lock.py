"""One writer to a folder. The system lets go of the lock when the process ends, in any way."""

import errno
import fcntl
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

from sekerka._errors import InputError

LOCK = ".sekerka.lock"

PATIENCE = 2.0  # seconds: a run that has just been killed takes a moment to go
_HEARTBEAT, _STALE = 10.0, 120.0


class Lock:
    """Raises InputError if a living run holds the folder, and OSError if it cannot be written."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # The file is never removed, or two runs could lock two files of the same name.
        self._descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        self._released = threading.Event()
        self._heart: threading.Thread | None = None
        try:
            deadline = time.monotonic() + PATIENCE
            while (holder := self._try()) is not None:
                if time.monotonic() >= deadline:
                    raise InputError(f"{folder} is locked: another run is writing to it{holder}")
                time.sleep(0.05)
        except BaseException:
            os.close(self._descriptor)
            raise

    def release(self) -> None:
        self._released.set()
        if self._heart is not None:
            self._heart.join()
            with suppress(OSError):
                os.ftruncate(self._descriptor, 0)
        os.close(self._descriptor)

    def _try(self) -> str | None:
        """Take the lock, or return what is known of its holder."""
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
                return ""
            return self._try_by_signing()
        return None

    def _try_by_signing(self) -> str | None:
        """Without locks, as on some cluster file systems: sign the file, and keep touching it."""
        host, _, pid = self._signature().partition(" ")
        silence = time.time() - os.fstat(self._descriptor).st_mtime
        is_here = host == socket.gethostname()
        if pid.isdecimal() and (_is_alive(int(pid)) if is_here else silence < _STALE):
            wait = "" if is_here else f"; if it has died, try again in {_STALE - silence:.0f} s"
            return f" (process {pid} on {host}{wait})"
        signature = f"{socket.gethostname()} {os.getpid()}"
        os.pwrite(self._descriptor, signature.ljust(300).encode(), 0)
        os.fsync(self._descriptor)
        time.sleep(0.2)  # of two runs that sign at once, the later one wins
        if self._signature() != signature:
            return ""
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()
        return None

    def _signature(self) -> str:
        # Opening the file anew makes NFS fetch it again.
        return (self._folder / LOCK).read_text(errors="replace").strip()

    def _beat(self) -> None:
        while not self._released.wait(_HEARTBEAT):
            with suppress(OSError):
                os.utime(self._descriptor)


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass
    return True
