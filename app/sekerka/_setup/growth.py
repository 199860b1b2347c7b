"""The lengths of a crystal that grows with a heat capacity, as theory has them before any run.

Ivantsov's paraboloid ties the Péclet number p = ρ V / 2D to the undercooling, and the anisotropy
selects σ = 2 D d₀ / ρ² V. These are good to a factor of two, which will do to choose a mesh.
"""

import math
from typing import NamedTuple

import numpy as np

from sekerka._case.schema import Case
from sekerka._geometry.front import Front
from sekerka._setup.anisotropy import gamma_of, matrices_and_exponent
from sekerka_forms.harmonic import Harmonic

# σ over the strength ε, by dimension, and its bounds: without anisotropy, tips split at the first.
_SELECTION, _LEAST_SELECTION, _MOST_SELECTION = {2: 2.6, 3: 1.5}, 0.02, 0.15
# The very tip is sharper than the paraboloid, by its stiffness 1 − 15 ε, but not beyond this.
_LEAST_STIFFNESS = 0.25
_DIRECTIONS = 2000
# The cells called for, by dimension: along the stability length, the layer and a seed's radius. The
# first gives a tip's speed to about 1% in 2d, from ε = 0.05 down to 0.01. With a third as many, the
# mesh selects the tip, which may then split or run away.
TIP_CELLS, LAYER_CELLS, _SEED_CELLS = {2: 5.7, 3: 3.6}, {2: 7.9, 3: 4.9}, {2: 5.85, 3: 4.85}
WALL_CELLS = 4.9  # of the coarsest, across the layer at a held wall


class Growth(NamedTuple):
    """`undercooling` is in λ / ϑ. Without one there is no tip: its radius is ∞, and its speed 0.

    Heat spreads over the length `spread` within the run.
    """

    capillary_length: float
    diffusivity: float
    undercooling: float
    tip_radius: float
    tip_speed: float
    spread: float

    @property
    def layer(self) -> float:
        """The thickness of the thermal layer at the end."""
        return min(self.spread, self.diffusivity / (self.tip_speed or 1e-300))

    @property
    def stability_length(self) -> float:
        """√(2 D d₀ / V): on the tip, waves grow that are longer than 2π times this."""
        rate = 2 * self.diffusivity * self.capillary_length
        return math.sqrt(rate / self.tip_speed) if self.tip_speed else math.inf

    def needs(self, dim: int) -> dict[str, tuple[float, float]]:
        """What the mesh must resolve, with its length and the cell size that it calls for."""
        lengths = {
            "the stability length at a dendrite's tip": (self.stability_length, TIP_CELLS[dim]),
            "the thermal layer": (self.layer, LAYER_CELLS[dim]),
        }
        return {what: (length, length / cells) for what, (length, cells) in lengths.items()}

    def cell_size(self, front: Front) -> float:
        """The largest that suits the crystal, from its seeds on."""
        seeds = float(np.median(front.radii)) / _SEED_CELLS[front.dim]
        return min(seeds, *(cell for _, cell in self.needs(front.dim).values()))


def growth_of(case: Case, dim: int) -> Growth | None:
    """None without a heat capacity."""
    if case.initial is None:
        return None
    material = case.material
    gamma = gamma_of(case.anisotropy, *matrices_and_exponent(case.anisotropy, dim))
    per_degree, (solid, melt) = (
        material.heat_capacity / material.latent_heat,
        material.conductivities,
    )
    inside, outside = case.initial.values
    wall = case.boundary.value if case.boundary and case.boundary.value is not None else outside
    drive = -min(outside, wall)
    if inside > max(
        drive, 0
    ):  # a superheated solid melts as unstably as an undercooled melt freezes
        drive, solid, melt = inside, melt, solid
    normals = np.random.default_rng(0).normal(size=(_DIRECTIONS, dim))
    densities = gamma(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    density = 1.0 if isinstance(gamma, Harmonic) else float(densities.mean())
    capillary = per_degree * material.surface_tension * density
    diffusivity = melt / material.heat_capacity
    known = capillary, diffusivity, per_degree * drive
    spread = math.sqrt(diffusivity * case.time.end)
    if drive <= 0:
        return Growth(*known, math.inf, 0.0, spread)

    strength = float(np.ptp(densities) / (densities.max() + densities.min())) * (1, 0.75)[dim - 2]
    selection = min(max(_SELECTION[dim] * strength, _LEAST_SELECTION), _MOST_SELECTION)
    selection *= 2 * melt / (solid + melt)
    peclets = np.geomspace(1e-30, 500, 4000)
    speeds = 2 * diffusivity * selection * peclets**2 / capillary
    needed = ivantsov(peclets, dim) + per_degree * material.kinetic * speeds
    peclet = float(np.exp(np.interp(math.log(per_degree * drive), np.log(needed), np.log(peclets))))
    radius = capillary / (selection * peclet)
    stiffness = max(1 - 15 * strength, _LEAST_STIFFNESS)
    return Growth(*known, stiffness * radius, 2 * diffusivity * peclet / radius, spread)


def has_wall_layer(case: Case) -> bool:
    """Whether the wall is held at another u than the bulk starts with."""
    held = case.boundary.value if case.boundary else None
    return case.initial is not None and held not in (None, case.initial.value)


def ivantsov(peclets: np.ndarray, dim: int) -> np.ndarray:
    """The undercooling at which a parabola or paraboloid without surface energy grows steadily."""
    from scipy.special import erfcx, exp1  # slow to import, and most runs never need it

    if dim == 2:
        return np.sqrt(np.pi * peclets) * erfcx(np.sqrt(peclets))
    return peclets * np.exp(peclets) * exp1(peclets)
