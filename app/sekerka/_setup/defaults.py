"""What is chosen where the case is silent. Every choice scales with the unit of length."""

import math

import numpy as np

from sekerka._case.schema import Case, is_fast
from sekerka._case.tables import Time
from sekerka._geometry.components import without
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.validate import place
from sekerka._setup.features import narrow_features
from sekerka._setup.growth import SEED_CELLS, WALL_CELLS, Growth, growth_of
from sekerka._setup.limits import estimated_unknowns
from sekerka._setup.specks import Specks
from sekerka._surgery.contact import NARROWEST_GAP
from sekerka_forms.kernel import Floats

# The side of the cube, over the interface's longest extent.
DOMAIN_FACTOR = 2.0
# Room for a crystal, in its first extent, at most: the finest default mesh still resolves the seed.
MOST_ROOM = {2: 170.0, 3: 40.0}
# The paper's square, for random particles that have nothing else to go by.
PARTICLE_BOX_SIDE = 8.0

FINE_CHOICES = {
    2: (128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096),
    3: (32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024),
}
FAST_FOR_IMAGES = {2: (), 3: (24,)}  # come before those
UNKNOWNS_BUDGET = {2: 200_000, 3: 100_000}
FINE_PER_COARSE = 8
# The fast variant's error at the interface is so small that those of the far field and of a shape's
# polygon would show. In 2d both are cheap to mend: by so many coarse cells, and by shorter edges.
FAST_COARSE, FAST_SPACING = {2: 64, 3: 1}, {2: 0.59, 3: 1.0}
HEAT_SPACING = {2: 0.59, 3: 0.7}  # a seed's edges set those of its tips
HEAT_COARSE = {2: 64, 3: 12}  # at most: the far melt is uniform, and the mesh is graded towards it
# These lengths are in h_f. They are not round, so that no round shape lies on a threshold.
CELLS_ACROSS_BODY = {2: 11.7, 3: 9.7}
CELLS_ACROSS_FEATURE = 2.9
EDGE_LENGTH = 1.7
# Thin parts that make up less of the area than this do not refine the whole mesh.
THIN_SHARE = 0.047
# In an image, bodies ask for no cells smaller than a pixel, and gaps and thin parts stop at two.
# A contact of the fast variant is then a gap of one pixel. So it is for the paper's at the third
# size, which is affordable in 2d.
PIXELS_FOR_BODY, PIXELS_FOR_FEATURE, PIXELS_FOR_CONTACT = 1.003, 2.006, 1.337

# In h_f. With these, a run errs about as much in time as in space. The first is for steps of first
# order, for the worst error, and for order 2. A held wall, which amplifies errors, halves
# the second. The third is for a heat capacity.
TOLERANCE, FAST_TOLERANCE, HEAT_TOLERANCE = 0.005, 0.04, 0.02
# In h_f³ λ / (c α γ), by time.measure. The shorter one resolves every wave on the bulk mesh, and so
# needs no estimate of its error, which would cost several solves.
FIRST_STEP = {"worst": 1.0, "typical": 0.03}
FEWEST_FIRST_STEPS = 20


def default_box(lower: Floats, upper: Floats, growth: Growth | None) -> Floats:
    """With a heat capacity it leaves room for the heat, unless the wall is meant to act."""
    extent = (upper - lower).max()
    half = DOMAIN_FACTOR * extent / 2
    if growth is not None and growth.wall_layer == math.inf:
        half = max(half, extent / 2 + min(growth.reach, MOST_ROOM[len(lower)] * extent))
    return (lower + upper) / 2 + np.array([[-half], [half]])


