"""What the two conductivities ask of a case's geometry."""

from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front


def check_held_wall(case: Case, domain: Domain, front: Front) -> None:
    """A phase that conducts must reach the wall where u is held."""
    if len(domain.held) and case.material.conductivities[1] == 0:
        raise InputError(
            "boundary.value would have no effect: only the outer phase touches the wall where u is "
            "held, and material.conductivity_outside is 0. Leave out the one or the other"
        )
