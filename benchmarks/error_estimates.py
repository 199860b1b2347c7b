"""How often the error bars of `sekerka converge` hold, on the random cases of error_cases.py.

python benchmarks/error_estimates.py [micrographs] [sponges] [smooth] [--seed 100] [--count N]
                                     [--levels 3] [--out DIR] [--each]

The entries are for each level, coarsest first. A bar *holds* if the true error is within it. It is
also *tight* if that is at least a fifth of it, or under 0.2%: of the value, or for the position of
how far the interface moved. The estimates were tuned on seeds below 100.
All take about half an hour. Finished runs are kept in DIR, and not run again.
"""

import argparse
import logging
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import sekerka

# isort: split
from common import print_head, print_row
from error_cases import FAMILIES, Sample
from sekerka._converge.position import farthest
from sekerka._converge.quantities import measure
from sekerka._output.study import QUANTITIES

COUNTS = {"micrographs": 20, "sponges": 5, "smooth": 20}
JUDGED = {
    "micrographs": ("area", "mean_radius", "ripening_rate", "coarsening_rate"),
    "sponges": ("area", "coarsening_rate"),
    "smooth": ("area", "volume", "interface"),
}


def compare(sample: Sample, folder: Path, levels: int) -> Iterator[tuple[str, np.ndarray, bool]]:
    """For each quantity with a truth, each level's bar and true error as shares; and if a bound."""

    def case(*settings: str) -> sekerka.Case:
        return sekerka.Case.from_dict(sample.tables, ["output.bulk=false", *settings])

    found = sekerka.converge(case(), folder / "study", levels=levels)
    truth, distance = sample.exact, sample.distance
    if truth is None:
        path = folder / "truth"
        last = (
            sekerka.resume(path) if path.exists() else sekerka.run(case(*sample.finer), path)
        ).state
        truth, distance = measure(path, last), partial(farthest, last._front)
    for name, true in truth.items():
        own, values = getattr(found, name), [row.get(name) for row in found.rows]
        errors = abs(np.array(values, dtype=float) - true)
        bars = np.array(own.errors if own else values, dtype=float)
        yield name, np.array([bars, errors]) / abs(true), bool(own and own.is_bound)
    if "file" not in sample.tables["interface"]:
        errors = [distance(sekerka.resume(row["folder"]).state.points) for row in found.rows]
        moved = distance(next(sekerka.states(case())).points)
        shares = np.array([found.interface.errors, errors], dtype=float) / moved
        yield "interface", shares, found.interface.is_bound


def summary(shares: np.ndarray) -> list[str]:
    """Of the bars and errors of each case and level. A missing bar is NaN, and does not hold."""
    bars, errors = shares[:, 0] + 1e-12, shares[:, 1]  # an exact volume has the bar 0
    holds = errors <= bars
    is_tight = holds & ((errors >= bars / 5) | (errors < 0.002))
    counts = (flags.sum(axis=0) for flags in (np.isfinite(bars), holds, is_tight))
    ratios = (pick(errors / bars, axis=0).round(2) for pick in (np.nanmedian, np.nanmax))
    return [", ".join(map(str, each)) for each in (*counts, *ratios)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES))
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--count", type=int)
    parser.add_argument("--levels", type=int, default=3)
    parser.add_argument("--out", type=Path, default=Path("results/error_estimates"))
    parser.add_argument("--each", action="store_true", help="print each case's bars and errors")
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    head = ["Cases", "Quantity", "Count", "Bounds", "Figures", "Hold", "And are tight"]
    print_head([*head, "Median error / bar", "Largest"])
    for family in given.families:
        found, bounds = defaultdict(list), defaultdict(int)
        for seed in range(given.seed, given.seed + (given.count or COUNTS[family])):
            folder = given.out / f"{family}_{seed}"
            for name, shares, is_bound in compare(FAMILIES[family](seed), folder, given.levels):
                found[name].append(shares)
                bounds[name] += is_bound
                if given.each and name in JUDGED[family]:
                    print(folder.name, name, "bound" * is_bound, *(100 * shares).round(3), "%")
        for name in (name for name in JUDGED[family] if found[name]):
            counts = len(found[name]), bounds[name]
            print_row([family, QUANTITIES[name], *counts, *summary(np.array(found[name]))])
