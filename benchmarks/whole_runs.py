"""Whole runs: large against small, and one rank against two.

    python benchmarks/whole_runs.py [MEASURE ...] [--cpu]
    python benchmarks/whole_runs.py first_step --shapes FILE ...

All measures take some minutes on two free cores. With --cpu, runs
on one rank count processor time, which other work on the machine disturbs less than wall time.
"""

import argparse
from pathlib import Path
from statistics import mean
from typing import Any

from common import DEMOS, demo, one_run, particles, phases, print_row, run_methods

type Run = dict[str, Any]


class Measures:
    def __init__(self, options: argparse.Namespace) -> None:
        self._options, self._clock = options, "cpu" if options.cpu else "seconds"

    def ten_times(self) -> None:
        many, few = one_run(particles(300)), one_run(particles(30))
        steps = f"; steps {many['steps'] / few['steps']:.2f}"
        self._show("300 particles / 30", many, few, self._clock, steps)

    def ranks(self) -> None:
        one, two = (one_run(particles(300), ranks=ranks) for ranks in (1, 2))
        self._show("300 particles, one rank / two", one, two, "seconds")

    def thousands(self) -> None:
        run = one_run(demo("ripening_3000"), ranks=2)
        cost = f"{run['seconds'] / 60:.1f} minutes, {run['peak_bytes'] / 1e9:.1f} GB"
        print_row(["3,000 particles, two ranks", cost, _describe(run, "seconds"), ""])

    def cigar_ranks(self) -> None:
        two, one = (one_run(demo("cigar"), ranks=ranks) for ranks in (2, 1))
        self._show("The cigar, two ranks / one", two, one, "seconds")

    def first_step(self) -> None:
        for path in self._options.shapes:
            case = {"interface": {"file": str(path.absolute())}, "time": {"end": 1e9}}
            first, *later = one_run(case, steps=self._options.steps)[self._clock]
            sides = f"{first:.3g} s", f"{mean(later):.3g} s, the mean of the next {len(later)}"
            print_row([f"{path.name}: first step / later", f"{first / mean(later):.1f}", *sides])

    @staticmethod
    def _show(title: str, first: Run, second: Run, clock: str, more: str = "") -> None:
        ratio = f"{first[clock] / second[clock]:.2f}{more}"
        print_row([title, ratio, _describe(first, clock), _describe(second, clock)])


def _describe(run: Run, clock: str) -> str:
    return (
        f"{run[clock]:.3g} s, {run['steps']} steps, {run['unknowns']:.0f} unknowns, "
        f"{run['krylov']:.0f} Krylov iterations a step, area {run['area']:.5g}, "
        f"{run['components']} left, drift {run['volume_loss']:.0e} ({phases(run['phases'])})"
    )


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--cpu", action="store_true")
    parser.add_argument("--shapes", nargs="+", type=Path, default=[DEMOS / "grain_outline.csv"])
    parser.add_argument("--steps", type=int, default=6, help="for first_step")


if __name__ == "__main__":
    run_methods(Measures, __doc__, ["Measure", "Ratio", "First side", "Second side"], add_options)
