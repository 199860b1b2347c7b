"""How much memory there is, and what limits it. Nothing here loads NumPy."""

import errno
import math
import os
import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from sekerka._errors import InputError

BYTES_PER_RANK = 300e6  # the libraries, once loaded
# Each limit on a process, with what the libraries reserve of it beyond the memory that they use.
_ULIMITS = {"ulimit -v": (resource.RLIMIT_AS, 750e6), "ulimit -d": (resource.RLIMIT_DATA, 200e6)}
_PETSC_ERR_MEM = 55
_OWN_GROUPS, _ALL_GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class Room(NamedTuple):
    """The memory that some ranks have in all. `limit` names what sets it, if not the hardware."""

    size: float = math.inf
    ranks: int = 1
    limit: str = ""

    def __str__(self) -> str:
        return in_bytes(self.size) + f" under {self.limit}" * bool(self.limit)


ANY_ROOM = Room()


def own_room(neighbours: int = 1) -> Room:
    """For this process, as one of so many that share its machine evenly."""
    shared = [Room(size / neighbours, 1, limit) for size, limit in _shared_limits()]
    return min(*shared, *_process_limits(), ANY_ROOM)


def machine_bytes() -> float:
    """What this process can have, if it is the only one at work."""
    return own_room().size


def check_room_for_libraries() -> None:
    """Short of address space, they crash as they load, or try again for ever."""
    for name, (kind, reserved) in _ULIMITS.items():
        if 0 <= (limit := resource.getrlimit(kind)[0]) < reserved + BYTES_PER_RANK:
            raise InputError(
                f"{name} allows this process {in_bytes(limit)}, and the libraries alone need "
                f"{in_bytes(reserved + BYTES_PER_RANK)}: raise that limit"
            )


def is_lack_of_memory(error: Exception) -> bool:
    """As Python, the system or PETSc reports it."""
    return (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or getattr(error, "ierr", None) == _PETSC_ERR_MEM
    )


def _shared_limits() -> Iterator[tuple[float, str]]:
    yield os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), ""
    # Slurm may enforce these by polling, with no control group. It counts in MiB, and 0 is all.
    per_node, per_cpu, cpus = (
        int(value) if (value := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    for option, size in (("--mem", per_node), ("--mem-per-cpu", per_cpu * cpus)):
        if size:
            yield size * 2**20, f"Slurm's {option}"
    # An srun outside any job sets neither, but states its node's share as `ulimit -m`.
    if cpus and not per_node + per_cpu and (size := resource.getrlimit(resource.RLIMIT_RSS)[0]) > 0:
        yield size, "Slurm's --mem"
    with suppress(OSError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, kind, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if kind == "memory" else "memory.max"
            for folder in (Path(group), *Path(group).parents) if kind in ("", "memory") else ():
                with suppress(OSError, ValueError):
                    size = int(Path(f"{_ALL_GROUPS}/{kind}/{folder}", name).read_text())
                    yield size, "the limit of the container or job"


def _process_limits() -> Iterator[Room]:
    for name, (kind, reserved) in _ULIMITS.items():
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield Room(max(limit - reserved, 0), 1, name)


def in_bytes(size: float) -> str:
    unit, factor = next(
        (pair for pair in (("MB", 1e6), ("GB", 1e9)) if size < 995 * pair[1]), ("TB", 1e12)
    )
    return f"{float(f'{size / factor:.2g}'):g} {unit}"
