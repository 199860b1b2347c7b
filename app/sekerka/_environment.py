"""Threads and compile caches. Libraries read these settings once, when they are loaded."""

import os
import signal
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sekerka._errors import SimulationError
from sekerka_forms.cache_files import cache_home, publish

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)


def prepare() -> None:
    """Ask for one thread per rank, and spare a user whose home is closed to them."""
    # The BLAS libraries fall back on OMP_NUM_THREADS, so a user who set only that is obeyed too.
    if not os.environ.get("OMP_NUM_THREADS"):
        os.environ["OMP_NUM_THREADS"] = "1"
    # FFCx and DOLFINx look for their settings there, and fail if they may not even look.
    if not os.access(os.environ.get("HOME", "/"), os.X_OK):
        os.environ.setdefault("XDG_CONFIG_HOME", "/nonexistent")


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
    with suppress(OSError):
        shared.mkdir(parents=True, exist_ok=True)
    is_noexec = os.statvfs(tempfile.gettempdir()).f_flag & getattr(os, "ST_NOEXEC", 0)
    within = shared if is_noexec and os.access(shared, os.W_OK) else None
    with tempfile.TemporaryDirectory("", "sekerka-", within, ignore_cleanup_errors=True) as name:
        private = Path(name)
        for module in shared.glob("*.so"):
            (private / module.name).symlink_to(module.absolute())
            for marker in (".c", ".c.cached"):
                (private / (module.name.partition(".")[0] + marker)).touch()
        with _running_the_compiler():
            yield {"cache_dir": private}
        for module in private.glob("*.so"):
            if not module.is_symlink():
                publish(module, shared / module.name)


@contextmanager
def _running_the_compiler() -> Iterator[None]:
    # Ctrl-C and Slurm signal all processes of a job. The compiler inherits this mask, and so
    # survives a signal that only asks the run to stop.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    except Exception as error:
        raise SimulationError(
            f"the bulk form could not be compiled ({error}). That takes a C compiler, Python's "
            "headers, and a TMPDIR with room from which code may be loaded: see `sekerka doctor`."
        ) from error
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def machine_bytes() -> float:
    """Its memory, or what a container or a batch job allows of it."""
    found = [float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))]
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, kind, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if kind == "memory" else "memory.max"
            for folder in (Path(group), *Path(group).parents) if kind in ("", "memory") else ():
                with suppress(OSError, ValueError):
                    found.append(float(Path(f"/sys/fs/cgroup/{kind}/{folder}", name).read_text()))
    return min(found)


def in_bytes(size: float) -> str:
    unit, factor = next(
        (pair for pair in (("MB", 1e6), ("GB", 1e9)) if size < 995 * pair[1]), ("TB", 1e12)
    )
    return f"{float(f'{size / factor:.2g}'):g} {unit}"