def default_coarse(case: Case, domain: Domain, growth: Growth | None, fine: int) -> int:
    fewest = min(FAST_COARSE[domain.dim], fine // 2) * is_fast(case)
    coarse = max(1, fewest, round(fine / FINE_PER_COARSE))
    if growth is None:
        return coarse
    for_wall = math.ceil(WALL_CELLS * domain.size / growth.wall_layer)
    return min(fine, max(min(coarse, HEAT_COARSE[domain.dim]), for_wall))


def spacing(case: Case, dim: int, cell_size: float) -> float:
    """The cell size for which a built-in shape gets its vertices."""
    if case.initial is not None:
        return cell_size * HEAT_SPACING[dim]
    return cell_size * (FAST_SPACING[dim] if is_fast(case) else 1)


def default_fine(
    case: Case, domain: Domain, front: Front, specks: Specks, pixel: float
) -> tuple[int, list[str]]:
    """The first choice that resolves the interface's features, or the last within the budget.

    The notes say which feature it was that set it. `pixel` is infinite if there is no image. The
    bodies of an image are resolved whatever that costs, since a user who crops it can pay less.
    """
    dim, coarse = domain.dim, case.domain.coarse
    notes, cause, rest = [], None, without(front, front.identities[specks.flags])
    if count := specks.flags.sum():
        notes.append(
            f"the default domain.fine disregards {count} speck{'s' * int(count > 1)}, up to "
            f"{2 * front.radii[specks.flags].max():.3g} across"
        )
    is_image = math.isfinite(pixel)
    thickness = _thickness(rest, is_image)
    choices = [*(FAST_FOR_IMAGES[dim] if is_image and is_fast(case) else ()), *FINE_CHOICES[dim]]
    choices = [fine for fine in choices if fine >= (coarse or 1)] or [coarse or 1]
    needs = growth.needs(dim) if (growth := growth_of(case, front, domain)) else {}
    across_body = CELLS_ACROSS_BODY[dim] if growth is None else 2 * SEED_CELLS
    # What the first choice would land on the wall is meant to touch it, or was cut there by chance.
    landed = NARROWEST_GAP * domain.size / choices[0]
    for fine, finer in zip(choices, [*choices[1:], 0], strict=True):
        cell = domain.size / fine
        is_coarse = thickness < across_body * cell
        feature = f"the thickness of a typical body, {thickness:.3g}" if is_coarse else None
        for what, (length, wanted) in needs.items():
            feature = f"{what}, about {length:.2g}" if wanted < cell else feature
        if (feature := feature or _narrowest(domain, rest, cell, landed)) is None:
            return fine, notes + ([f"domain.fine = {fine} is set by {cause}"] if cause else [])
        cause = feature
        is_sampled = all(cell <= wanted for _, wanted in needs.values())
        if is_sampled and cell <= specks.noise:
            limit = f"details below {specks.noise:.3g} are noise, as the specks are"
            break
        for_feature = PIXELS_FOR_CONTACT if dim == 2 and not is_fast(case) else PIXELS_FOR_FEATURE
        pixels = PIXELS_FOR_BODY if is_coarse else for_feature
        if is_sampled and is_image and cell <= pixels * pixel:
            limit = "the image shows little that is finer"
            break
        limit = "that is the most that is chosen by default"
        if finer and is_image and is_coarse:
            continue
        if not finer or UNKNOWNS_BUDGET[dim] < estimated_unknowns(
            domain, front, coarse or default_coarse(case, domain, growth, finer), finer, case
        ):
            break
    return fine, [*notes, f"domain.fine = {fine} is set by {cause}, and stops short: {limit}"]


def _thickness(front: Front, is_image: bool) -> float:
    """The diameter of a ball; of a flat or long body, a little more than its thickness.

    The edges of an image cut off many small caps, so there it is that of the whole rarer phase.
    """
    if is_image:
        return 2 * front.dim * front.rarer_volume / front.area
    return float(np.median(2 * front.dim * np.abs(front.volumes) / front.areas))


def _narrowest(domain: Domain, front: Front, cell: float, landed: float) -> str | None:
    """A feature that needs cells smaller than these, in words."""
    found = narrow_features(domain, front, CELLS_ACROSS_FEATURE * cell, THIN_SHARE, landed)
    if not found:
        return None
    kind, width, at = min(found, key=lambda feature: feature.width)
    return f"{kind} at {place(at, width)}, {width:.3g} across"


def default_time(case: Case, cell_size: float, matrices: Floats, exponent: float) -> Time:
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
    step = min(FIRST_STEP[measure] * cell_size**3 / rate, time.end / FEWEST_FIRST_STEPS)
    step = min(max(step, time.min_step or 0.0), time.max_step or math.inf)
    tolerance = time.tolerance or default_tolerance(case, measure) * cell_size
    return time.model_copy(update={"step": float(step), "tolerance": tolerance, "measure": measure})


def default_tolerance(case: Case, measure: str | None) -> float:
    """In h_f."""
    scheme = case.scheme
    if measure == "typical" and is_fast(case) and scheme.conserve_volume and scheme.order == 1:
        is_held = case.boundary is not None and case.boundary.value is not None
        return HEAT_TOLERANCE if case.initial else FAST_TOLERANCE / (1 + is_held)
    return TOLERANCE
