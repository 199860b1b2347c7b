"""Seeded random cases, each of which must reach its end with the volume exact.

python benchmarks/survival.py 2 0-99     the dimension, and seeds such as 0-19 or 3,7,40-49

A case is a level set of smoothed noise, and its mesh and steps are the defaults. A third are
anisotropic, a quarter are of order 2, a quarter grow from a held wall, and an eighth melt.

The default mesh resolves nearly every gap and neck, so few level sets would meet with a cut soon.
A seed therefore draws fields until the level is near a saddle and the default mesh is a small one.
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
from typing import Any

import numpy as np
from mpi4py import MPI

from common import print_head, print_row
from level_sets import is_near_a_saddle, noise, write_level_set
from sekerka import Case, Event, SekerkaError, State
from sekerka._run.stack import load_stack
from sekerka._setup.resolve import resolve

SMALL_MESH = {2: 128, 3: 32}
WAVELENGTH = {2: 1.5, 3: 4.0}
REACH = {2: 1.5, 3: 2.2}
NEAR_A_SADDLE = {2: 0.1, 3: 0.1}  # in standard deviations of the field
END = {2: 0.005, 3: 0.025}
DRIVE, END_IF_DRIVEN = {2: 60, 3: 20}, {2: 0.02, 3: 0.04}


def random_case(dim: int, seed: int, folder: Path) -> Case:
    rng = np.random.default_rng([dim, seed])
    path = folder / ("shape.csv" if dim == 2 else "shape.ply")
    tables: dict[str, Any] = {
        "domain": {"box": [[-4] * dim, [4] * dim]},
        "interface": [{"file": str(path)}],
        "time": {"end": END[dim]},
    }
    if seed % 3 == 1:
        axes, flatness = np.linalg.qr(rng.normal(size=(dim, dim))).Q, rng.uniform(0.1, 0.5)
        matrices = [flatness**2 * np.eye(dim) + (1 - flatness**2) * np.outer(a, a) for a in axes]
        tables["anisotropy"] = {"matrices": (np.array(matrices) / dim).tolist()}
    if seed % 4 == 2:
        tables["scheme"] = {"order": 2}
    if seed % 8 in (3, 5, 6):
        # Kinetics let the drive reach into gaps, which diffusion alone would leave open.
        value = (1 if seed % 8 == 5 else -1) * DRIVE[dim] * rng.uniform(1, 1.5)
        tables |= {"boundary": {"value": value}, "material": {"kinetic": 5.0}}
        tables["time"] = {"end": END_IF_DRIVEN[dim]}
    case = Case.from_dict(tables)
    while True:
        field = noise(rng, dim, WAVELENGTH[dim], rng.uniform(0.35, 0.6), REACH[dim])
        if is_near_a_saddle(field, NEAR_A_SADDLE[dim], growing=seed % 8 in (3, 6)):
            write_level_set(path, field)
            if resolve(case).case.domain.fine <= SMALL_MESH[dim]:
                return case


def traits(case: Case) -> str:
    found = {
        "anisotropic": case.anisotropy is not None,
        "order 2": case.scheme.order == 2,
        "growing": case.boundary is not None and case.boundary.value < 0,
        "melting": case.boundary is not None and case.boundary.value > 0,
    }
    return ", ".join(name for name, has_it in found.items() if has_it)


def undoes(event: Event, earlier: Event, cell_size: float) -> bool:
    """Whether it is a cut of the opposite kind in the same place."""
    joins = {"merge": True, "genus+": True, "split": False, "genus-": False}
    is_opposite = {joins.get(event.kind), joins.get(earlier.kind)} == {True, False}
    # The events of a single cut have the very same place.
    return is_opposite and 0 < math.dist(event.place, earlier.place) < cell_size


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
    with Simulation(resolve(case), MPI.COMM_WORLD) as simulation:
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
                    recent[-1].append(event)
                drift = max(drift, 0.0 if case.boundary else abs(state.volume_loss))
                if simulation.finished or is_done(first, state):
                    break
                state = simulation.advance()
        except SekerkaError as error:
            outcome = str(error)
        seconds = Counter({"surgery": simulation.seconds["surgery"]})
        seconds["all"] = sum(simulation.seconds.values())
    outcome = "volume lost" if drift > 1e-12 else outcome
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
    arguments = parser.parse_args()
    load_stack(None)
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    print_head(["Seed", "Traits", *COLUMNS])
    survivors, totals = 0, Counter[str]()
    for seed in arguments.seeds:
        with tempfile.TemporaryDirectory() as folder:
            case = random_case(arguments.dim, seed, Path(folder))
            row, has_survived, counts = survive(case)
        print_row([seed, traits(case), *row])
        survivors, totals = survivors + has_survived, totals + counts
    print_totals(survivors, len(arguments.seeds), totals)
    raise SystemExit(survivors < len(arguments.seeds))


if __name__ == "__main__":
    main()
