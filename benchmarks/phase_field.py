"""The 30 particles by a Cahn-Hilliard model, and by Sekerka: error against time, with a plot.

    python benchmarks/phase_field.py [--cpu] [--out results]      about five minutes
    python benchmarks/phase_field.py --tune WIDTH                 tries grids and steps for one ε

The model is ∂c/∂t = M Δμ with μ = (c³ − c)/ε − ε Δc. As ε → 0, μ tends to −σ u / 2 for the surface
tension σ = 2√2/3, and M = 4/σ gives our problem. The solver is cosine spectral, which suits the
insulated box, in single precision, with stabilised semi-implicit steps of second order. The field
starts with the mean potential in it, or the bulk phases would swallow a tenth of the particles.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import sekerka

# isort: split
import numpy as np
from contourpy import contour_generator
from matplotlib.figure import Figure
from scipy.fft import dctn, idctn, next_fast_len

from common import LENGTH_OF_30, one_run, particles, print_head, print_row, save

SIGMA, SIDE, END = 2 * np.sqrt(2) / 3, 8.0, 0.12
STABILISER = 1.5  # in 1 / ε: about the least for which long steps are stable
# ε, with the coarsest cell (in ε) and the fewest steps that add little to the model's own error.
TUNED = ((0.056, 1.0, 500), (0.04, 1.0, 1000), (0.028, 1.0, 2000), (0.02, 1.0, 4000))
OURS = {1: (96, 128, 192), 2: (96, 128, 192)}


def first_field(cells: int, width: float) -> np.ndarray:
    front = next(sekerka.states(sekerka.Case.from_dict(particles(30))))._front
    x = SIDE * ((np.arange(cells) + 0.5) / cells - 0.5)
    depth = np.full((cells, cells), -np.inf)
    for (a, b), radius in zip(front.centroids, front.radii, strict=True):
        depth = np.maximum(depth, radius - np.hypot(x[:, None] - a, x - b))
    potential = SIGMA / (2 * front.radii.mean())
    return (np.tanh(depth / (np.sqrt(2) * width)) + width * potential / 2).astype(np.float32)


def evolve(
    field: np.ndarray, width: float, steps: int, side: float = SIDE, end: float = END
) -> np.ndarray:
    """BDF2, with the well's force extrapolated and damped. Gives the last cosine coefficients."""
    waves = (np.pi * np.arange(len(field)) / side) ** 2
    squares = waves[:, None] + waves
    rates = end / steps * 4 / SIGMA * squares
    divisor = 1.5 + rates * (STABILISER / width + width * squares)
    on_now, on_last, on_force = (
        (factor / divisor).astype(np.float32) for factor in (2.0, -0.5, -rates / width)
    )
    now = last = dctn(field)
    last_force = None
    for _ in range(steps):
        force = field * field
        force -= np.float32(1 + STABILISER)
        force *= field
        ahead = force.copy() if last_force is None else 2 * force - last_force
        new = dctn(ahead, overwrite_x=True)
        new *= on_force
        new += on_now * now
        new += on_last * last
        last, now, last_force, field = now, new, force, idctn(new)
    return now


def length(coefficients: np.ndarray, side: float = SIDE) -> float:
    """Of the line c = 0, on a grid that is three times as fine."""
    cells = 3 * len(coefficients)
    lines = contour_generator(z=idctn(coefficients, s=(cells, cells))).lines(0.0)
    return side / cells * sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines)


def peer(width: float, cell: float, steps: int, clock: Callable[[], float]) -> tuple[float, float]:
    field = first_field(next_fast_len(round(SIDE / (cell * width)), real=True), width)
    began = clock()
    coefficients = evolve(field, width, steps)
    seconds = clock() - began
    return show(f"Cahn–Hilliard, ε = {width}, {len(field)}²", steps, seconds, length(coefficients))


def show(name: str, steps: int, seconds: float, last: float) -> tuple[float, float]:
    print_row([name, steps, f"{seconds:.3g}", f"{last:.3f}", f"{last / LENGTH_OF_30 - 1:+.2%}"])
    return seconds, abs(last / LENGTH_OF_30 - 1)


def plot(curves: dict[str, list[tuple[float, float]]], path: Path) -> None:
    figure = Figure(figsize=(5.6, 4.2), layout="constrained")
    axes = figure.subplots()
    for (name, points), marker in zip(curves.items(), "os^", strict=True):
        seconds, errors = np.array(points).T
        axes.loglog(seconds, 100 * errors, marker=marker, label=name)
    axes.axhspan(0, 100 * 0.01 / LENGTH_OF_30, color="0.9", label="within the reference's error")
    axes.set(xlabel="time (s)", ylabel="error in the last length (%)", title="The 30 particles")
    save(figure, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cpu", action="store_true", help="count processor time")
    parser.add_argument("--tune", type=float, metavar="WIDTH")
    parser.add_argument("--out", type=Path, default=Path("results"))
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    print_head(["Solver", "Steps", "Seconds", "Last length", "Error"])
    if width := options.tune:
        for cell, steps in ((0.8, 4), (1, 4), (1.25, 4), (1.5, 4), (1, 2), (1, 1), (1, 0.5)):
            peer(width, cell, round(steps * 1.6 / width**2), clock)
        return
    curves = {}
    for order, fines in OURS.items():
        name = f"Sekerka, order {order}"
        curves[name] = []
        for fine in fines:
            run = one_run(particles(30, fine=fine) | {"scheme": {"order": order}})
            seconds = run["cpu" if options.cpu else "seconds"]
            curves[name].append(show(f"{name}, N_f = {fine}", run["steps"], seconds, run["area"]))
    curves["Cahn–Hilliard, spectral"] = [peer(*settings, clock) for settings in TUNED]
    plot(curves, options.out / "phase_field.png")


if __name__ == "__main__":
    main()
