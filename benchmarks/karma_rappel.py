"""The peer for dendrites: Karma and Rappel's thin-interface phase field in 2d, compiled.

    a² ∂φ/∂t = ∇·(a² ∇φ + a |∇φ|² ∂a/∂∇φ) + (φ − λ u (1 − φ²)) (1 − φ²),
    ∂u/∂t = D Δu + ∂φ/∂t / 2,

with a = 1 + ε cos 4θ, in units of the interface's width W. With λ = D / a₂ there is no kinetic
term, and d₀ = a₁ W / λ. It is the usual code: explicit steps on a uniform grid over a quarter of
the crystal. It passes over the cells in which φ is flat, so that most of its time goes to u.
"""

import numba
import numpy as np

from sekerka_forms.kernel import Floats

A1, A2 = 5 * 2**0.5 / 8, 47 / 75
STABLE = 0.9  # of the longest stable step
FLAT = 1e-5


@numba.njit(fastmath=True, inline="always")
def _flux(along: float, across: float, strength: float) -> tuple[float, float]:
    """The component along the first slope, and a."""
    share = along**2 / (along**2 + across**2 + 1e-30)
    quartic = share**2 + (1 - share) ** 2
    a = 1 - 3 * strength + 4 * strength * quartic
    return a * along * (a + 16 * strength * (share - quartic)), a


@numba.njit(fastmath=True)
def _change(p: Floats, u: float, i: int, j: int, dx: float, strength: float, lam: float) -> float:
    here, total = p[i, j], 0.0
    for s in (-1, 1):
        across = (p[i, j + 1] - p[i, j - 1] + p[i + s, j + 1] - p[i + s, j - 1]) / 4
        total += _flux(p[i + s, j] - here, across, strength)[0]
        across = (p[i + 1, j] - p[i - 1, j] + p[i + 1, j + s] - p[i - 1, j + s]) / 4
        total += _flux(p[i, j + s] - here, across, strength)[0]
    a = _flux(p[i + 1, j] - p[i - 1, j], p[i, j + 1] - p[i, j - 1], strength)[1]
    return (total / dx**2 + (here - lam * u * (1 - here**2)) * (1 - here**2)) / a**2


@numba.njit(fastmath=True)
def _advance(
    p: Floats, u: Floats, steps: int, dx: float, dt: float, diffusivity: float, strength: float
) -> Floats:
    """Changes φ = `p` in place, and gives the new u. Both have a rim of mirror cells."""
    n, new, rate = len(p) - 1, u.copy(), diffusivity * dt / dx**2
    cells, changes, count = np.empty((p.size, 2), np.int32), np.empty(p.size), 0
    for step in range(steps):
        for f in (p, u):
            f[0], f[n] = f[1], f[n - 1]
            f[:, 0], f[:, n] = f[:, 1], f[:, n - 1]
        if step % 16 == 0:  # the interface is far slower than a cell in so many steps
            count = 0
            for i in range(1, n):
                for j in range(1, n):
                    if abs(p[i - 1, j] + p[i + 1, j] + p[i, j - 1] + p[i, j + 1]) < 4 - FLAT:
                        cells[count, 0], cells[count, 1] = i, j
                        count += 1
        for i in range(1, n):
            above, row, below, out = u[i - 1, 1:], u[i], u[i + 1, 1:], new[i, 1:]
            for j in range(n - 1):
                around = above[j] + below[j] + row[j] + row[j + 2]
                out[j] = row[j + 1] + rate * (around - 4 * row[j + 1])
        for k in range(count):
            i, j = cells[k, 0], cells[k, 1]
            changes[k] = dt * _change(p, u[i, j], i, j, dx, strength, diffusivity / A2)
        for k in range(count):
            p[cells[k, 0], cells[k, 1]] += changes[k]
            new[cells[k, 0], cells[k, 1]] += changes[k] / 2
        u, new = new, u
    return u


def tips(
    undercooling: float,
    strength: float,
    radius: float,
    side: float,
    times: Floats,
    width: float,
    spacing: float,
) -> Floats:
    """The tip's place at these even `times` from 0 on. All is in d₀ and d₀² / D, as is the
    interface's `width`, but the grid's `spacing` is in widths."""
    diffusivity, cells = A1 * A2 * width, round(side / width / spacing)
    x = (np.arange(cells + 2) - 0.5) * spacing
    p = np.tanh((radius / width - np.hypot(x, x[:, None])) / 2**0.5)
    u, span = np.full_like(p, -undercooling), times[1] * (1 / width) ** 2 / diffusivity
    # φ diffuses by 1 + 15 ε along the interface, and its source limits the step too.
    limits = spacing**2 / 4 / max(diffusivity, 1 + 15 * strength), 0.5 / (diffusivity / A2)
    steps, found = int(np.ceil(span / min(limits) / STABLE)), [radius]
    for _ in times[1:]:
        u = _advance(p, u, steps, spacing, span / steps, diffusivity, strength)
        i = np.flatnonzero(p[:-1, 1] > 0)[-1]
        inner, outer = np.arctanh(p[i : i + 2, 1])
        found.append(width * (x[i] + spacing * inner / (inner - outer)))
    return np.array(found)
