"""Seeded random cases, each of which must reach its end with the volume, or the enthalpy, exact.

python benchmarks/survival.py 2 0-99     the dimension, and seeds such as 0-19 or 3,7,40-49
python benchmarks/survival.py 2 0-99 --fill [--default-mesh]
python benchmarks/survival.py 3 0-19 --pores
python benchmarks/survival.py 2 0-39 --heat
python benchmarks/survival.py 3 0-19 --periodic    or --surface, or --scaffold

`random_cases.py` says what the cases are.
"""

import argparse
import logging
import math
import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable
from itertools import chain
from pathlib import Path

from sekerka import Case, Event, SekerkaError, State

# isort: split
from mpi4py import MPI

from common import print_head, print_row
from random_cases import (
    filling_case,
    freezing_case,
    held_value,
    is_at_held_side,
    porous_case,
    random_case,
    three_phase_case,
    traits,
    wrapped_case,
)
from sekerka._run.stack import load_stack
from sekerka._setup.resolve import resolve


def undoes(event: Event, earlier: Event, cell_size: float) -> bool:
    """Whether it is a cut of the opposite kind in the same place."""
    joins = {"merge": True, "genus+": True, "split": False, "genus-": False}
    if {event.kind, earlier.kind} == {"land", "leave"}:
        return math.dist(event.place, earlier.place) < cell_size
    is_opposite = {joins.get(event.kind), joins.get(earlier.kind)} == {True, False}
    # The events of a single cut have the very same place.
    return is_opposite and 0 < math.dist(event.place, earlier.place) < cell_size


def repeats(event: Event, earlier: Event) -> bool:
    return event.kind == earlier.kind not in ("remesh", "coarsen") and event.place == earlier.place


def survive(
    case: Case, is_done: Callable[[State, State], bool] = lambda first, last: False
) -> tuple[list[object], bool, Counter[str]]:
    """Run to the end, or until the states say that it `is_done`. Gives a row of the table.

    The volume is checked here only within an insulated wall. With a held one, the run itself checks
    that each step changes it by what the vertices sweep, and each surgery by nothing.
    """
    from sekerka._simulation.loop import Simulation

    kinds: Counter[str] = Counter()
    started, drift, outcome = time.process_time(), 0.0, "ok"
    with Simulation(problem := resolve(case), MPI.COMM_WORLD) as simulation:
        first = state = simulation.state
        recent: deque[list[Event]] = deque(maxlen=10)
        try:
            while True:
                when = "" if state.step else " at the start"
                kinds.update(event.kind + when for event in state.events)
                recent.append([])
                for event in state.events:
                    if any(undoes(event, e, simulation.cell_size) for e in chain(*recent)):
                        kinds["undone"] += 1
                    if sum(repeats(event, e) for e in chain(*recent)) >= 5:
                        kinds["repeated"] += 1
                    recent[-1].append(event)
                lost = state.enthalpy / first.enthalpy - 1 if case.initial else state.volume_loss
                drift = max(drift, 0.0 if held_value(case) else abs(lost))
                if simulation.finished or is_done(first, state):
                    break
                state = simulation.advance()
        except SekerkaError as error:
            outcome = str(error)
        seconds = Counter({"surgery": simulation.seconds["surgery"]})
        seconds["all"] = sum(simulation.seconds.values())
    # The one known cause, of which `check` warns: see the limits in docs/walls.md.
    if kinds["repeated"] and not any("would stick" in warning for warning in problem.warnings):
        outcome = "cut in one place, step after step"
    outcome = "volume lost" if drift > (1e-6 if case.scaffold else 1e-12) else outcome
    row = [
        state.step,
        f"{state.energy / first.energy:.3f}",
        ", ".join(f"{count} {kind}" for kind, count in sorted(kinds.items())),
        f"{drift:.0e}",
        f"{time.process_time() - started:.1f}",
        f"{seconds['surgery'] / seconds['all']:.0%}",
        outcome,
    ]
    return row, outcome == "ok", kinds + seconds


COLUMNS = ["Steps", "Energy left", "Events", "Volume drift", "CPU s", "Surgery", "Outcome"]


def print_totals(survivors: int, count: int, totals: Counter[str]) -> None:
    share = totals.pop("surgery") / totals.pop("all")
    print(f"\n{survivors} of {count} reached their end. Surgery took {share:.1%} of the time.")
    print("Events:", ", ".join(f"{count} {kind}" for kind, count in sorted(totals.items())))


def seed_list(text: str) -> list[int]:
    ranges = [[int(end) for end in part.split("-")] for part in text.split(",")]
    return [seed for ends in ranges for seed in range(ends[0], ends[-1] + 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dim", type=int, choices=(2, 3))
    parser.add_argument("seeds", type=seed_list)
    parser.add_argument("--fill", action="store_true")
    parser.add_argument("--default-mesh", action="store_true")
    parser.add_argument("--pores", action="store_true")
    parser.add_argument("--heat", action="store_true")
    parser.add_argument("--periodic", action="store_true")
    parser.add_argument("--surface", action="store_true")
    parser.add_argument("--scaffold", action="store_true")
    arguments = parser.parse_args()
    load_stack(None)
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    print_head(["Seed", "Traits", *COLUMNS])
    survivors, totals = 0, Counter[str]()
    for seed in arguments.seeds:
        with tempfile.TemporaryDirectory() as folder:
            where = arguments.dim, seed, Path(folder)
            if arguments.pores:
                case = porous_case(*where[1:])
            elif arguments.periodic or arguments.surface:
                case = wrapped_case(*where, arguments.surface)
            elif arguments.scaffold:
                case = three_phase_case(*where)
            elif arguments.heat:
                case = freezing_case(*where[:2])
            elif arguments.fill:
                case = filling_case(*where, arguments.default_mesh)
            else:
                case = random_case(*where)
            row, has_survived, counts = survive(
                case, lambda _, last, case=case: arguments.fill and is_at_held_side(case, last)
            )
        print_row([seed, traits(case), *row])
        survivors, totals = survivors + has_survived, totals + counts
    print_totals(survivors, len(arguments.seeds), totals)
    raise SystemExit(survivors < len(arguments.seeds))


if __name__ == "__main__":
    main()
