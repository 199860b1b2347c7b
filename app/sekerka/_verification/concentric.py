"""The exact solution for two concentric circles or spheres, of which the inner one shrinks."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from sekerka_forms.kernel import Floats


@dataclass(frozen=True)
class Concentric:
    dim: int
    inner: float = 2.5
    outer: float = 3.0

    def outer_radius(self, inner: float) -> float:
        """The volume between the two stays the same."""
        return float(
            (self.outer**self.dim - self.inner**self.dim + inner**self.dim) ** (1 / self.dim)
        )

    def time_at(self, inner: float) -> float:
        """When the inner radius has this value. With 0, it is the time of extinction."""

        def slowness(r1: float) -> float:
            r2 = self.outer_radius(r1)
            if self.dim == 2:
                return float(r1 * np.log(r2 / r1) / (1 / r1 + 1 / r2))
            return r1**2 * (r2 - r1) / (2 * (r1 + r2))

        return float(quad(slowness, inner, self.inner, epsabs=1e-13, epsrel=1e-13)[0])

    def radii(self, time: float) -> tuple[float, float]:
        inner = brentq(lambda r: self.time_at(r) - time, 1e-9, self.inner, xtol=1e-14)
        return inner, self.outer_radius(inner)

    def potential(self, points: Floats, radii: tuple[float, float]) -> Floats:
        """u: constant within the inner and beyond the outer radius, and harmonic between them."""
        r1, r2 = radii
        r = np.clip(np.sqrt(np.einsum("ki,ki->k", points, points)), r1, r2)
        part = np.log(r / r1) / np.log(r2 / r1) if self.dim == 2 else (1 - r1 / r) / (1 - r1 / r2)
        return (self.dim - 1) * ((1 - part) / r1 - part / r2)
