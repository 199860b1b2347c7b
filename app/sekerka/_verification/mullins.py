"""Independent solutions for surface diffusion alone, with B = 1."""

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from sekerka_forms.kernel import Floats

ALONG_SURFACE = {"conductivity": 0, "surface_diffusion": 1}
CONE = 46.04  # the half-angle, in degrees, towards which a neck pinches
_ANGLES = 96


def round_rate(dim: int, mode: int) -> float:
    """At which a small wave on the unit circle or sphere decays."""
    square = mode * (mode + dim - 2)
    return square * (square - dim + 1)


def relaxed_cosines(mode: int, amplitude: float, end: float) -> Floats:
    """Those of cos 2nθ in the r(θ) that 1 + a cos kθ has come to, by a spectral method."""
    angles, numbers = 2 * np.pi * np.arange(_ANGLES) / _ANGLES, np.arange(_ANGLES // 2 + 1)

    def slope(values: Floats, order: int = 1) -> Floats:
        return np.fft.irfft((1j * numbers) ** order * np.fft.rfft(values))

    def rates(_: float, r: Floats) -> Floats:
        stretch = np.hypot(r, slope(r))
        curvature = (r**2 + 2 * slope(r) ** 2 - r * slope(r, 2)) / stretch**3
        return slope(slope(curvature) / stretch) / r

    first = 1 + amplitude * np.cos(mode * angles)
    last = solve_ivp(rates, (0, end), first, "BDF", rtol=1e-9, atol=1e-11).y[:, -1]
    return (np.fft.rfft(last).real * np.where(numbers, 2, 1) / _ANGLES)[::2]


def film_tables(length: float, end: float) -> dict[str, Any]:
    """A film of thickness 1 on the lower side, with an edge at x = 0 that retreats along x."""
    return {
        "domain": {"box": [[-2, 0], [length, 12]]},
        "interface": {
            "shape": "polygon",
            "corners": [[0, -1], [length + 1, -1], [length + 1, 1], [0, 1]],
        },
        "boundary": {"contact_angle": 90},
        "material": ALONG_SURFACE,
        "time": {"end": end},
    }


def retreat_exponent(times: Floats, places: Floats) -> float:
    """p in x = x₀ + C tᵖ, over the last three quarters of the time."""
    early, middle, late = np.interp(np.log(times[-1] / [4, 2, 1]), np.log(times[1:]), places[1:])
    return float(np.log2((late - middle) / (middle - early)))
