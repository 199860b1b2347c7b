"""What the two conductivities ask of a case."""

import numpy as np
from numpy.typing import NDArray

from sekerka._case.schema import Case
from sekerka._case.tables import PHASE_CONDUCTIVITIES, Material
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.hollows import inner_walls
from sekerka._geometry.rays import is_inside
from sekerka._geometry.rim import side_measures


def conductivity_cautions(material: Material) -> list[str]:
    """Of what is given in vain."""
    if material.kinetic and not material.has_bulk:
        return [
            "material.kinetic has no effect: it resists the flux into the bulk, and there is none"
        ]
    has_both = all(getattr(material, key) is not None for key in PHASE_CONDUCTIVITIES)
    if has_both and material.conductivity != Material().conductivity:
        return ["material.conductivity has no effect, as each phase is given its own"]
    return []


def covered_held_sides(domain: Domain, front: Front) -> NDArray[np.bool_]:
    """Which the enclosed phase has. The interface meets none, so one phase has all of each."""
    if domain.points is not None and domain.wall is not None and inner_walls(domain):
        return is_inside(front, domain.points[domain.wall[domain.held, 0]])
    if front.box is None:
        return np.zeros(1, dtype=bool)
    return (front.covers > side_measures(front.bounds) / 2)[domain.held]


def check_held_wall(case: Case, domain: Domain, front: Front) -> None:
    """A phase that conducts must reach the wall where u is held."""
    inside, outside = case.material.conductivities
    if len(domain.held) == 0 or (inside and outside):
        return
    if not np.where(covered_held_sides(domain, front), inside, outside).any():
        phase, key = ("outer", "outside") if inside else ("enclosed", "inside")
        raise InputError(
            f"boundary.value would have no effect: only the {phase} phase touches the wall where u "
            f"is held, and material.conductivity_{key} is 0. Leave out the one or the other"
        )
