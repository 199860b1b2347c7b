"""summary.json: how a run stands, what it was run with, and what it cost."""

import json
import platform
import resource
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import sekerka
from sekerka._case.schema import on_record
from sekerka._output.files import write_whole
from sekerka._parallel import mpi_library
from sekerka._setup.problem import Problem
from sekerka._simulation.state import State

SUMMARY = "summary.json"


def write_summary(
    folder: Path,
    problem: Problem,
    state: State,
    warnings: list[str],
    status: str,
    message: str | None,
    ranks: int,
    seconds: dict[str, float],
    memory: int,
) -> None:
    summary = {
        "status": status,
        "message": message,
        "step": int(state.step),
        "time": float(state.time),
        "dim": problem.front.dim,
        "ranks": ranks,
        "seconds": seconds,
        "peak_memory_bytes": memory,
        "versions": _versions(),
        "notes": problem.notes,
        "warnings": [*problem.warnings, *warnings],
        "case": on_record(problem.case),
        "image": problem.image,
    }
    text = json.dumps(summary, indent=2) + "\n"
    write_whole(folder / SUMMARY, text.encode(), durable=True)


def read_summary(folder: Path) -> dict[str, Any]:
    """Empty if there is none that can be read."""
    with suppress(OSError, ValueError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if isinstance(summary, dict):
            return summary
    return {}


def _versions() -> dict[str, str]:
    import dolfinx
    import numba
    import numpy
    import scipy
    from petsc4py import PETSc

    return {
        "sekerka": sekerka.__version__,
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": mpi_library(),
        "numpy": numpy.__version__,
        "scipy": scipy.__version__,
        "numba": numba.__version__,
    }


def peak_memory() -> int:
    """The most bytes that this process has had in memory."""
    # On Linux, getrusage starts from the size of the process that launched this one.
    with suppress(OSError):
        for line in Path("/proc/self/status").read_bytes().splitlines():
            if line.startswith(b"VmHWM:"):
                return 1024 * int(line.split()[1])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak
