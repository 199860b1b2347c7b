"""Run shapes from files with the defaults, until the energy has fallen by a fifth or they rest.

python benchmarks/relax_files.py FILE...

A shape counts as at rest once its energy is within 1% of the least that its volume allows.
"""

import logging
import sys
from collections import Counter
from pathlib import Path

from sekerka import Case, State

# isort: split
import numpy as np

from common import print_head, print_row
from sekerka._run.stack import load_stack
from survival import COLUMNS, print_totals, survive


def has_relaxed(first: State, state: State) -> bool:
    dim = state.points.shape[1]
    ball = dim * (np.pi if dim == 2 else 4 * np.pi / 3) ** (1 / dim) * state.volume ** (1 - 1 / dim)
    return state.step >= 5 and state.energy < max(0.8 * first.energy, 1.01 * ball)


if __name__ == "__main__":
    load_stack(None)
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    print_head(["File", *COLUMNS])
    survivors, totals = 0, Counter[str]()
    for name in sys.argv[1:]:
        case = Case(interface=[{"file": name}], time={"end": 1e9})
        row, has_survived, counts = survive(case, has_relaxed)
        print_row([Path(name).name, *row])
        survivors, totals = survivors + has_survived, totals + counts
    print_totals(survivors, len(sys.argv) - 1, totals)
