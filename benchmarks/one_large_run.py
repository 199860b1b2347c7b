"""`sekerka run`, with what each step costs each rank. The last line printed is that, as JSON.

    python benchmarks/one_large_run.py CASE.toml FOLDER [--steps N] [--growth G] [--trace]

It stops after so many steps, or once 1/S_v has grown by that factor. "Work" is processor time,
less the waiting that a preloaded waiting.c has counted.
"""

import argparse
import ctypes
import json
import math
import os
import signal
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

from sekerka import _stopwatch
from sekerka._cli import main as command

STATE = ("time", "area", "vertices", "bulk_dofs", "h_f", "volume_loss")

waited = getattr(ctypes.CDLL(None), "seconds_waited", lambda: 0.0)
waited.restype = ctypes.c_double


def work() -> float:
    children = os.times()
    return time.process_time() + children.children_user + children.children_system - waited()


def main(options: argparse.Namespace) -> None:
    command._load_for_good()
    from mpi4py import MPI

    from sekerka._output.folder import Folder
    from sekerka._output.summary import peak_memory

    rows: list[dict[str, Any]] = []
    own = {"loaded": work(), "rows": rows}

    def watched(write: Callable[..., None]) -> Callable[..., None]:
        """A row for each state, before and after it is written."""

        def method(folder: Folder, simulation: Any) -> None:
            state = simulation.state
            row = {name: getattr(state, name) for name in STATE}
            row |= {"seconds": time.perf_counter() - began, "work": work()}
            row |= dict(zip(("held", "peak"), tracemalloc.get_traced_memory(), strict=True))
            rows.append(row | {"phases": dict(simulation.seconds), "resident": peak_memory()})
            write(folder, simulation)
            rows[-1] |= {"written": work(), "seconds_written": time.perf_counter() - began}
            tracemalloc.reset_peak()
            if state.step >= options.steps or rows[0]["area"] >= options.growth * state.area:
                signal.raise_signal(signal.SIGUSR1)

        return method

    Folder.begin, Folder.record = watched(Folder.begin), watched(Folder.record)
    _stopwatch.perf_counter, began = work, time.perf_counter()
    sys.argv[1:] = "run", options.case, "--out", options.out, "--overwrite"
    if options.trace:
        tracemalloc.start()
    if (status := command.main()) not in (command.FINISHED, command.STOPPED):
        sys.exit(status)
    own |= {"work": work(), "resident": peak_memory() - tracemalloc.get_tracemalloc_memory()}
    if ranks := MPI.COMM_WORLD.gather(own):
        print(json.dumps(ranks))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("case")
    parser.add_argument("out")
    parser.add_argument("--steps", type=float, default=math.inf)
    parser.add_argument("--growth", type=float, default=math.inf)
    parser.add_argument("--trace", action="store_true", help="count bytes by tracemalloc")
    main(parser.parse_args())
