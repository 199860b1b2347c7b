"""Measured microstructures, run from their images with the default mesh and steps.

    python benchmarks/microstructures.py superalloy superalloy_mask.tif [PART ...]
    python benchmarks/microstructures.py electrode electrode.tif [--ranks 2]

The parts are `default`, `one-sided`, `doubled` and `peer`, and take about five minutes together.
docs/images.md says where the two images are published. Each run's folder goes into `--out`, and
`sekerka plot` draws it.
"""

import argparse
import csv
import json
import os
import time
from collections import Counter
from pathlib import Path

import sekerka

# isort: split
import numpy as np
from scipy.fft import idctn, next_fast_len

import phase_field
from common import print_head, print_row, python
from sekerka._geometry.distance import distances
from sekerka._geometry.rays import is_inside
from sekerka._setup.resolve import resolve

# The keys beside `file`, the end time, and the share of the area that is to be lost by then.
CASES = {
    "superalloy": ('phase = "#0000ff"', 3e4, 0.3),
    "electrode": ("phase = 1\ncrop = [[100, 100, 100], [164, 164, 164]]", 25, 0.2),
}
PARTS = ("default", "one-sided", "doubled", "peer")
TIMES = (100, 300, 1000, 3000, 10_000, 30_000)
WIDTHS = (2.8, 2.0, 1.4, 1.0)  # ε, in pixels
STEPS = 600  # of the peer, between two of the times, for ε = 1; they go as 1 / ε²


def run(case: Path, name: str, loss: float, ranks: int, *settings: str) -> None:
    """Prints a row. A run that has not lost enough goes on to twice its time."""
    folder, began, cpu = case.with_name(f"{case.stem}_{name}"), time.perf_counter(), os.times()
    flags = [part for setting in settings for part in ("--set", setting)]
    python("-m", "sekerka", "run", case, "--out", folder, "--overwrite", *flags, ranks=ranks)
    while (history := read_history(folder))["area"][-1] > (1 - loss) * history["area"][0]:
        later = f"time.end={2 * history['time'][-1]}"
        python("-m", "sekerka", "resume", folder, "--set", later, ranks=ranks)
    summary = json.loads((folder / "summary.json").read_text())
    with (folder / "events.csv").open() as file:
        events = Counter(row["kind"] for row in csv.DictReader(file))
    left = history["area"] / history["area"][0]
    reached = history[np.argmax(left <= 1 - loss)]
    print_row(
        [
            name,
            summary["case"]["domain"]["fine"],
            f"{1 - left[-1]:.1%} by t = {summary['time']:g}, step {summary['step']}",
            f"t = {reached['time']:.3g}, step {reached['step']:.0f}",
            f"{time.perf_counter() - began:.0f}",
            f"{sum(os.times()[2:4]) - sum(cpu[2:4]):.0f}",
            f"{summary['peak_memory_bytes'] / 1e9:.2f}",
            f"{np.abs(history['volume_loss']).max():.0e}",
            ", ".join(f"{count} {kind}" for kind, count in events.most_common()),
        ]
    )


def read_history(folder: Path) -> np.ndarray:
    return np.genfromtxt(folder / "history.csv", delimiter=",", names=True)


def peer_lengths(case: Path, width: float) -> list[float]:
    """By Cahn-Hilliard, from the same smooth outline. See phase_field.py."""
    problem = resolve(sekerka.Case.from_file(case))
    front, side = problem.front, problem.domain.size
    cells = next_fast_len(round(side / width), real=True)
    points = side * (np.indices((cells, cells)).reshape(2, -1).T + 0.5) / cells
    depth = np.where(is_inside(front, points), 1, -1) * distances(front, points, 12 * width)[0]
    potential = phase_field.SIGMA * front.area / (4 * front.volume)
    field = np.tanh(depth / (np.sqrt(2) * width)) + width * potential / 2
    field, lengths = field.reshape(cells, cells).astype(np.float32), []
    for span in np.diff(TIMES, prepend=0):
        coefficients = phase_field.evolve(field, width, round(STEPS / width**2), side, span)
        lengths.append(phase_field.length(coefficients, side))
        field = idctn(coefficients)
    return lengths


def compare(case: Path, with_peer: bool) -> None:
    """With the runs that are in the folder, be they from an earlier call."""
    folders = {name: case.with_name(f"{case.stem}_{name}") for name in ("default", "doubled")}
    runs = {name: read_history(folder) for name, folder in folders.items() if folder.is_dir()}
    print_head(["Length at the time", *map(str, TIMES)])
    for name, history in runs.items():
        print_row([name, *(f"{x:.0f}" for x in np.interp(TIMES, history["time"], history["area"]))])
    for width in WIDTHS if with_peer else ():
        print_row([f"Cahn–Hilliard, ε = {width}", *(f"{x:.0f}" for x in peer_lengths(case, width))])
    if len(runs) == 2:
        times = np.union1d(*(history["time"] for history in runs.values()))
        coarse, fine = (np.interp(times, h["time"], h["area"]) for h in runs.values())
        changes = np.abs(coarse / fine - 1)
        print(f"\nDoubling moves the length by up to {changes.max():.2%}", end="")
        print(f", at t = {times[changes.argmax()]:.4g}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("name", choices=CASES)
    parser.add_argument("image", type=Path)
    parser.add_argument("parts", nargs="*", choices=PARTS, metavar="PART")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results"))
    options = parser.parse_args()
    keys, end, loss = CASES[options.name]
    parts = options.parts or (PARTS if options.name == "superalloy" else PARTS[:1])
    options.out.mkdir(parents=True, exist_ok=True)
    case, file = options.out / f"{options.name}.toml", json.dumps(str(options.image.absolute()))
    case.write_text(f"[[interface]]\nfile = {file}\n{keys}\n\n[time]\nend = {end}\n")

    head = ["Run", "N_f", "Area lost", f"{loss:.0%} lost at", "Seconds", "CPU seconds", "GB"]
    print_head([*head, "Volume error", "Events"])
    if "default" in parts:
        run(case, "default", loss, options.ranks)
    if "one-sided" in parts:
        run(case, "one-sided", loss, options.ranks, "material.conductivity_inside=0")
    if "doubled" in parts:
        fine = resolve(sekerka.Case.from_file(case)).method.fine
        run(case, "doubled", loss, options.ranks, f"domain.fine={2 * fine}")
    if options.name == "superalloy":
        compare(case, "peer" in parts)


if __name__ == "__main__":
    main()
