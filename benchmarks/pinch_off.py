"""When a dumbbell pinches off, on meshes that are halved in turn, and how its neck shrinks.

python benchmarks/pinch_off.py [--levels 4] [--tolerance 1e-3] [--order 2] [--picture FILE]

An eighth of it runs between three mirrors. The interface is halved with the bulk mesh. All levels
have the same tolerance, so they share their error in time, and the changes are those of space.
The flow has no length of its own, so the neck's radius should end like (t* − t)^(1/3).
"""

import argparse
import logging
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import sekerka

# isort: split
import numpy as np
import pyvista
from scipy.spatial import KDTree

from common import print_head, print_row

BOX, COARSEST = [[0, 0, 0], [3.2, 1.6, 1.6]], 12
HALF_LENGTH, NECK = 2.7, 0.36
EDGE = 0.22  # of the coarsest interface


def profile() -> np.ndarray:
    """x and the radius, from the neck to the tip, at many points."""
    x = HALF_LENGTH * np.sin(np.linspace(0, np.pi / 2, 20_001))
    return np.c_[x, np.sqrt(np.maximum(1 - (x / HALF_LENGTH) ** 2, 0)) * (NECK + 0.26 * x**2)]


def eighth(halvings: int) -> pyvista.PolyData:
    """Rings with triangles between them, whose edges are halved onto the exact shape."""
    line, points, rings = profile(), [], []
    arcs = np.r_[0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum()]
    for arc in np.linspace(0, arcs[-1], round(arcs[-1] / (0.87 * EDGE)) + 1):
        x, radius = line[np.searchsorted(arcs, arc)]
        angles = np.linspace(0, np.pi / 2, round(np.pi / 2 * radius / EDGE) + 1)
        rings.append(list(enumerate(angles, len(points))))
        points += [(x, radius * np.cos(a), radius * np.sin(a)) for a in angles]
    cells = []
    for near, far in pairwise(rings):
        while len(near) + len(far) > 2:
            middles = [r[0][1] + r[1][1] if len(r) > 1 else np.inf for r in (near, far)]
            on_near = middles[0] <= middles[1]
            cells.append((near[0][0], (near if on_near else far)[1][0], far[0][0]))
            near, far = (near[1:], far) if on_near else (near, far[1:])
    surface = pyvista.PolyData.from_regular_faces(np.array(points), cells)
    for _ in range(halvings):
        surface = surface.subdivide(1, "linear")
        x, y, z = surface.points.T
        x, radius = line[KDTree(line).query(np.c_[x, np.hypot(y, z)])[1]].T
        angles = np.arctan2(z, y)
        surface.points = np.c_[x, radius * np.cos(angles), radius * np.sin(angles)]
    surface.points[surface.points < 1e-9] = 0
    return surface


def neck_radius(state: sekerka.State) -> float:
    """That of a disc with the area of the cross section at x = 0."""
    rim = state.points[state.points[:, 0] == 0, 1:]
    y, z = rim[np.argsort(np.arctan2(rim[:, 1], rim[:, 0]))].T
    return float(np.sqrt(2 / np.pi * (y[:-1] @ z[1:] - z[:-1] @ y[1:])))


def pinch(path: Path, fine: int, order: int, tolerance: float) -> tuple[sekerka.State, np.ndarray]:
    """The state just after the cut, and the times and radii before it."""
    case = sekerka.Case(
        domain={"box": BOX, "fine": fine, "coarse": 6},
        interface=[{"file": str(path), "remesh": False}],
        boundary={"contact_angle": 90},
        scheme={"order": order, "variant": "paper"},
        time={"end": 1, "tolerance": tolerance, "measure": "typical"},
    )
    necks = []
    for state in sekerka.states(case):
        if any(event.kind != "remesh" for event in state.events):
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
    parser.add_argument("--levels", type=int, default=4)
    parser.add_argument("--tolerance", type=float, default=1e-3, help="time.tolerance")
    parser.add_argument("--order", type=int, choices=(1, 2), default=2)
    parser.add_argument("--picture", type=Path)
    arguments = parser.parse_args()
    logging.getLogger("sekerka").setLevel(logging.ERROR)
    print_head(["fine", "h_f", "Steps", "t*", "Change", "Order", "Exponent", "CPU s"])
    curves, ends = {}, []
    with tempfile.TemporaryDirectory() as folder:
        for level in range(arguments.levels):
            eighth(level).save(path := Path(folder) / "dumbbell.vtp")
            started, fine = time.process_time(), COARSEST * 2**level
            state, (times, radii) = pinch(path, fine, arguments.order, arguments.tolerance)
            ends.append(state.time)
            cell, changes = np.ptp(BOX) / fine, np.diff(ends)
            row = [fine, f"{cell:.3g}", state.step, f"{state.time:.5f}"]
            row += [f"{changes[-1]:+.5f}" if level > 0 else ""]
            row += [f"{np.log2(abs(changes[-2] / changes[-1])):.2f}" if level > 1 else ""]
            row += [exponent(times, radii, state.time, cell)]
            print_row([*row, f"{time.process_time() - started:.0f}"])
            curves[fine] = state.time - times, radii
    if arguments.picture:
        draw(curves, arguments.picture)


if __name__ == "__main__":
    main()
