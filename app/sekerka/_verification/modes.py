"""Linear theory for a circle or sphere in a concentric wall, with α = λ = 1."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import eval_legendre

from sekerka._case.schema import Case
from sekerka._simulation.state import State


def amplitude(state: State, mode: int) -> float:
    """Of cos kθ, or of P_l(cos θ), in the distance of the vertices from the origin."""
    x, radii = state.points, np.linalg.norm(state.points, axis=1)
    if x.shape[1] == 2:
        shape = np.cos(mode * np.arctan2(x[:, 1], x[:, 0]))
    else:
        shape = eval_legendre(mode, x[:, 2] / radii)
    return float(np.polyfit(shape, radii, 1, w=np.sqrt(state._front.masses))[0])


def decay_rate(dim: int, mode: int, wall: float, inside: float = 1, outside: float = 1) -> float:
    """Of a mode on the unit circle or sphere, insulated at the radius `wall`, for conductivities
    `inside` and `outside`."""
    k, decaying = mode, mode + dim - 2  # the powers of r and of 1 / r that are harmonic
    q = wall ** -(k + decaying)
    outer = decaying * (1 - q) / (1 + q * decaying / k)
    return (k - 1) * (k + dim - 1) * (inside * k + outside * outer)


def decay_case(
    dim: int,
    mode: int,
    wall: float,
    fine: int,
    vertices: int,
    inside: float = 1,
    outside: float = 1,
) -> Case:
    """Eight second order steps, over which the mode loses a third of its amplitude."""
    shape = {"shape": "circle" if dim == 2 else "sphere", "radius": 1, "vertices": vertices}
    step = 0.05 / decay_rate(dim, mode, wall, inside, outside)
    return Case(
        domain={"radius": wall, "coarse": fine // 2 if dim == 2 else fine, "fine": fine},
        interface=[shape | {"mode": mode, "amplitude": 0.01}],
        time={"end": 8 * step, "step": step},
        scheme={"order": 2},
        material={"conductivity_inside": inside, "conductivity_outside": outside},
    )


def growth_rate(early: State, late: State, mode: int) -> float:
    """The mean rate at which a mode has grown between two states."""
    ratio = amplitude(late, mode) / amplitude(early, mode)
    return float(np.log(ratio)) / (late.time - early.time)


def unstable_growth_rate(mode: int, wall: float, value: float, end: float) -> float:
    """The mean rate of a mode until `end`, on a circle that grows from radius 1 as u = `value`
    is held at the radius `wall`."""
    k = mode

    def rates(_: float, unknowns: list[float]) -> tuple[float, float]:
        radius = unknowns[0]
        speed = (-1 / radius - value) / (radius * np.log(wall / radius))
        outer = (1 + (radius / wall) ** (2 * k)) / (1 - (radius / wall) ** (2 * k))
        return speed, speed / radius * (k * outer - 1) - k * (k**2 - 1) * (1 + outer) / radius**3

    return float(solve_ivp(rates, (0, end), [1.0, 0.0], rtol=1e-10).y[1, -1]) / end
