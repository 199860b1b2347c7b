"""Threads and compile caches. Libraries read these settings once, when they are loaded."""

import atexit
import os
import shutil
import signal
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sekerka._errors import SimulationError

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
)


def prepare() -> None:
    """Ask for one thread per rank, and for caches in a place that can be written."""
    # The BLAS libraries fall back on OMP_NUM_THREADS, so a user who set only that is obeyed too.
    if not os.environ.get("OMP_NUM_THREADS"):
        os.environ["OMP_NUM_THREADS"] = "1"

    if not _can_write(cache_home()) and (spare := _spare_cache()):
        _seed(form_cache_folder(), spare / "sekerka" / "forms")
        _seed(cache_home() / "numba", spare / "numba")
        os.environ["XDG_CACHE_HOME"] = str(spare)

    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if chosen and not _can_write(Path(chosen)) and (spare := _spare_cache()):
        # Numba does not even read from a folder that it cannot write to.
        _seed(Path(chosen), spare / "kernels")
        os.environ["NUMBA_CACHE_DIR"] = str(spare / "kernels")

    # FFCx and DOLFINx look for their settings there, and fail if they may not even look.
    try:
        _home("XDG_CONFIG_HOME", ".config").joinpath("ffcx").stat()
    except PermissionError:
        os.environ["XDG_CONFIG_HOME"] = str(cache_home())
    except OSError:
        pass

    chosen = os.environ.get("MPLCONFIGDIR")
    settings = Path(chosen) if chosen else _home("XDG_CONFIG_HOME", ".config") / "matplotlib"
    if not _can_write(settings):
        _seed(settings, cache_home() / "matplotlib")
        os.environ["MPLCONFIGDIR"] = str(cache_home() / "matplotlib")


def cache_home() -> Path:
    return _home("XDG_CACHE_HOME", ".cache")


def form_cache_folder() -> Path:
    return cache_home() / "sekerka" / "forms"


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
    can_load_from_temp = not os.statvfs(tempfile.gettempdir()).f_flag & getattr(os, "ST_NOEXEC", 0)
    with tempfile.TemporaryDirectory(
        prefix="sekerka-", dir=None if can_load_from_temp else shared, ignore_cleanup_errors=True
    ) as name:
        private = Path(name)
        for module in shared.glob("*.so"):
            (private / module.name).symlink_to(module.absolute())
            for marker in (".c", ".c.cached"):
                (private / (module.name.partition(".")[0] + marker)).touch()
        with _running_the_compiler():
            yield {"cache_dir": private}
        for module in private.glob("*.so"):
            if not module.is_symlink():
                _publish(module, shared / module.name)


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
            "headers and room for temporary files: `sekerka doctor` checks them."
        ) from error
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _publish(source: Path, target: Path) -> None:
    """Copy a file so that it appears whole or not at all. A cache can do without it."""
    partial = target.with_name(f"{target.name}.{os.urandom(8).hex()}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(source.read_bytes())
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError:
        with suppress(OSError):
            partial.unlink()


def _seed(warm: Path, cold: Path) -> None:
    """Carry over what a read-only cache holds, such as that of a container image."""
    for folder, _, names in os.walk(warm):
        for name in names:
            source = Path(folder, name)
            target = cold / source.relative_to(warm)
            with suppress(OSError):
                if not target.exists() or target.stat().st_mtime < source.stat().st_mtime:
                    _publish(source, target)


def _home(variable: str, default: str) -> Path:
    # Unlike Path.home, this does not raise for a user with no home, as in many containers.
    return Path(os.environ.get(variable) or os.path.expanduser(f"~/{default}"))  # noqa: PTH111


def _can_write(folder: Path) -> bool:
    """Whether files can be made in `folder`, which need not exist yet."""
    if folder.parts[:1] == ("~",):
        return False
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        disk = os.statvfs(nearest)
    except OSError:
        return False
    is_full = disk.f_blocks > 0 and disk.f_bavail == 0
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK) and not is_full


def _spare_cache() -> Path | None:
    """A private folder among the temporary files, the same from run to run where that is safe."""
    try:
        folder = Path(tempfile.gettempdir(), f"sekerka-cache-{os.getuid()}")
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        # Code is loaded from here, so a folder that someone else could fill will not do.
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o22:
            return folder
        folder = Path(tempfile.mkdtemp(prefix="sekerka-cache-"))
    except OSError:
        return None
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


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
