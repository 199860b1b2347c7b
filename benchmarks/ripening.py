"""Counts, radii, rates and lifetimes of random particles with the defaults, until half are gone.

    python benchmarks/ripening.py DIM COUNT FRACTION [--seeds 1-4] [--finer 2] [--set KEY=VALUE]

The reference is point sources, which are good up to a fraction of about 1%. With `--finer`, it is a
run whose cells are so many times smaller, with an eighth of the tolerance. Seeds are pooled.
"""

import argparse
import logging
import time
from functools import cache
from typing import NamedTuple

import numpy as np

import sekerka
from common import print_head, print_row
from sekerka._setup.resolve import resolve
from sekerka._shapes.volumes import UNIT_BALL
from sekerka._verification.point_sources import ripen

# Of these times, the rate is fitted to all but the first quarter. Counts are compared in the last.
TIMES, QUARTER = 80, 20


class Outcome(NamedTuple):
    radii: list[np.ndarray]
    lifetimes: np.ndarray
    mergers: int = 0
    cost: str = ""


def run(case: sekerka.Case, times: np.ndarray) -> Outcome:
    """Radii between two steps are interpolated, so that steps stay as they are by default."""
    began, rows, mergers, unknowns = time.process_time(), [], 0, 0
    lifetimes = np.full(case.interface[0].count, np.inf)
    for state in sekerka.states(case):
        cubes = np.bincount(state._front.identities, state._front.volume_radii**3, len(lifetimes))
        rows.append((state.time, cubes[: len(lifetimes)]))
        mergers += sum(event.kind == "merge" for event in state.events)
        for event in state.events:
            for label in set(event.before) - set(event.after):
                lifetimes[label % len(lifetimes)] = event.time
        unknowns = max(unknowns, state.bulk_dofs)
    steps, cubes = map(np.array, zip(*rows, strict=True))
    radii = []
    for now in times:
        own = []
        for k in np.flatnonzero(lifetimes > now):
            is_there = steps < lifetimes[k]
            ends = np.append(steps[is_there], min(lifetimes[k], 1e300))
            own.append(np.interp(now, ends, np.append(cubes[is_there, k], 0)))
        radii.append(np.cbrt(own))
    cost = f"{unknowns:,} unknowns, {state.step} steps, {time.process_time() - began:.0f} s"
    return Outcome(radii, lifetimes, mergers, cost)


def figures(outcomes: list[Outcome], times: np.ndarray) -> np.ndarray:
    pooled = [np.concatenate(each) for each in zip(*(one.radii for one in outcomes), strict=True)]
    means, counts = np.array([[r.mean(), len(r)] for r in pooled]).T
    small = np.mean([np.mean(r < r.mean() / 2) for r in pooled[QUARTER:]])
    rate = np.polyfit(times[QUARTER:], means[QUARTER:] ** 3, 1)[0]
    return np.array([counts[-QUARTER:].mean(), means[-QUARTER:].mean(), rate, small])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, kind in (("dim", int), ("count", int), ("fraction", float)):
        parser.add_argument(name, type=kind)
    parser.add_argument("--seeds", default="1")
    parser.add_argument("--finer", type=float)
    parser.add_argument("--set", action="append", default=[])
    options = parser.parse_args()
    logging.getLogger("sekerka").setLevel(logging.WARNING)
    dim, seeds = options.dim, [int(seed) for seed in options.seeds.split("-")]
    side = (options.count * UNIT_BALL[dim] / options.fraction) ** (1 / dim)  # so radii are about 1
    entry = {"shape": "random_particles", "count": options.count, "fraction": options.fraction}
    ours, theirs = [], []
    for seed in range(seeds[0], seeds[-1] + 1):
        tables = {"domain": {"box": [[0] * dim, [side] * dim]}, "time": {"end": 1}}
        tables["interface"] = [entry | {"seed": seed}]
        problem = resolve(sekerka.Case.from_dict(tables, options.set))
        front, kinetic = problem.front, problem.constants.kinetic
        given = front.centroids, front.volume_radii, problem.domain.bounds
        times = np.linspace(0, half_life(dim, options.fraction, kinetic), TIMES + 1)[1:]
        tables["time"]["end"] = float(times[-1])
        ours.append(run(sekerka.Case.from_dict(tables, options.set), times))
        print(f"Seed {seed}: fine = {problem.method.fine}, {ours[-1].cost}", flush=True)
        if options.finer:
            fine = 8 * round(options.finer * problem.method.fine / 8)
            tables["domain"]["fine"] = fine
            tables["time"] |= {"tolerance": problem.schedule.tolerance / 8, "measure": "typical"}
            theirs.append(run(sekerka.Case.from_dict(tables, options.set), times))
        else:
            exact = ripen(*given, 1.2 * times[-1], kinetic, 4000 if options.count < 300 else 400)
            theirs.append(Outcome([exact.at(now) for now in times], exact.lifetimes))
    report(ours, theirs, times)


@cache
def half_life(dim: int, fraction: float, kinetic: float) -> float:
    """Of 200 point sources."""
    side = (200 * UNIT_BALL[dim] / fraction) ** (1 / dim)
    case = sekerka.Case(
        domain={"box": [[0] * dim, [side] * dim], "fine": 32},
        interface={"shape": "random_particles", "count": 200, "fraction": fraction},
        time={"end": 1},
    )
    problem = resolve(case)
    given = problem.front.centroids, problem.front.volume_radii, problem.domain.bounds
    return float(np.median(ripen(*given, 12 * (1 + kinetic), kinetic, 240).lifetimes))


def report(ours: list[Outcome], theirs: list[Outcome], times: np.ndarray) -> None:
    got, true = figures(ours, times), figures(theirs, times)
    lives = np.array([np.concatenate([one.lifetimes for one in each]) for each in (ours, theirs)])
    lives = lives[:, (lives[1] < 0.9 * times[-1]) & np.isfinite(lives[0])]
    late = lives[0] / lives[1] - 1
    print_head(["Count", "Mean radius", "Rate", "Small", "Lifetimes: mean, size", "Mergers"])
    print_row(
        [
            *(f"{error:+.1%}" for error in got[:3] / true[:3] - 1),
            f"{got[3]:.1%} ({true[3]:.1%})",
            f"{late.mean():+.1%}, {abs(late).mean():.1%}",
            f"{sum(one.mergers for one in ours)} ({sum(one.mergers for one in theirs)})",
        ]
    )


if __name__ == "__main__":
    main()
