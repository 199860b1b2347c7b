"""What the two conductivities ask of a case."""

import numpy as np

from sekerka._case.schema import Case
from sekerka._case.tables import PHASE_CONDUCTIVITIES, Material
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rim import side_measures

# Diffusivities in SI units lie further than this from the default of 1.
_UNLIKELY_RATIO = 1.003e3


def conductivity_cautions(material: Material) -> list[str]:
    """Of a `conductivity` that is given in vain, or whose default is probably not meant."""
    missing = [key for key in PHASE_CONDUCTIVITIES if getattr(material, key) is None]
    is_default = material.conductivity == Material().conductivity
    if not missing and not is_default:
        return ["material.conductivity has no effect, as each phase is given its own"]
    least, most = sorted(material.conductivities)
    if missing and is_default and 0 < _UNLIKELY_RATIO * least < most:
        return [
            f"material.{missing[0]} is left at {material.conductivity:g}, which is far from the "
            "other phase's. Set it: to 0 if that phase does not conduct"
        ]
    return []


def check_held_wall(case: Case, domain: Domain, front: Front) -> None:
    """A phase that conducts must reach the wall where u is held."""
    inside, outside = case.material.conductivities
    if len(domain.held) == 0 or (inside and outside):
        return
    # The interface does not meet a held side, so one phase has the whole of it.
    is_covered = np.zeros(1, dtype=bool)
    if front.box is not None:
        is_covered = (front.covers > side_measures(front.box) / 2)[domain.held]
    if not np.where(is_covered, inside, outside).any():
        phase, key = ("outer", "outside") if inside else ("enclosed", "inside")
        raise InputError(
            f"boundary.value would have no effect: only the {phase} phase touches the wall where u "
            f"is held, and material.conductivity_{key} is 0. Leave out the one or the other"
        )
