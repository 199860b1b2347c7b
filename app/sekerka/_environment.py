"""Threads, the heap and compile caches. Libraries read their settings once, as they load."""

import ctypes
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sekerka._errors import SimulationError
from sekerka_forms.cache_files import cache_home, publish

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def prepare() -> None:
    """Ask for one thread per rank, and spare a user whose home is closed to them."""
    # The BLAS libraries fall back on OMP_NUM_THREADS, so a user who set only that is obeyed too.
    if not os.environ.get("OMP_NUM_THREADS"):
        os.environ["OMP_NUM_THREADS"] = "1"
    # FFCx and DOLFINx look for their settings there, and fail if they may not even look.
    if not os.access(os.environ.get("HOME", "/"), os.X_OK):
        os.environ.setdefault("XDG_CONFIG_HOME", "/nonexistent")


def keep_freed_memory() -> None:
    """Have glibc reuse arrays of up to 32 MB, whose pages would else be fetched anew each time."""
    _tell_glibc("mallopt", _M_MMAP_THRESHOLD, 2**25)
    _tell_glibc("mallopt", _M_TRIM_THRESHOLD, 2**27)


def return_freed_memory() -> None:
    """The holes in the heap are of no use to larger arrays, and would add to the peak."""
    _tell_glibc("malloc_trim", 0)


def _tell_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        getattr(ctypes.CDLL(None), function, lambda *_: None)(*arguments)


def form_cache_folder() -> Path:
    return cache_home() / "forms"


@contextmanager
def form_cache() -> Iterator[dict[str, Any]]:
    """The `jit_options` with which this process compiles a form on MPI.COMM_SELF.

    FFCx guards its cache with lock files, and one left by a killed run makes all later runs time
    out. So FFCx gets a private folder with links to the finished modules, and what it adds there
    is published by renaming. No process ever waits for another.
    """
    shared = form_cache_folder()
    with loadable_folder() as private:
        for module in shared.glob("*.so"):
            (private / module.name).symlink_to(module.absolute())
            for marker in (".c", ".c.cached"):
                (private / (module.name.partition(".")[0] + marker)).touch()
        with _running_the_compiler(private), compiler_on_path():
            yield {"cache_dir": private}
        for module in private.glob("*.so"):
            if not module.is_symlink():
                publish(module, shared / module.name)


@contextmanager
def loadable_folder() -> Iterator[Path]:
    """A temporary one for compiled code. It is in the cache if none may be loaded from TMPDIR."""
    shared = form_cache_folder()
    with suppress(OSError):
        shared.mkdir(parents=True, exist_ok=True)
    within = shared if _is_noexec(tempfile.gettempdir()) and os.access(shared, os.W_OK) else None
    with tempfile.TemporaryDirectory("", "sekerka-", within, ignore_cleanup_errors=True) as name:
        yield Path(name)


def loading_fault(folder: Path) -> str | None:
    """What keeps new code from being loaded from a `loadable_folder`."""
    if not _is_noexec(folder):
        return None
    return (
        f"no compiled code can be loaded from {folder.parent}, which is mounted noexec. Set TMPDIR "
        "or XDG_CACHE_HOME to a folder that can be written, and is not"
    )


def _is_noexec(folder: str | Path) -> bool:
    return bool(os.statvfs(folder).f_flag & getattr(os, "ST_NOEXEC", 0))


@contextmanager
def compiler_on_path() -> Iterator[None]:
    """Conda brings DOLFINx a compiler, but puts it on the PATH only by `conda activate`."""
    path = os.environ.get("PATH", os.defpath)
    if Path(sys.base_prefix, "conda-meta").is_dir():
        os.environ["PATH"] = f"{sys.base_prefix}/bin{os.pathsep}{path}"
    try:
        yield
    finally:
        os.environ["PATH"] = path


@contextmanager
def _running_the_compiler(folder: Path) -> Iterator[None]:
    # Ctrl-C and Slurm signal all processes of a job. The compiler inherits this mask, and so
    # survives a signal that only asks the run to stop.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    except Exception as error:
        raise SimulationError(
            loading_fault(folder)
            or f"the bulk form could not be compiled ({error}). That takes a C compiler, Python's "
            "headers, and a TMPDIR with room: see `sekerka doctor`."
        ) from error
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
