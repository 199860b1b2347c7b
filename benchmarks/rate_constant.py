"""K in ⟨R⟩³ = ⟨R₀⟩³ + K t against the volume fraction, in a periodic box, with α = c = λ = 1.

    python benchmarks/rate_constant.py DIM COUNT FRACTION... [--seeds 1-4] [--finer 1.5] [--sources]

Radii start from the LSW distribution. K is fitted late, once that has had time to widen.
`--finer` runs the first seed again with cells so many times smaller and a quarter of the tolerance.
`--sources` takes point sources in place of the solver, which are good up to a fraction of about 1%.
"""

import argparse
import logging
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import sekerka
from common import print_head, print_row
from sekerka._setup.resolve import resolve
from sekerka._shapes.volumes import UNIT_BALL
from sekerka._verification.point_sources import ripen
from survival import seed_list

FIRST, LAST = 0.5, 0.15  # the shares of the particles that are left as the fit begins and ends
LONG = {2: 100.0, 3: 8.0}  # a time by which fewer are left, if the radii start at about 1

type Course = Iterator[tuple[float, np.ndarray]]  # times and radii


def particles(dim: int, count: int, fraction: float, seed: int) -> dict[str, Any]:
    side = (count * UNIT_BALL[dim] / fraction) ** (1 / dim)
    entry = {"shape": "random_particles", "count": count, "fraction": fraction, "seed": seed}
    return {
        "domain": {"box": [[0] * dim, [side] * dim], "periodic": True},
        "interface": [entry | {"distribution": "lsw"}],
        "time": {"end": LONG[dim]},
    }


def solved(tables: dict[str, Any], finer: float | None = None) -> Course:
    if finer:
        problem = resolve(sekerka.Case.from_dict(tables))
        tables["domain"]["fine"] = 8 * round(finer * problem.method.fine / 8)
        tables["time"] |= {"tolerance": problem.schedule.tolerance / 4, "measure": "typical"}
    for state in sekerka.states(sekerka.Case.from_dict(tables)):
        yield state.time, state._front.volume_radii


def sources(tables: dict[str, Any]) -> Course:
    front = resolve(sekerka.Case.from_dict(tables, ["domain.fine=32"])).front
    given = front.centroids, front.volume_radii, front.bounds
    history = ripen(*given, LONG[front.dim], periodic=True)
    return ((now, history.at(now)) for now in history.times[:-1])


def rate(course: Course, count: int) -> float:
    rows = []
    for now, radii in course:
        rows.append((now, len(radii) / count, radii.mean() ** 3))
        if len(radii) <= LAST * count:
            break
    times, shares, cubes = np.transpose(rows)
    evenly = np.linspace(times[shares > FIRST][-1], times[-1], 200)
    return float(np.polyfit(evenly, np.interp(evenly, times, cubes), 1)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dim", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("fractions", type=float, nargs="+")
    parser.add_argument("--seeds", type=seed_list, default=[1, 2, 3, 4])
    parser.add_argument("--finer", type=float)
    parser.add_argument("--sources", action="store_true")
    options = parser.parse_args()
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    print_head(["Fraction", "K", "Its error", "Scatter", "Each seed", "Finer", "CPU s a seed"])
    for fraction in options.fractions:
        given, began = (options.dim, options.count, fraction), time.process_time()
        method = sources if options.sources else solved
        rates = [rate(method(particles(*given, seed)), options.count) for seed in options.seeds]
        cost, scatter = (time.process_time() - began) / len(rates), np.std(rates, ddof=1)
        row = [f"{x:.3f}" for x in (np.mean(rates), scatter / len(rates) ** 0.5, scatter)]
        row += [" ".join(f"{x:.3f}" for x in rates), "", f"{cost:.0f}"]
        if options.finer:
            finer = rate(solved(particles(*given, options.seeds[0]), options.finer), options.count)
            row[-2] = f"{finer / rates[0] - 1:+.1%}"
        print_row([f"{fraction:.3%}", *row])


if __name__ == "__main__":
    main()
