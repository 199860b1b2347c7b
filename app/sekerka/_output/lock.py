"""One writer to a folder.

The system lets go of an flock when the process ends, in any way. But on a cluster there may be no
flock, or one that holds only within a node (Lustre with `localflock`, NFS with `nolock`), and
nothing tells the second from a true one. So a run also signs the file, and keeps touching it.
"""

import errno
import fcntl
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sekerka._errors import InputError
from sekerka._output.files import WriteError

log = logging.getLogger("sekerka")

LOCK = ".sekerka.lock"

PATIENCE = 2.0  # seconds: a run that has just been killed takes a moment to go
SETTLING = 0.2  # seconds: of two runs that sign at once, the later one wins
_HEARTBEAT, _STALE, _GLANCE = 10.0, 120.0, 0.5
_SIGNATURE = 400  # bytes


class Lock:
    """Raises InputError if a living run holds the folder, and OSError if it cannot be written.

    No other run knows of a folder that `is_private`. Set `folder` when it is moved.
    """

    def __init__(self, folder: Path, *, is_private: bool = False) -> None:
        self.folder = folder
        # The file is never removed, or two runs could lock two files of the same name.
        self._descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        self._own = f"{socket.gethostname()} {os.getpid()} {_boot()}".strip()
        self._living = ""  # a signature that was seen to be kept fresh
        self._released, self._lost = threading.Event(), threading.Event()
        try:
            self._found = os.fstat(self._descriptor)
            deadline = time.monotonic() + PATIENCE
            while (holder := self._try(0 if is_private else SETTLING)) is not None:
                if time.monotonic() >= deadline:
                    raise InputError(f"{folder} is locked: another run is writing to it{holder}")
                time.sleep(0.05)
        except BaseException:
            os.close(self._descriptor)
            raise
        self._heart = threading.Thread(target=self._beat, daemon=True)
        self._heart.start()

    def guard(self, write: Callable[[], None]) -> None:
        """Write, unless this run was silent for so long that another has taken it for dead."""
        if self._lost.is_set():
            raise WriteError(f"cannot write to {self.folder}: another run has taken it over")
        write()

    def release(self) -> None:
        self._released.set()
        self._heart.join()
        with suppress(OSError):
            if not self._is_signed_by_another():
                os.ftruncate(self._descriptor, 0)
                # A command that was refused, or had nothing to do, leaves no trace.
                os.utime(self._descriptor, ns=(self._found.st_atime_ns, self._found.st_mtime_ns))
        os.close(self._descriptor)

    def _try(self, settling: float) -> str | None:
        """Take the lock, or return what is known of its holder."""
        has_flock = True
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EWOULDBLOCK, errno.EACCES):
                return ""
            has_flock = False
        if (holder := self._living_signer(has_flock)) is not None:
            return holder
        try:
            os.pwrite(self._descriptor, self._own.ljust(_SIGNATURE).encode(), 0)
            os.fsync(self._descriptor)
        except OSError as error:
            # A full disk is reported, and as such, by the first write that matters.
            if not (has_flock and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)):
                raise
            self._own = self._signature()
            return None
        time.sleep(settling)
        return "" if self._is_signed_by_another() else None

    def _living_signer(self, has_flock: bool) -> str | None:
        signature = self._signature()
        host, pid, boot, *_ = *signature.split(), "", "", ""
        if not pid.isdecimal():
            return None
        holder = f"process {pid} on {host}"
        # Containers share a kernel under different names, and may share a name on different nodes.
        is_same_host = host == socket.gethostname()
        if (boot == _boot()) if boot else is_same_host:
            has_it_open = self._is_open_in(int(pid))
            if has_it_open:
                return f" ({holder})"
            if has_flock or (is_same_host and has_it_open is not None):
                return None
        if signature != self._living and self._falls_silent(signature, holder):
            return None
        self._living = signature
        return f" ({holder})"

    def _falls_silent(self, signature: str, holder: str) -> bool:
        """Wait for a sign of life, since a requeued job may start at once on another node."""
        touched = os.fstat(self._descriptor).st_mtime
        wait = _STALE - max(time.time() - touched, 0)  # the other clock may be ahead
        if wait > 0:
            log.warning(
                f"{self.folder} was locked by {holder}. Waiting for up to {wait:.0f} s, to see "
                "whether that run is still alive."
            )
        deadline = time.monotonic() + wait
        while time.monotonic() < deadline:
            time.sleep(_GLANCE)
            if (now := self._signature()) != signature:
                return not now
            if os.fstat(self._descriptor).st_mtime != touched:
                return not self._signature()  # letting go changes the time too
        return True

    def _is_open_in(self, pid: int) -> bool | None:
        """None if that can't be told. A number may be used again, and a folder may be a copy."""
        try:
            descriptors = list(Path(f"/proc/{pid}/fd").iterdir())
        except FileNotFoundError:
            return False if Path("/proc/self/fd").exists() else None
        except OSError:
            return None
        for path in descriptors:
            is_ours = (pid, path.name) == (os.getpid(), str(self._descriptor))
            with suppress(OSError):
                if not is_ours and os.path.samestat(path.stat(), self._found):
                    return True
        return False

    def _signature(self) -> str:
        try:
            content = (self.folder / LOCK).read_bytes()  # opening it anew makes NFS fetch it again
        except FileNotFoundError:
            raise
        except OSError:  # on SMB an flock is binding, and leaves the file to its own descriptor
            content = os.pread(self._descriptor, _SIGNATURE, 0)
        return content.decode(errors="replace").strip()

    def _is_signed_by_another(self) -> bool:
        return self._signature() != self._own

    def _beat(self) -> None:
        while not self._released.wait(_HEARTBEAT):
            with suppress(OSError):
                if self._is_signed_by_another():
                    self._lost.set()
                    return
            with suppress(OSError):
                os.utime(self._descriptor)


def _boot() -> str:
    """A name for the running kernel, within which any flock holds."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""
