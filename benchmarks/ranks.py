"""What ranks gain on a crop of the electrode, and the work and memory that each of them repeats.

    python benchmarks/ranks.py [MEASURE ...] --images FOLDER [--side 128] [--ranks 1 2 4 8]

There may be more ranks than cores: `work` counts processor time, less what is spent waiting for
other ranks. For that it compiles waiting.c with `mpicc`. `two` needs two free cores. A busy machine
slows the processor too: "Loading the libraries" is the same work on every rank, and shows that.
So both take the quickest of a few runs on each number of ranks, in turns.
"""

import argparse
import math
import subprocess
import time
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import samples
from commands import column, watched
from common import HERE, beside_python, print_row, run_methods

type Rank = dict[str, Any]


class Measures:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._case = options, samples.electrode(options, options.side)
        for ranks in (1, 2):  # this compiles the kernels, of which some serve only several ranks
            watched(samples.electrode(options, 48), options.out, "--steps", 3, ranks=ranks)

    def work(self) -> None:
        """The share s that every rank repeats is from the ranks' sum, T₁ (1 + s (P − 1)).

        Its steps are those after the first, in which each rank loads the compiled code.
        """
        options, counts = self._options, sorted({1, *self._options.ranks})
        turns = [
            [list(map(_work, self._sleeping(self._case, n, options.steps))) for n in counts]
            for _ in range(options.repeats)
        ]
        runs = [
            min(same, key=lambda ranks: sum(rank["All steps"] for rank in ranks))
            for same in zip(*turns, strict=True)
        ]
        extra, (alone,) = np.array(counts) - 1, runs[0]
        for name, seconds in alone.items():
            each = [[rank.get(name, 0.0) for rank in ranks] for ranks in runs]
            sums = np.array([*map(sum, each)])
            repeated = (sums - seconds) @ extra / max(extra @ extra, 1)
            whole = alone["Later steps"] if name.startswith("–") else seconds
            print_row(
                [
                    name,
                    f"1/{seconds / max(*each[-1], 1e-9):.2f} on the busiest of {counts[-1]}",
                    f"{repeated / whole:.1%} repeated; busiest "
                    f"{_listed([*map(max, each)], '.2f')} s, summed {_listed(sums, '.2f')} s",
                ]
            )

    def memory(self) -> None:
        """What a rank has more in three steps of a crop that is half as wide again, on equal cells.

        That leaves out the libraries. The ranks' mean is fitted by a / P + b, where P > 1.
        tracemalloc sees the arrays of NumPy and Numba. The resident size has PETSc's and DOLFINx's
        too, and what the heap has not given back. Rank 0 is left out of it, as it holds the image.
        """
        options, counts = self._options, sorted({2, *self._options.ranks} - {1})
        cases = [
            samples.electrode(options, side) | {"domain": {"fine": side * 3 // 8}}
            for side in (options.side, options.side * 3 // 2)
        ]
        runs = [[self._sleeping(case, count, 3, "--trace") for case in cases] for count in counts]
        vertices = [ranks[0]["rows"][-1]["vertices"] for ranks in runs[0]]
        sizes = {
            "held between steps": lambda ranks: [rank["rows"][-1]["held"] for rank in ranks],
            "at a step's peak": lambda ranks: [column(rank, "peak")[1:].max() for rank in ranks],
            "resident": lambda ranks: [rank["resident"] for rank in ranks[1:]],
        }
        for name, size in sizes.items():
            means = np.array([[np.mean(size(ranks)) for ranks in pair] for pair in runs])
            slopes = np.diff(means).ravel() / np.diff(vertices)
            divided, kept = np.polyfit(1 / np.array(counts), slopes, 1)
            print_row(
                [
                    f"Bytes a vertex on every rank, {name}",
                    f"{kept:.0f} + {divided:.0f} / P",
                    f"{_listed(slopes, '.0f')} on {_listed(counts, 'd')} ranks, beside "
                    f"{_listed((means[:, 0] - slopes * vertices[0]) / 1e6, '.0f')} MB, from "
                    f"{vertices[0]:,} and {vertices[1]:,} vertices",
                ]
            )

    def two(self) -> None:
        """By the wall clock."""
        options, spans = self._options, []
        for ranks in (1, 2) * options.repeats:
            began = time.perf_counter()
            root = watched(self._case, options.out, "--steps", options.steps, ranks=ranks)[0]
            steps = column(root, "seconds")[1:] - column(root, "seconds_written")[:-1]
            spans.append([time.perf_counter() - began, root["rows"][0]["seconds"], steps.sum()])
        least = np.reshape(spans, (-1, 2, 3)).min(axis=0)
        for name, one, two in zip(("the command", "set-up", "the steps"), *least, strict=True):
            print_row(
                [f"One rank / two, {name}", f"{one / two:.2f}", f"{one:.1f} s and {two:.1f} s"]
            )

    def _sleeping(self, case: samples.Tables, ranks: int, steps: float, *flags: str) -> list[Rank]:
        out, library = self._options.out, self._waiting
        return watched(case, out, "--steps", steps, *flags, ranks=ranks, LD_PRELOAD=library)

    @cached_property
    def _waiting(self) -> Path:
        library = (self._options.out / "waiting.so").absolute()
        build = "-O2", "-shared", "-fPIC", "-o", library, HERE / "waiting.c"
        subprocess.run(["env", "MPICH_CC=cc", beside_python("mpicc"), *build], check=True)
        return library


def _work(rank: Rank) -> dict[str, float]:
    """Its seconds by part. The phases are those of the later steps."""
    first, second, *_, last = rank["rows"]
    steps = column(rank, "work")[1:] - column(rank, "written")[:-1]
    phases = {name: value - second["phases"].get(name, 0) for name, value in last["phases"].items()}
    phases["in no phase"] = steps[1:].sum() - sum(phases.values())
    return {
        "The command": rank["work"],
        "Loading the libraries": rank["loaded"],
        "The run, with set-up and output": rank["work"] - rank["loaded"],
        "Set-up": first["work"] - rank["loaded"],
        "Output": rank["work"] - first["work"] - steps.sum(),
        "All steps": steps.sum(),
        "Later steps": steps[1:].sum(),
    } | {f"– {name}": value for name, value in phases.items()}


def _listed(values: Any, style: str) -> str:
    return ", ".join(format(value, style) for value in values)


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--side", type=int, default=128, help="of the crop")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 4, 8])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--steps", type=int, default=math.inf, help="at most, and at least 2")
    samples.add_options(parser)


if __name__ == "__main__":
    run_methods(Measures, __doc__, ["Measure", "Result", "Details"], add_options)
