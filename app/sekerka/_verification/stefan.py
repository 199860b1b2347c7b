"""A disc or ball that grows with a heat capacity: Frank's solutions, and a radial solver.

Both have ϑ = λ = 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import erfc, exp1

from sekerka_forms.kernel import Floats

_NODES, _STRETCH = 240, 7.0  # in each phase; cells grow by e^_STRETCH away from the interface


def _frank_shape(s: Floats | float, dim: int) -> Floats:
    if dim == 2:
        return exp1(np.square(s) / 4) / 2
    return np.exp(-np.square(s) / 4) / s - np.sqrt(np.pi) / 2 * erfc(np.divide(s, 2))


def frank_rate(undercooling: float, dim: int) -> float:
    """S in R = S √(c t), without surface tension."""

    def excess(s: float) -> float:
        return float(s**dim / 2 * np.exp(s * s / 4) * _frank_shape(s, dim)) - undercooling

    return float(brentq(excess, 1e-8, 20))


def frank_potential(undercooling: float, dim: int, radii: Floats) -> Floats:
    """u at these multiples of R."""
    rate = frank_rate(undercooling, dim)
    shares = _frank_shape(rate * np.maximum(radii, 1), dim) / _frank_shape(rate, dim)
    return undercooling * (shares - 1)


@dataclass(frozen=True)
class Radial:
    """A body of `radius` within a concentric `wall`, which is insulated unless it is `held`."""

    dim: int
    radius: float
    wall: float
    tension: float = 1.0
    conductivities: tuple[float, float] = (1.0, 1.0)
    kinetic: float = 0.0
    held: float | None = None

    def radius_at(self, time: float, initial: Callable[[Floats], Floats]) -> float:
        """`initial` gives u at each distance from the centre.

        Finite differences, on a grid that moves with the interface, are extrapolated to no width.
        """
        coarse, fine = (self._solve(time, initial, nodes) for nodes in (_NODES // 2, _NODES))
        return fine + (fine - coarse) / 3

    def _solve(self, time: float, initial: Callable[[Floats], Floats], nodes: int) -> float:
        s = np.linspace(0, 1, nodes + 1)
        shares = np.expm1(_STRETCH * s) / np.expm1(_STRETCH)
        slopes = _STRETCH * np.exp(_STRETCH * s) / np.expm1(_STRETCH)
        ends, c = np.array([[0.0], [self.wall]]), np.array(self.conductivities)[:, None]

        def change(_: float, state: Floats) -> Floats:
            radius, u = state[0], state[1:].reshape(2, nodes)
            r, widths = radius + (ends - radius) * shares, (ends - radius) * slopes / nodes
            pulls = c[:, 0] * [1, -1] / (2 * widths[:, 0])  # V = Σ pulls (4 u₁ − u₂ − 3 u₀)
            level = -self.tension * (self.dim - 1) / radius
            speed = (
                pulls @ (4 * u[:, 0] - u[:, 1] - 3 * level) / (1 - 3 * self.kinetic * pulls.sum())
            )
            u = np.column_stack([np.full(2, level - self.kinetic * speed), u, u[:, -2]])
            first = (u[:, 2:] - u[:, :-2]) / (2 * widths[:, 1:])
            second = np.diff(u, 2) / widths[:, 1:] ** 2 - first * _STRETCH / nodes / widths[:, 1:]
            curved = np.where(
                r[:, 1:] > 1e-9 * radius, first / np.maximum(r[:, 1:], 1e-300), second
            )
            rates = c * (second + (self.dim - 1) * curved) + speed * (1 - shares[1:]) * first
            rates[1, -1] *= self.held is None
            return np.append(speed, rates)

        u = initial(self.radius + (ends - self.radius) * shares[1:])
        u[1, -1] = u[1, -1] if self.held is None else self.held
        pattern = abs(np.subtract.outer(*[np.arange(2 * nodes + 1)] * 2)) <= 1
        pattern[:, [0, 1, 2, nodes + 1, nodes + 2]] = True
        start, options = np.append(self.radius, u), {"rtol": 1e-8, "atol": 1e-9}
        solved = solve_ivp(change, (0, time), start, "BDF", jac_sparsity=pattern, **options)
        assert solved.success
        return float(solved.y[0, -1])
