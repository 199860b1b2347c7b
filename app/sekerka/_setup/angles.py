"""The contact angle on each side of the box, and the cases that can't have one."""

import numpy as np

from sekerka._case.boundary import Boundary
from sekerka._case.entries import RandomParticles
from sekerka._case.schema import Case, is_fast
from sekerka._errors import InputError
from sekerka._geometry.domain import BOX_SIDES, Domain
from sekerka._geometry.rim import outer_normals
from sekerka._setup.region import check_sides, walls_of
from sekerka_forms.anisotropy import Anisotropy
from sekerka_forms.kernel import Floats

KEY = "boundary.contact_angle"
RIGHT_ANGLE = 90.0  # at which the wall is a mirror
TESTED = (15, 165)  # in degrees
_NUDGE = 1.000001


def may_meet_wall(case: Case) -> bool:
    """The walls of a periodic box may be met, by default at a right angle."""
    has_angle = case.boundary is not None and case.boundary.contact_angle is not None
    return has_angle or bool(case.domain.periodic)


def with_right_angle(case: Case) -> Case:
    """The insulated sides of a sample's box may be met at a right angle."""
    boundary = case.boundary
    if case.domain.periodic:
        return case
    if boundary is None:
        boundary = Boundary(contact_angle=RIGHT_ANGLE)
    elif boundary.contact_angle is None and boundary.on:
        is_all_held = len(set(boundary.on)) == 2 * len(case.domain.box[0])  # type: ignore[index]
        boundary = boundary.model_copy(
            update={"contact_angle": None if is_all_held else RIGHT_ANGLE}
        )
    return case.model_copy(update={"boundary": boundary})


def with_mirrors_for_particles(case: Case) -> Case:
    """Random particles are a sample of many more, so one that grows may meet the sides of a box."""
    is_sample = all(isinstance(entry, RandomParticles) for entry in case.interface)
    is_box = not (case.domain.mesh or case.domain.radius)
    if is_sample and is_box and case.boundary is None and is_fast(case):
        return with_right_angle(case)
    return case


def side_angles(case: Case, domain: Domain) -> Floats:
    """In degrees. A side with no angle has 90, at which the wall has no energy."""
    given = case.boundary.contact_angle if case.boundary else None
    angles = np.full(2 * domain.dim, given if isinstance(given, float) else 90.0)
    if isinstance(given, dict):
        angles[[BOX_SIDES.index(side) for side in given]] = list(given.values())
    if given is not None:
        angles[domain.held] = 90.0
    if domain.torus is not None:
        angles[np.repeat(domain.torus.axes, 2)] = 90.0
    return angles


def cosines(angles: Floats) -> Floats:
    return np.sin(np.radians(90 - angles))  # exactly 0 at a right angle


def check_box(case: Case) -> None:
    if may_meet_wall(case) and (case.domain.mesh or case.domain.radius):
        kind = "a mesh" if case.domain.mesh else "a disc or ball"
        raise InputError(
            f"{KEY} needs a box, and the domain is {kind}: contact points slide on flat sides "
            "only, as on a curved wall they would not keep the volume. Give domain.box instead"
        )


def check_angles(case: Case, domain: Domain, gamma: Anisotropy) -> list[str]:
    """Raises InputError, or gives warnings."""
    if case.boundary is None or (given := case.boundary.contact_angle) is None:
        return []
    held = [BOX_SIDES[side] for side in domain.held]
    if len(held) == len(walls_of(case, domain.dim)):
        raise InputError(f"{KEY} is for insulated sides, and boundary.on holds u on all of them")
    if isinstance(given, dict):
        check_sides(case, KEY, given, domain.dim)
        for side in (side for side in given if side in held):
            raise InputError(
                f"{KEY}.{side} is for an insulated side, and boundary.on holds u there"
            )
    angles, densities = side_angles(case, domain), gamma(outer_normals(domain.dim))
    ratios = cosines(angles) / densities
    worst = int(np.argmax(np.abs(ratios)))
    angle = f"{KEY} = {angles[worst]:g} on {BOX_SIDES[worst]}"
    if abs(ratios[worst]) >= 1:
        raise InputError(
            f"{angle} has a cosine beyond the anisotropy's γ = {densities[worst]:.3g} along that "
            "side, so one phase would spread on it without end: choose an angle nearer to 90"
        )
    warnings = []
    if abs(ratios[worst]) > _NUDGE * cosines(np.array(TESTED))[0]:
        warnings.append(
            f"{angle} makes a thinner wedge than those tested, from {TESTED[0]} to {TESTED[1]} "
            "degrees; the bulk mesh may not resolve it"
        )
    axes = np.arange(len(angles)) // 2
    steps = (angles[:, None] - angles) * (axes[:, None] != axes)
    if steps.max() > _NUDGE * 90:
        a, b = (BOX_SIDES[side] for side in np.unravel_index(np.argmax(steps), steps.shape))
        warnings.append(
            f"{KEY} differs by over 90 degrees between {a} and {b}, so a contact that reaches "
            "their edge would stick in it. Here it goes to and fro within a cell or two of the edge"
        )
    sums = abs(angles[:, None] + angles - 180) * (axes[:, None] != axes)
    if domain.dim == 3 and sums.max() > _NUDGE * 90:
        a, b = (BOX_SIDES[side] for side in np.unravel_index(np.argmax(sums), sums.shape))
        warnings.append(
            f"with {KEY} on {a} and {b}, a phase that reaches their edge creeps along it without "
            "end, in a thread that becomes thinner than the bulk's cells"
        )
    return warnings
