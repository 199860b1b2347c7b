"""A reference solution for any two conductivities: a wavy circle that relaxes in an insulated disc.

It shares nothing with our method. The radius is a cosine series in the angle, and u on each side
is the series of harmonic functions that fits the curvature best.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from sekerka_forms.kernel import Floats


@dataclass(frozen=True)
class WavyCircle:
    """At first r = 1 + `height` cos 2θ. It is followed until about half of that wave is left."""

    inside: float
    outside: float
    height: float = 0.15
    wall: float = 2.0
    terms: int = 14

    @property
    def end(self) -> float:
        return 0.12 / (self.inside + self.outside)

    def tables(self, fine: int) -> dict[str, Any]:
        """A case of order 2 in which all that is discrete is refined with `fine`."""
        shape = {"shape": "circle", "radius": 1, "mode": 2, "amplitude": self.height}
        return {
            "domain": {"radius": self.wall, "coarse": fine // 2, "fine": fine},
            "interface": [shape | {"vertices": 2 * fine}],
            "material": {"conductivity_inside": self.inside, "conductivity_outside": self.outside},
            "time": {"end": self.end, "step": 4 * self.end / fine},
            "scheme": {"order": 2},
        }

    def last_cosines(self) -> Floats:
        """The coefficients of cos 2nθ in the radius at the end."""
        first = np.append([1, self.height], np.zeros(self.terms - 2))
        solved = solve_ivp(self._rates, (0, self.end), first, "LSODA", rtol=1e-9, atol=1e-11)
        return solved.y[:, -1]

    def _rates(self, _: float, cosines: Floats) -> Floats:
        k, count = 2 * np.arange(self.terms), 3 * self.terms
        angles = (np.arange(count) + 0.5) * np.pi / (2 * count)
        cos, sin = np.cos(np.outer(angles, k)), np.sin(np.outer(angles, k))
        r, slope, bend = cos @ cosines, -sin @ (k * cosines), -cos @ (k**2 * cosines)
        u = -(r**2 + 2 * slope**2 - r * bend) / (r**2 + slope**2) ** 1.5
        growing = r[:, None] ** k
        mirrored, decaying = growing / self.wall ** (2.0 * k), 1 / growing

        def flux(radial: Floats, r_times_derivative: Floats) -> Floats:
            """∂u/∂r − r′/r² ∂u/∂θ, which is to ∂u/∂ν as dr/dt is to V."""
            fit = k * np.linalg.lstsq(radial * cos, u)[0]
            return ((r_times_derivative * cos) @ fit + slope / r * ((radial * sin) @ fit)) / r

        speeds = self.inside * flux(growing, growing)
        speeds -= self.outside * flux(mirrored + decaying, mirrored - decaying)
        return np.linalg.lstsq(cos, speeds)[0]


def radial_error(points: Floats, cosines: Floats) -> float:
    """The largest radial distance of the points from the curve r = Σ cosines[n] cos 2nθ."""
    angles = np.arctan2(points[:, 1], points[:, 0])
    radii = np.cos(2 * np.outer(angles, np.arange(len(cosines)))) @ cosines
    return float(abs(np.linalg.norm(points, axis=1) - radii).max())
