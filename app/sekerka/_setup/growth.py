"""The lengths of a crystal that grows, as theory has them before any run.

Ivantsov's paraboloid ties the Péclet number p = ρ V / 2D to the undercooling, and the anisotropy
selects σ = 2 D d₀ / ρ² V. These are good to a factor of two, which will do to choose a mesh.
"""

import math
from typing import NamedTuple

import numpy as np

from sekerka._case.schema import Case
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.wall import held_distances
from sekerka._setup.anisotropy import gamma_of, matrices_and_exponent
from sekerka._setup.conduction import covered_held_sides
from sekerka_forms.harmonic import Harmonic
from sekerka_forms.kernel import Floats

# σ over the strength ε, by dimension, and its bounds: without anisotropy, tips split at the first.
_SELECTION, _LEAST_SELECTION, _MOST_SELECTION = {2: 2.6, 3: 1.5}, 0.02, 0.15
# The very tip is sharper than the paraboloid, by its stiffness 1 − 15 ε, but not beyond this.
_LEAST_STIFFNESS = 0.25
_DIRECTIONS = 2000
_PECLETS = np.geomspace(1e-30, 500, 4000)
_MOST_FROM_WALL = 0.5  # of undercooling: latent heat warms the melt before it gets much colder
# The cells called for, by dimension: along the stability length, the layer and a seed's radius. The
# first gives a tip's speed to about 1% in 2d, from ε = 0.05 down to 0.01. With a third as many, the
# mesh selects the tip, which may then split or run away.
_TIP_CELLS, _LAYER_CELLS, SEED_CELLS = {2: 5.7, 3: 3.6}, {2: 7.9, 3: 4.9}, 5.85
# The same for a seed that has doubled its radius, and is still far faster than the steady tip. With
# two thirds as many, a crystal with ε = 0.0055 grew twelve arms in place of four.
_YOUNG_CELLS = {2: 2.95, 3: 2.5}
_UNSTABLE = 3.01  # in stability lengths: no wave grows on a ball of a smaller radius
_FRANK = {2: 1.0, 3: 1.8}  # a ball's R V / 2D, over the Péclet number of a paraboloid
WALL_CELLS = 4.9  # of the coarsest, across the layer at a held wall
# A wall has no say if it is beyond so many times the tip's steady travel and the heat's spread.
_TRAVELS, _SPREADS = 1.3, 4.0


class Tip(NamedTuple):
    """A steady one. On it, waves grow that are longer than 2π times its `stability_length`."""

    radius: float = math.inf
    speed: float = 0.0
    stability_length: float = math.inf


class Growth(NamedTuple):
    """`undercooling`, in λ / ϑ, and `diffusivity` are those of the outer phase at the start.

    At the end, the thinnest thermal layer at the interface is `layer`, and that at a held wall is
    `wall_layer`, or else infinite. Nothing further than `reach` from the seeds has felt them.
    """

    capillary_length: float
    diffusivity: float
    undercooling: float
    tip: Tip
    young_stability_length: float
    layer: float
    wall_layer: float
    reach: float

    def needs(self, dim: int) -> dict[str, tuple[float, float]]:
        """What the mesh must resolve, with its length and the cell size that it calls for."""
        lengths = {
            "the stability length at a dendrite's tip": (
                self.tip.stability_length,
                _TIP_CELLS[dim],
            ),
            "the stability length on a seed": (self.young_stability_length, _YOUNG_CELLS[dim]),
            "the thermal layer": (self.layer, _LAYER_CELLS[dim]),
        }
        return {what: (length, length / cells) for what, (length, cells) in lengths.items()}

    def cell_size(self, front: Front) -> float:
        """The largest that suits the crystal, from its seeds on."""
        seeds = float(np.median(front.radii)) / SEED_CELLS
        return min(seeds, *(cell for _, cell in self.needs(front.dim).values()))


def growth_of(case: Case, front: Front, domain: Domain | None = None) -> Growth | None:
    """None if no heat is stored, and no wall drives a growth that is unstable.

    The `domain` may be still to choose.
    """
    if case.initial is None:
        return None if domain is None else _from_wall(case, front, domain)
    material, dim, end = case.material, front.dim, case.time.end
    per_degree = material.heat_capacity / material.latent_heat
    solid, melt = (c / material.heat_capacity for c in material.conductivities)
    inside, outside = case.initial.values
    tension, strength = _tension(case, dim)
    capillary = per_degree * tension

    undercooling = -per_degree * outside + 0.0
    cold, wall_layer = undercooling, math.inf
    if case.boundary is not None and (held := case.boundary.value) is not None:
        is_covered = domain is not None and covered_held_sides(domain, front).all()
        if held != (inside if is_covered else outside):
            wall_layer = math.sqrt((solid if is_covered else melt) * end)
        if not is_covered:
            cold = max(cold, min(-per_degree * held, _MOST_FROM_WALL))
    # A superheated solid melts as unstably as an undercooled melt freezes.
    drive, ahead, behind = max((cold, melt, solid), (per_degree * inside, solid, melt))
    tip, layers = Tip(), [math.sqrt(melt * end), *[math.sqrt(solid * end)] * (inside != 0)]
    young = math.inf
    if drive > 0:
        drag = per_degree * material.kinetic
        tip = _steady_tip(dim, drive, strength, capillary, ahead, behind, drag)
        layers.append(ahead / tip.speed)
        radius = 2 * float(np.median(front.radii))
        speeds = 2 * ahead * _FRANK[dim] / radius * _PECLETS
        speed = _matching(drive, ivantsov(_PECLETS, 3) + drag * speeds, speeds)
        young = math.sqrt((ahead + behind) * capillary / speed)
    reach = _TRAVELS * tip.speed * end * (drive == cold) + _SPREADS * layers[0]
    return Growth(capillary, melt, undercooling, tip, young, min(layers), wall_layer, reach)


