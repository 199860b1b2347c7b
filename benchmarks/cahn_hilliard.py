"""The phase-field peer: a Cahn-Hilliard model of our problem, in a square or a cube.

The model is ∂c/∂t = M Δμ with μ = (c³ − c)/ε − ε Δc. As ε → 0, μ tends to −σ u / 2 for the surface
tension σ = 2√2/3, and M = 4/σ gives our problem. The solver is cosine spectral, which suits the
insulated box, in single precision, with stabilised semi-implicit steps of second order.
"""

from functools import reduce

import sekerka

# isort: split
import numpy as np
from scipy.fft import dctn, idctn, next_fast_len

from sekerka._geometry.distance import distances
from sekerka._geometry.rays import is_inside

SIGMA = 2 * np.sqrt(2) / 3
STABILISER = 1.5  # in 1 / ε: about the least for which long steps are stable
_FAR = 8  # in ε: beyond it the profile is flat


def first_field(start: sekerka.State, lower: float, side: float, width: float, cell: float = 1.0):
    """From a run's first interface, on cells that are `cell` times ε wide.

    The field has the mean potential in it, or the bulk phases would swallow part of the bodies.
    """
    front, cells = start._front, next_fast_len(round(side / (cell * width)), real=True)
    shape = (cells,) * front.dim
    points = lower + side * (np.indices(shape).reshape(front.dim, -1).T + 0.5) / cells
    depth = np.where(is_inside(front, points), 1, -1) * distances(front, points, _FAR * width)[0]
    potential = -SIGMA * front.mean(start.curvature) / 2
    field = np.tanh(depth / (np.sqrt(2) * width)) + width * potential / 2
    return field.reshape(shape).astype(np.float32)


def evolve(field: np.ndarray, width: float, steps: int, side: float, end: float) -> np.ndarray:
    """BDF2, with the well's force extrapolated and damped."""
    waves = (np.pi * np.arange(len(field)) / side) ** 2
    squares = reduce(np.add.outer, [waves] * field.ndim)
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
    return field


def evolve_along_surface(
    field: np.ndarray, width: float, steps: int, side: float, end: float
) -> np.ndarray:
    """With the mobility 9 (1 − c²)² / 4ε, which gives surface diffusion with B = 1.

    The flux is explicit, between the cells, and each step is damped as for a constant mobility.
    """
    cell, dt = side / len(field), end / steps * 9 / (4 * width)
    waves = (np.pi * np.arange(len(field)) / side) ** 2
    squares = reduce(np.add.outer, [waves] * field.ndim).astype(np.float32)
    gains = dt / cell**2 / (1 + dt * squares * (STABILISER / width + width * squares) / 2)
    now, gains = dctn(field), gains.astype(np.float32)
    for _ in range(steps):
        well = field * field - 1
        potential = well * field / np.float32(width) + idctn(np.float32(width) * squares * now)
        inflow = np.zeros_like(field)
        for axis in range(field.ndim):
            mobility, own, sums = (np.moveaxis(x, axis, 0) for x in (well, potential, inflow))
            flux = mobility[1:] * mobility[:-1] * (own[1:] - own[:-1])
            flux *= mobility[1:] * mobility[:-1] > 0
            sums[:-1] += flux
            sums[1:] -= flux
        now += gains * dctn(inflow)
        field = idctn(now)
    return field


def area(field: np.ndarray, side: float) -> float:
    """Of the line or surface c = 0, on a finer grid that reaches the wall."""
    cells = (5 - field.ndim) * len(field)
    fine = np.pad(idctn(dctn(field), s=(cells,) * field.ndim), 1, "edge")
    ticks = side * np.r_[0, (np.arange(cells) + 0.5) / cells, 1]
    if field.ndim == 2:
        from contourpy import contour_generator

        lines = contour_generator(ticks, ticks, fine).lines(0.0)
        return float(sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in lines))
    import pyvista

    grid = pyvista.RectilinearGrid(ticks, ticks, ticks)
    return float(grid.contour([0.0], fine.ravel()).area)
