"""What is chosen where the case is silent. Every choice scales with the unit of length."""

import math
from typing import NamedTuple

import numpy as np

from sekerka._case.entries import RandomParticles
from sekerka._case.schema import Case, is_fast
from sekerka._case.tables import Time
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._setup.growth import WALL_CELLS, Growth
from sekerka_forms.kernel import Floats

# The side of the cube that `fine` counts along, over the interface's longest extent.
DOMAIN_FACTOR = 2.0
# With a heat capacity that cube has room for a crystal, up to so many times its first extent.
MOST_ROOM = {2: 170.0, 3: 40.0}
# The box is so many times wider. A wall slows the ripening of a pair the most: here by 0.3%.
WIDENING, MOST_WIDENING = {2: 8, 3: 2}, 64
# The paper's square, for random particles that have nothing else to go by.
PARTICLE_BOX_SIDE = 8.0

FINE_PER_COARSE = 8
HEAT_SPACING = {2: 0.59, 3: 0.7}  # a seed's edges set those of its tips
# Diffusion along the interface takes shorter edges, and closes a neck far more suddenly.
SURFACE_SPACING, SURFACE_TOLERANCE = 0.59, 0.25
GRADED_COARSE = {2: 64, 3: 12}  # at most, round a few bodies: the mesh is graded towards them
COARSE_PER_BODY = 6  # cells along the spacing of many bodies, beyond which a graded mesh needs none
EDGE_LENGTH = 1.7  # in h_f

# In the time h_f³ λ / (c α γ), or h_f⁴ / (B γ), by time.measure. The shorter one resolves every
# wave on the mesh, and so needs no estimate of its error, which would cost several solves.
FIRST_STEP = {"worst": 1.0, "typical": 0.03}
FEWEST_FIRST_STEPS = 20


class Defaults(NamedTuple):
    """The numbers in which set-up differs by variant. Pairs are for 2d and 3d."""

    coarse: tuple[int, int]  # the fewest coarse cells
    spacing: tuple[float, float]  # of a built-in shape's vertices
    image_cells: tuple[int, int]  # the fewest fine cells
    image_gap: tuple[float, float]  # the least h_f for gaps, in pixels: a contact is then one
    tolerances: tuple[float, ...]  # plain, with heat, for an image, and for one in a held wall
    order_in_time: int  # the least, if the volume is conserved


# In h_f: a run then errs about as much in time as in space. An image is known only to its pixels.
TOLERANCE, _FAST_TOLERANCES = 0.005, (0.01, 0.02, 0.04, 0.02)
_PAPER = Defaults((0, 0), (1.0, 1.0), (128, 32), (1.337, 2.006), (TOLERANCE,) * 4, 1)
# Its error at the interface is so small that those of the far field and of a polygon would show.
_FAST = Defaults((64, 1), (0.59, 1.0), (128, 24), (2.006, 2.006), _FAST_TOLERANCES, 2)


def defaults_of(case: Case) -> Defaults:
    return _FAST if is_fast(case) else _PAPER


def default_box(case: Case, points: Floats, growth: Growth | None) -> tuple[Floats, int]:
    """A cube round these points, and how many times wider it is than the one for `fine`.

    It stands for an endless space, unless the case gives its wall a part, or fills it.
    """
    lower, upper, dim = points.min(axis=0), points.max(axis=0), points.shape[1]
    extent = (upper - lower).max()
    half, widening = DOMAIN_FACTOR * extent / 2, 1
    if growth is not None and growth.wall_layer == math.inf:
        half = max(half, extent / 2 + min(growth.reach, MOST_ROOM[dim] * extent))
        widening = 2 ** max(0, math.ceil(math.log2((extent / 2 + growth.reach) / half) - 1e-9))
        if widening > MOST_WIDENING:
            raise InputError(
                f"by time.end the heat would spread over {growth.reach / extent:.2g} times the "
                "interface's size, which is too far for a default box: give domain.box, or an "
                "earlier time.end"
            )
    elif is_endless(case):
        widening = WIDENING[dim]
    return (lower + upper) / 2 + widening * np.array([[-half], [half]]), widening


def is_endless(case: Case) -> bool:
    """Whether a default box would stand for an endless space."""
    has_particles = any(isinstance(entry, RandomParticles) for entry in case.interface)
    return case.boundary is None and not has_particles


def default_coarse(
    case: Case, domain: Domain, front: Front, growth: Growth | None, fine: int
) -> int:
    dim, coarse = domain.dim, max(1, round(fine / FINE_PER_COARSE))
    if not is_fast(case) and case.initial is None:
        return coarse
    most = GRADED_COARSE[dim]
    if growth is None and case.scheme.order == 2:
        most = fine
    elif growth is None:
        most = max(most, round(COARSE_PER_BODY * len(front.identities) ** (1 / dim)))
    for_wall = 0 if growth is None else math.ceil(WALL_CELLS * domain.size / growth.wall_layer)
    fewest = min(defaults_of(case).coarse[dim - 2], fine // 2)
    return min(fine, max(fewest, min(coarse, most), for_wall))


def spacing(case: Case, dim: int, cell_size: float) -> float:
    """The cell size for which a built-in shape gets its vertices."""
    if case.initial is not None:
        return cell_size * HEAT_SPACING[dim]
    if case.material.surface_diffusion:
        return cell_size * SURFACE_SPACING
    return cell_size * defaults_of(case).spacing[dim - 2]


def default_time(
    case: Case, cell_size: float, matrices: Floats, exponent: float, *, is_image: bool
) -> Time:
    """The time table with its step set: adaptive, unless the case gave a step alone."""
    time, material = case.time, case.material
    if time.step is not None:
        return time
    # γ in a typical direction; the norm is scaled because a large r would overflow.
    parts = np.sqrt(np.trace(matrices, axis1=1, axis2=2) / matrices.shape[1])
    gamma = parts.max() * math.fsum((parts / parts.max()) ** exponent) ** (1 / exponent)
    rate = max(material.conductivities) * material.surface_tension * gamma / material.latent_heat
    measure = time.measure or ("worst" if time.tolerance else "typical")
    if case.initial is not None:  # the undercooling drives it faster than curvature does
        rate *= 1 + cell_size * max(map(abs, case.initial.values)) / (
            material.surface_tension * gamma
        )
    rate += material.surface_diffusion * gamma / cell_size
    step = min(FIRST_STEP[measure] * cell_size**3 / rate, time.end / FEWEST_FIRST_STEPS)
    step = min(max(step, time.min_step or 0.0), time.max_step or math.inf)
    tolerance = time.tolerance or default_tolerance(case, measure, is_image) * cell_size
    return time.model_copy(update={"step": float(step), "tolerance": tolerance, "measure": measure})


def default_tolerance(case: Case, measure: str | None, is_image: bool) -> float:
    """In h_f."""
    if measure != "typical" or not case.scheme.conserve_volume or case.scheme.order != 1:
        return TOLERANCE
    plain, heat, image, held = defaults_of(case).tolerances
    is_held = case.boundary is not None and case.boundary.value is not None
    tolerance = heat if case.initial else (held if is_held else image) if is_image else plain
    return tolerance * (SURFACE_TOLERANCE if case.material.surface_diffusion else 1)
