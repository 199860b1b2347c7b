"""What the two conductivities ask of a case's geometry."""

import numpy as np

from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rim import side_measures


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
