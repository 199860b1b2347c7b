"""The concentric circles by a Cahn-Hilliard model in py-pde: what a user might run instead.

    python benchmarks/phase_field.py WIDTH [CELL/WIDTH] [euler|bdf]

The model is ∂c/∂t = M Δμ with μ = (c³ − c)/ε − ε Δc. As ε → 0, μ tends to −σ u / 2 for the surface
tension σ = 2√2/3, and M = 4/σ gives our problem. To be fair to it, the field starts with the exact
potential already in it, the step is at the stability limit, and compilation is not timed.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import pde
from contourpy import contour_generator
from scipy import sparse

from sekerka._verification.concentric import Concentric

SIGMA, END, SAMPLES = 2 * np.sqrt(2) / 3, 0.5, 10
EXACT = Concentric(2)


def first_field(grid: Any, width: float) -> Any:
    points = grid.cell_coords.reshape(-1, 2)
    radius = np.linalg.norm(points, axis=1)
    depth = np.minimum(radius - EXACT.inner, EXACT.outer - radius)
    potential = -SIGMA / 2 * EXACT.potential(points, (EXACT.inner, EXACT.outer))
    values = np.tanh(depth / (np.sqrt(2) * width)) + width * potential / 2
    return pde.ScalarField(grid, values.reshape(grid.shape))


def error(field: Any, now: float) -> float:
    """The largest distance of the line c = 0 from the circles."""
    points = np.vstack(contour_generator(*field.grid.axes_coords, field.data).lines(0.0))
    gaps = abs(np.linalg.norm(points, axis=1)[:, None] - EXACT.radii(now))
    return float(gaps.min(axis=1).max())


def main(width: float, spacing: float, method: str) -> None:
    cells = round(8 / (spacing * width))
    grid, dx = pde.CartesianGrid([[-4, 4]] * 2, cells), 8 / cells
    unit = 4 / SIGMA / width  # py-pde's time in one of ours
    options: dict[str, Any] = {
        "solver": "euler",
        "adaptive": False,
        "dt": 0.98 * 2 / (64 * width**2 / dx**4 + 18 / dx**2),
    }
    if method == "bdf":
        line = sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(cells, cells))
        stencil = sparse.kronsum(line, line)
        options = {"solver": "scipy", "method": "BDF", "jac_sparsity": stencil @ stencil}
        options |= {"rtol": 1e-2, "atol": 1e-2}
    marks, errors = [], []

    def sample(field: Any, at: float) -> None:
        marks.append(time.perf_counter())
        errors.append(error(field, at / unit) if at else 0.0)

    tracker = pde.CallbackTracker(sample, unit * END / SAMPLES)
    model = pde.CahnHilliardPDE(interface_width=width**2)
    model.solve(first_field(grid, width), unit * END, tracker=tracker, **options)
    # The first interval holds the compilation, so the others stand in for it.
    seconds = (marks[-1] - marks[1]) * SAMPLES / (SAMPLES - 1)
    print(json.dumps({"width": width, "error_interface": max(errors), "seconds": seconds}))


if __name__ == "__main__":
    given = sys.argv[1:] + ["", "1.0", "euler"][len(sys.argv) - 1 :]
    main(float(given[0]), float(given[1]), given[2])
