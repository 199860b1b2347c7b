"""Run the case on the command line, given as JSON, and print its cost and its end as JSON.

    python benchmarks/one_run.py CASE [STEPS]

With STEPS, only so many are taken, each is timed, and nothing is written. A tiny run first
loads all that is needed.
"""

import csv
import json
import logging
import os
import sys
import tempfile
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import sekerka

# isort: split
import numpy as np
from mpi4py import MPI

comm = MPI.COMM_WORLD


def clocks() -> tuple[float, float]:
    children = os.times()
    own = time.process_time() + children.children_user + children.children_system
    return time.perf_counter(), own


def warm_up(dim: int, tables: dict[str, Any]) -> None:
    """Two bodies, of which one vanishes; and two that merge, and are then remeshed."""
    shape = "circle" if dim == 2 else "sphere"
    for pair, steps in (((2, -1.5), (1, 2.5)), {"step": 0.2}), (((1.7, -1.8), (1.7, 1.8)), {}):
        bodies = [
            {"shape": shape, "radius": radius, "center": [x] + [0] * (dim - 1), "vertices": 42}
            for radius, x in pair
        ]
        case = sekerka.Case(
            domain={"box": [[-4] * dim, [4] * dim], "fine": 32 if dim == 2 else 8},
            interface=bodies,
            scheme=tables.get("scheme"),
            material=tables.get("material"),
            time={"end": 0.8, **steps},
        )
        with tempfile.TemporaryDirectory() as scratch, suppress(sekerka.SimulationError):
            sekerka.run(case, Path(comm.bcast(scratch), "run"))  # it fails if topology is off


def whole(case: sekerka.Case) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(comm.bcast(scratch), "run")
        wall, cpu = clocks()
        state = sekerka.run(case, folder).state
        wall, cpu = clocks()[0] - wall, clocks()[1] - cpu
        comm.Barrier()
        summary = json.loads((folder / "summary.json").read_text())
        with (folder / "history.csv").open() as file:
            first, *rows = csv.DictReader(file)
        comm.Barrier()
    phases = summary["seconds"]
    del phases["total"]
    share = 1 - phases.pop("startup") / wall

    def column(name: str) -> np.ndarray:
        return np.array([float(row[name]) for row in (first, *rows)])

    energy = column("free_energy")
    return {
        "whole": wall,
        "whole_cpu": cpu,
        "seconds": share * wall,
        "cpu": share * cpu,
        "phases": phases,
        "peak_bytes": summary["peak_memory_bytes"],
        "steps": state.step,
        "area": state.area,
        "times": column("time").tolist(),
        "areas": column("area").tolist(),
        "points": state.points.tolist(),
        "drift": abs(column("volume_loss")).max(),
        "rise": (np.diff(energy) - column("surgery_energy")[1:]).max() / abs(energy[0]),
        "components": state.components,
        "volume_loss": state.volume_loss,
        "krylov": sum(int(row["linear_iterations"]) for row in rows) / len(rows),
        "unknowns": sum(int(row["bulk_dofs"]) for row in rows) / len(rows),
    }


def each_step(states: Any, count: int) -> dict[str, Any]:
    marks = [clocks(), *(clocks() for _ in islice(states, count))]
    spans = [(b[0] - a[0], b[1] - a[1]) for a, b in zip(marks, marks[1:], strict=False)]
    return dict(zip(("seconds", "cpu"), zip(*spans, strict=True), strict=True))


def main(tables: dict[str, Any], steps: int) -> None:
    case = sekerka.Case.from_dict(tables)
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    states = sekerka.states(case)
    warm_up(next(states).points.shape[1], tables)
    result = each_step(states, steps) if steps else whole(case)
    if comm.rank == 0:
        print(json.dumps(result))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0)
