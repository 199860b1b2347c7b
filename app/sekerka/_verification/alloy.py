"""A spherical precipitate in a ball whose wall is supersaturated, in handbook values alone."""

from dataclasses import dataclass
from math import log

from scipy.constants import gas_constant
from scipy.optimize import brentq


@dataclass(frozen=True)
class Precipitate:
    """In SI units and mole fractions. The defaults are the example of docs/alloys.md."""

    interface_energy: float = 0.2
    diffusivity: float = 7e-18
    molar_volume: float = 7e-6
    at_equilibrium: float = 0.005
    within: float = 0.9
    at_wall: float = 0.006
    temperature: float = 873.0
    first_radius: float = 5e-9
    wall: float = 15e-9

    def radius(self, time: float) -> float:
        solubility, gap = self.at_equilibrium, self.within - self.at_equilibrium
        excess, thermal = self.at_wall - solubility, gas_constant * self.temperature
        lift = 2 * self.interface_energy * self.molar_volume / (gap * thermal)
        critical = lift * solubility * (1 - solubility) / excess

        def clock(r: float) -> float:
            free = r**2 / 2 + critical * r + critical**2 * log(r - critical)
            walled = (1 - critical / self.wall) * free - r**3 / (3 * self.wall)
            return gap / (self.diffusivity * excess) * walled

        due = clock(self.first_radius) + time
        return float(brentq(lambda r: clock(r) - due, self.first_radius, self.wall, xtol=1e-20))
