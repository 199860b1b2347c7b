"""Whole runs with the defaults, on one rank: the time and the error of each.

    python benchmarks/sooner.py [CASE ...] --images FOLDER [--cpu]

The converged runs take half an hour, and are kept in `--out`.
`samples.py` says what the folder must hold.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

import samples
from common import LENGTH_OF_30, demo, one_run, particles, print_row, run_methods
from samples import Tables, converged, largest, lengths
from sekerka._verification.known import KNOWN

type Error = Callable[[dict[str, Any]], str]


class Cases:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options = options

    def sponge(self) -> None:
        self._by_area("The sponge", samples.sponge(self._options), 48, 32)

    def seeds(self) -> None:
        for seed in self._options.seeds:
            self._by_area(f"Sponge {seed}", samples.sponge(self._options, seed), 48, 32)

    def electrode(self) -> None:
        self._by_area("The electrode", samples.electrode(self._options), 64, 64)

    def larger_electrode(self) -> None:
        self._by_area("The electrode, 128³", samples.electrode(self._options, 128), 96, 128)

    def superalloy(self) -> None:
        self._by_lengths("The superalloy", samples.superalloy(self._options))

    def one_sided(self) -> None:
        case = samples.superalloy(self._options, conductivity_inside=0)
        self._by_lengths("The superalloy, one-sided", case)

    def particles(self) -> None:
        self._show("The 30 particles", particles(30), _off(LENGTH_OF_30), rounds=3)

    def ripening_3d(self) -> None:
        case = demo("ripening_3d")
        case |= {"time": {"end": case["time"]["end"]}, "output": {"bulk": False}}
        self._by_area("ripening_3d", case, 96, 8)

    def smooth(self) -> None:
        for name in ("ellipse", "circles", "growth"):
            known = KNOWN[name]()

            def error(run: dict[str, Any], distance: Any = known.distance) -> str:
                return f"{distance(np.array(run['points'])):.2e}"

            self._show(name, known.tables, error, rounds=3)

    def _by_area(self, title: str, case: Tables, fine: int, side: float) -> None:
        area = converged(case, fine, side, self._options.out)["area"]
        self._show(f"{title}, of {area:.5g}", case, _off(area))

    def _by_lengths(self, title: str, case: Tables) -> None:
        right = lengths(converged(case, 512, 512, self._options.out))
        self._show(title, case, lambda run: f"{largest(lengths(run) / right - 1):+.2%}")

    def _show(self, title: str, case: Tables, error: Error, rounds: int = 1) -> None:
        """Short runs are made several times, and the quickest counts."""
        runs = [one_run(case) for _ in range(rounds)]
        seconds, run = min(samples.seconds(run, self._options) for run in runs), runs[0]
        drift = "" if "value" in case.get("boundary", {}) else f"{run['drift']:.0e}"
        print_row([title, f"{seconds:.3g}", run["steps"], error(run), drift, f"{run['rise']:.0e}"])


def _off(area: float) -> Error:
    return lambda run: f"{run['area'] / area - 1:+.2%}"


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=int, nargs="+", default=[11, 12, 13])
    samples.add_options(parser)


if __name__ == "__main__":
    head = ["Case", "Seconds", "Steps", "Error", "Volume drift", "Greatest gain of energy"]
    run_methods(Cases, __doc__, head, add_options)
