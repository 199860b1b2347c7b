"""Measure one level of the convergence study, and print it as JSON.

    python benchmarks/one_level.py DIM LEVEL [table.key=value ...]

A step on a tiny mesh comes first, so that the time leaves out imports and compile caches.
"""

import json
import resource
import sys
from dataclasses import asdict

import sekerka  # noqa: F401  (sets the threads before NumPy loads)

# isort: split
import numpy as np
from mpi4py import MPI

from sekerka._simulation.loop import Simulation
from sekerka._verification.study import level_problem, measure


def main(dim: int, level: int, overrides: list[str]) -> None:
    comm = MPI.COMM_WORLD
    tiny = ["domain.fine=32" if dim == 2 else "domain.fine=12", "domain.coarse=4", "time.end=0.002"]
    measure(level_problem(dim, 0, [*overrides, *tiny, "time.step=0.001"], comm), 0, comm)

    counts, phases = [], {}

    def watch(simulation: Simulation) -> None:
        state = simulation.state
        counts.append((state.bulk_dofs, state.nonlinear_iterations, state.linear_iterations))
        phases.update(simulation.seconds)

    row = asdict(measure(level_problem(dim, level, overrides, comm), level, comm, watch))
    row |= zip(("mean_dofs", "nonlinear", "linear"), np.mean(counts, axis=0), strict=True)
    row["phases"] = phases
    row["peak_bytes"] = comm.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    if comm.rank == 0:
        print(json.dumps(row))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
