"""When a dumbbell pinches off, on meshes that are halved in turn, and how its neck shrinks.

python benchmarks/pinch_off.py [--fine 12 24 48 96] [--tolerance 1.6] [--picture FILE]

The flow has no length of its own, so the neck's radius should end like (t* − t)^(1/3).
"""

import argparse
import logging
import tempfile
import time
from pathlib import Path

import numpy as np
import pyvista

import sekerka
from common import print_head, print_row

BOX = [[-3.2, -1.6, -1.6], [3.2, 1.6, 1.6]]
HALF_LENGTH, NECK = 2.7, 0.36


def write_dumbbell(path: Path) -> None:
    """Far finer than any run needs, so that each remeshes it to its own size."""
    x = -HALF_LENGTH * np.cos(np.linspace(0, np.pi, 201))
    radius = np.sqrt(np.maximum(1 - (x / HALF_LENGTH) ** 2, 0)) * (NECK + 0.26 * x**2)
    line = pyvista.lines_from_points(np.column_stack([x, radius, 0 * x]))
    surface = line.extrude_rotate(resolution=120, rotation_axis=(1, 0, 0), capping=False)
    surface.triangulate().clean(tolerance=1e-6).save(path)


def neck_radius(state: sekerka.State) -> float:
    """That of a disc with the area of the cross section at x = 0."""
    surface = pyvista.PolyData.from_regular_faces(state.points, state.cells)
    cut = surface.slice(normal="x", origin=(1e-9, 0, 0))
    a, b = cut.points[cut.lines.reshape(-1, 3)[:, 1:].T]
    return float(np.sqrt(np.abs(np.cross(a, b)[:, 0]).sum() / (2 * np.pi)))


def pinch(path: Path, fine: int, tolerance: float) -> tuple[sekerka.State, np.ndarray]:
    """The state just after the split, and the times and radii before it."""
    case = sekerka.Case(
        domain={"box": BOX, "fine": fine},
        interface=[{"file": str(path), "remesh": True}],
        time={"end": 1, "tolerance": tolerance / fine**2},  # an error in time of the order of h_f
    )
    necks = []
    for state in sekerka.states(case):
        if state.components > 1:
            return state, np.array(necks).T
        necks.append((state.time, neck_radius(state)))
    raise SystemExit("the dumbbell did not pinch off")


def exponent(times: np.ndarray, radii: np.ndarray, end: float, cell: float) -> str:
    """Fitted where the neck is over 3 h_f across, and below 0.7 of its first radius."""
    chosen = (radii > 1.5 * cell) & (radii < 0.7 * NECK)
    if chosen.sum() < 5:
        return ""
    slope = np.polyfit(np.log(end - times[chosen]), np.log(radii[chosen]), 1)[0]
    return f"{slope:.3f}, for radii of {radii[chosen].max():.3f} to {radii[chosen].min():.3f}"


def draw(curves: dict[int, tuple[np.ndarray, np.ndarray]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 3.6), layout="constrained")
    axes = figure.subplots()
    for fine, (left, radii) in curves.items():
        axes.loglog(left, radii, ".-", markersize=3, linewidth=0.8, label=f"fine = {fine}")
    axes.loglog(left, 1.3 * radii[0] * (left / left[0]) ** (1 / 3), "k--", label="slope 1/3")
    axes.set(xlabel="t* − t", ylabel="radius of the neck")
    axes.legend()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fine", type=int, nargs="+", default=[12, 24, 48, 96])
    parser.add_argument("--tolerance", type=float, default=1.6, help="time.tolerance × fine²")
    parser.add_argument("--picture", type=Path)
    arguments = parser.parse_args()
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    print_head(["fine", "h_f", "Vertices", "Steps", "t*", "Change", "Exponent", "CPU s"])
    curves, last = {}, np.nan
    with tempfile.TemporaryDirectory() as folder:
        write_dumbbell(path := Path(folder) / "dumbbell.ply")
        for fine in arguments.fine:
            started, cell = time.process_time(), np.ptp(BOX) / fine
            state, (times, radii) = pinch(path, fine, arguments.tolerance)
            row = [fine, f"{cell:.3g}", state.vertices, state.step, f"{state.time:.5f}"]
            row += [f"{state.time - last:+.5f}" if curves else ""]
            row += [exponent(times, radii, state.time, cell)]
            print_row([*row, f"{time.process_time() - started:.0f}"])
            curves[fine], last = (state.time - times, radii), state.time
    if arguments.picture:
        draw(curves, arguments.picture)


if __name__ == "__main__":
    main()
