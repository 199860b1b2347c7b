"""The speed of `auto`, as ratios of runs made one after the other. About ten minutes in all.

python benchmarks/speed.py [paper_2d] [paper_3d] [coupling] [ranks] [cigar]
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from common import DEMOS, level, phases, print_head, print_row, python

type Side = tuple[str, list[str], int]  # name, overrides, ranks


def compare(title: str, dim: int, number: int, slow: Side, fast: Side, rounds: int) -> None:
    """The sides take turns, so that a machine whose speed drifts treats them alike."""
    pairs = [
        [level(dim, number, *overrides, ranks=ranks) for _, overrides, ranks in (slow, fast)]
        for _ in range(rounds)
    ]
    ratios = [first["seconds"] / second["seconds"] for first, second in pairs]
    sides = [
        f"{side[0]}: {median(run['seconds'] / run['steps'] for run in runs):.3g} s a step "
        f"({phases(runs[0]['phases'])}; {runs[0]['nonlinear']:.1f} nonlinear and "
        f"{runs[0]['linear']:.0f} Krylov iterations; {runs[0]['mean_dofs']:.0f} unknowns)"
        for side, runs in zip((slow, fast), zip(*pairs, strict=True), strict=True)
    ]
    print_row([title, f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})", *sides])


def cigar() -> None:
    """Whole commands, from the start of Python to its end, with all their output."""
    with tempfile.TemporaryDirectory() as folder:

        def run(*options: str) -> float:
            began = time.perf_counter()
            python("-m", "sekerka", "run", DEMOS / "cigar.toml", "--out", folder, *options)
            return time.perf_counter() - began

        one_step = [run("--overwrite", "--set", "time.end=1e-3") for _ in range(4)][1:]
        print_row(["The cigar's first step, with start-up and exit", f"{median(one_step):.2f} s"])
        seconds = run("--overwrite")
        summary = json.loads(Path(folder, "summary.json").read_text())["seconds"]
        del summary["total"]
        print_row(["The cigar, 2,000 steps, one rank", f"{seconds:.1f} s", phases(summary)])


AUTO: Side = ("auto", [], 1)
PAPER: Side = ("paper", ["solver.preset=paper"], 1)
LUMPED: Side = ("lumped", ["scheme.coupling=lumped"], 1)
MEASURES = {
    "paper_2d": lambda: compare("paper / auto, 2d level 2", 2, 2, PAPER, AUTO, 3),
    "paper_3d": lambda: compare("paper / auto, 3d level 1", 3, 1, PAPER, AUTO, 1),
    "coupling": lambda: compare("exact / lumped, 3d level 1", 3, 1, ("exact", [], 1), LUMPED, 3),
    "ranks": lambda: compare("1 / 2 ranks, 3d level 2", 3, 2, ("1", [], 1), ("2", [], 2), 1),
    "cigar": cigar,
}

if __name__ == "__main__":
    print_head(["Measure", "Result", "First side", "Second side"])
    for name in sys.argv[1:] or MEASURES:
        MEASURES[name]()
