"""Tables of centres and radii, whose particles are meshed as random ones are."""

from typing import TYPE_CHECKING

import numpy as np

from sekerka._case.entries import File
from sekerka._case.schema import Case, dimensions
from sekerka._errors import InputError
from sekerka._setup.limits import check_vertices
from sekerka._setup.particles import FEWEST_VERTICES, Packing

if TYPE_CHECKING:
    from sekerka._files.tables.read import Particles


def listed_packing(case: Case, entry: File, particles: "Particles", name: str) -> Packing:
    centres, radii = particles.centres, particles.radii
    if centres.shape[1] == 3 and not np.ptp(centres[:, 2]):
        # Programs for 3d write discs with a z of 0.
        dims = [dim for _, dim in dimensions(case)]
        if not dims and (centres[0, 2] or case.domain.mesh):
            raise InputError(
                f"{name} has the same z in every row. For discs, remove that column; for balls, "
                "give a domain.box in 3d, or translate = [0, 0, 0]"
            )
        centres = centres if 3 in dims else centres[:, :2]
    dim = centres.shape[1]
    check_vertices(dim, len(radii) * FEWEST_VERTICES[dim], name)
    return Packing(name, entry, centres, radii, 0.0)
