"""One writer to a folder.

The system lets go of an flock when the process ends, in any way. But on a cluster there may be no
flock, or one that holds only within a node (Lustre with `localflock`, NFS with `nolock`). So a run
also signs the file before it writes, and stops writing if it finds another's signature there.
"""

import fcntl
import os
import time
from contextlib import suppress
from pathlib import Path

from sekerka._errors import InputError
from sekerka._output.files import WriteError, sync_descriptor, writing

LOCK = ".sekerka.lock"
PATIENCE = 2.0  # seconds: a run that has just been killed takes a moment to go


class Lock:
    """Raises InputError if a living run holds the folder, and OSError if it cannot be written."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._signature = folder, os.urandom(16).hex().encode()
        # The file is never removed, or two runs could lock two files of the same name.
        self._descriptor = os.open(folder / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
        deadline = time.monotonic() + PATIENCE
        while self._is_held():
            if time.monotonic() >= deadline:
                self.release()
                raise InputError(f"{folder} is locked: another run is writing to it")
            time.sleep(0.05)

    def sign(self) -> None:
        """Only once nothing can refuse the run, since this may end another."""
        with writing(self.folder / LOCK):
            os.pwrite(self._descriptor, self._signature, 0)
            sync_descriptor(self._descriptor)

    def check(self) -> None:
        # Opening it anew makes NFS fetch it again. SMB refuses that, but there the flock holds.
        with suppress(OSError):
            if not (self.folder / LOCK).read_bytes().startswith(self._signature):
                raise WriteError(f"cannot write to {self.folder}: another run has taken it over")

    def release(self) -> None:
        os.close(self._descriptor)

    def _is_held(self) -> bool:
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError | PermissionError)
        return False