def _tension(case: Case, dim: int) -> tuple[float, float]:
    """α γ in a typical direction, and the strength ε of its anisotropy."""
    gamma = gamma_of(case.anisotropy, *matrices_and_exponent(case.anisotropy, dim))
    normals = np.random.default_rng(0).normal(size=(_DIRECTIONS, dim))
    densities = gamma(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    density = 1.0 if isinstance(gamma, Harmonic) else float(densities.mean())
    strength = float(np.ptp(densities) / (densities.max() + densities.min())) * (1, 0.75)[dim - 2]
    return case.material.surface_tension * density, strength


def _from_wall(case: Case, front: Front, domain: Domain) -> Growth | None:
    """Without a heat capacity, a seed grows as a ball does in a round wall. A layer is flat."""
    if case.boundary is None or case.boundary.value is None:
        return None
    material, dim, tension = case.material, front.dim, _tension(case, front.dim)[0]
    is_covered = covered_held_sides(domain, front).all()
    drive = case.boundary.value * (1 if is_covered else -1)
    ahead = material.conductivities[0 if is_covered else 1]
    radius, gap = float(np.median(front.radii)), float(held_distances(domain, front.points).min())
    if ahead == 0 or gap <= 0:
        return None

    def speed(advance: float) -> float:
        size, way = radius + advance, gap - advance
        round_way = size * (math.log(1 + way / size) if dim == 2 else way / (size + way))
        way, bend = (way, 0.0) if front.spans_box.all() else (round_way, (dim - 1) / size)
        return (drive - tension * bend) / (material.latent_heat * way / ahead + material.kinetic)

    if speed(0) <= 0:
        return None
    advance = min(radius, gap / 2, speed(0) * case.time.end)
    length = math.sqrt(
        sum(material.conductivities) * tension / material.latent_heat / speed(advance)
    )
    size = domain.size / math.pi if front.spans_box.all() else radius + advance
    if size < _UNSTABLE * length:
        return None
    return Growth(0.0, math.inf, 0.0, Tip(), length, math.inf, math.inf, 0.0)


def _steady_tip(
    dim: int,
    drive: float,
    strength: float,
    capillary: float,
    ahead: float,
    behind: float,
    drag: float,
) -> Tip:
    """`ahead` and `behind` are the diffusivities. Kinetics take `drag` V of the `drive`."""
    selection = min(max(_SELECTION[dim] * strength, _LEAST_SELECTION), _MOST_SELECTION)
    selection *= 2 * ahead / (ahead + behind)
    speeds = 2 * ahead * selection / capillary * _PECLETS**2
    peclet = _matching(drive, ivantsov(_PECLETS, dim) + drag * speeds, _PECLETS)
    radius = capillary / (selection * peclet)
    stiffness = max(1 - 15 * strength, _LEAST_STIFFNESS)
    return Tip(stiffness * radius, 2 * ahead * peclet / radius, radius * math.sqrt(selection))


def _matching(drive: float, needed: Floats, values: Floats) -> float:
    """The value for which this much drive is needed."""
    return float(np.exp(np.interp(math.log(drive), np.log(needed), np.log(values))))


def ivantsov(peclets: Floats, dim: int) -> Floats:
    """The undercooling at which a parabola or paraboloid without surface energy grows steadily."""
    from scipy.special import erfcx, exp1  # slow to import, and most runs never need it

    if dim == 2:
        return np.sqrt(np.pi * peclets) * erfcx(np.sqrt(peclets))
    return peclets * np.exp(peclets) * exp1(peclets)


def unstable_advance(case: Case, front: Front, growth: Growth) -> float:
    """In stability lengths, until the seeds have doubled. Waves grow e-fold in about three."""
    material, length = case.material, growth.young_stability_length
    tension = _tension(case, front.dim)[0]
    speed = sum(material.conductivities) * tension / material.latent_heat / length**2
    return min(float(np.median(front.radii)), speed * case.time.end) / length


def feels_wall(case: Case, front: Front, domain: Domain) -> bool:
    """Whether the seeds' heat may reach a side of the domain's box that they do not lie on."""
    if (growth := growth_of(case, front, domain)) is None:
        return False
    room = np.append(
        front.points.min(axis=0) - domain.bounds[0], domain.bounds[1] - front.points.max(axis=0)
    )
    return bool((room[room > 0] < 0.9 * growth.reach).any())
