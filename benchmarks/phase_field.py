"""Error against time, for Sekerka and for the Cahn-Hilliard model of `cahn_hilliard.py`.

    python benchmarks/phase_field.py [particles] [sponge] [superalloy] --images FOLDER [--cpu]
    python benchmarks/phase_field.py sponge --tune WIDTH     tries grids and steps for one ε

All three take about a quarter of an hour, and are plotted side by side. Sekerka's time counts from
the case file to the results on disk. The peer's counts its steps alone, from a field that is ready.
"""

import argparse
import logging
import time
from pathlib import Path
from typing import NamedTuple

import sekerka

# isort: split
import numpy as np
from matplotlib.figure import Figure

import cahn_hilliard
import samples
from common import LENGTH_OF_30, one_run, particles, print_head, print_row, save
from samples import TIMES, Tables, converged, largest, lengths

type Curves = dict[str, list[tuple[float, float]]]


class Race(NamedTuple):
    """`right` are the areas at the `times`, and `fines` our meshes. The peer has `widths` ε, each
    with the fewest steps from one time to the next that add little to the model's own error."""

    title: str
    case: Tables
    lower: float
    side: float
    times: tuple[float, ...]
    right: np.ndarray
    fines: tuple[int, ...]
    widths: dict[float, int]


def race(name: str, options: argparse.Namespace) -> Race:
    if name == "particles":
        widths = {0.056: 500, 0.04: 1000, 0.028: 2000, 0.02: 4000}
        right, fines = np.array([LENGTH_OF_30]), (64, 96, 128, 192, 256)
        return Race("The 30 particles", particles(30), -4, 8, (0.12,), right, fines, widths)
    if name == "sponge":
        case, widths = samples.sponge(options), {2 / 3: 72, 1 / 2: 169, 1 / 3: 569, 1 / 4: 1348}
        right = np.array([converged(case, 48, 32, options.out)["area"]])
        return Race("The sponge", case, 0, 32, (40,), right, (12, 16, 24, 32), widths)
    case, widths = samples.superalloy(options), {2.0: 150, 1.4: 306, 1.0: 600, 0.7: 1224}
    right = lengths(converged(case, 512, 512, options.out))
    return Race("The superalloy", case, 0, 512, TIMES, right, (128, 192, 256, 384), widths)


def ours(race: Race, fine: int, options: argparse.Namespace) -> tuple[float, float]:
    run = one_run(race.case | {"domain": race.case.get("domain", {}) | {"fine": fine}})
    areas = np.interp(race.times, run["times"], run["areas"])
    return show(race, f"Sekerka, N_f = {fine}", run["steps"], samples.seconds(run, options), areas)


def peer(
    race: Race, width: float, steps: int, options: argparse.Namespace, cell: float = 1.0
) -> tuple[float, float]:
    """It starts from the interface of our finest mesh."""
    case = race.case | {"domain": race.case.get("domain", {}) | {"fine": race.fines[-1]}}
    start = next(sekerka.states(sekerka.Case.from_dict(case)))
    field = cahn_hilliard.first_field(start, race.lower, race.side, width, cell)
    clock, seconds, areas = time.process_time if options.cpu else time.perf_counter, 0.0, []
    for span in np.diff(race.times, prepend=0):
        began = clock()
        field = cahn_hilliard.evolve(field, width, steps, race.side, span)
        seconds += clock() - began
        areas.append(cahn_hilliard.area(field, race.side))
    name = f"Cahn–Hilliard, ε = {width:.3g}, {len(field)} cells a side"
    return show(race, name, steps * len(areas), seconds, np.array(areas))


def show(race: Race, name: str, steps: int, seconds: float, areas: np.ndarray):
    error = largest(areas / race.right - 1)
    print_row([race.title, name, steps, f"{seconds:.3g}", f"{areas[-1]:.5g}", f"{error:+.2%}"])
    return seconds, abs(error)


def plot(results: dict[str, Curves], path: Path) -> None:
    figure = Figure(figsize=(3.4 * len(results), 3.6), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True, squeeze=False)[0]
    for axes, (title, curves) in zip(panels, results.items(), strict=True):
        for (name, points), marker in zip(curves.items(), "os", strict=True):
            seconds, errors = np.array(points).T
            label = name if axes is panels[0] else None
            axes.loglog(seconds, 100 * errors, marker=marker, label=label)
        axes.axhline(1, color="0.5", linewidth=0.8)
        axes.set(xlabel="time (s)", title=title)
        axes.grid(alpha=0.3)
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    panels[0].set_ylabel("error in the length or area (%)")
    save(figure, path)


def main() -> None:
    names = ("particles", "sponge", "superalloy")
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("races", nargs="*", choices=names)
    parser.add_argument("--tune", type=float, metavar="WIDTH")
    samples.add_options(parser)
    options, results = parser.parse_args(), {}
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    print_head(["Case", "Solver", "Steps", "Seconds", "Last length or area", "Largest error"])
    for one in (race(name, options) for name in options.races or names):
        if options.tune:
            steps = one.widths[min(one.widths, key=lambda width: abs(width - options.tune))]
            for cell, factor in ((0.8, 4), (1, 4), (1.25, 4), (1, 1), (1, 0.5)):
                peer(one, options.tune, round(factor * steps), options, cell)
            continue
        results[one.title] = {
            "Sekerka": [ours(one, fine, options) for fine in one.fines],
            "Cahn–Hilliard, spectral": [peer(one, *pair, options) for pair in one.widths.items()],
        }
    if results:
        plot(results, options.out / "phase_field.png")


if __name__ == "__main__":
    main()
