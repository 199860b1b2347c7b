"""The PETSc matrix I = M⁻¹ B, which takes a bulk function to the interface's vertices."""

from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from sekerka._bulk.enrichment import EnrichedSpace, split_along
from sekerka._bulk.phases import Banks, find_phases
from sekerka._bulk.space import Space
from sekerka._bulk.weighted import WeightedSpace, weigh
from sekerka._coupling.exact import exact_coupling
from sekerka._coupling.lumped import lumped_coupling
from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._geometry.points import unit
from sekerka._parallel import Comm, reduce
from sekerka._sparse import Entries, distribute
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.kink import kink_resistances
from sekerka_forms.normals import lumped

_MISMATCH = 1e-7  # rounding stays far below this, even on slivers


class Coupling(NamedTuple):
    """`kinks` is, for all vertices, the resistance that the space misses: 0 if it is enriched."""

    matrix: PETSc.Mat
    kinks: Floats


def couple(
    comm: Comm, front: Front, space: Space, rows: Ints, owned: int, *, exact: bool
) -> Coupling:
    """Vertex k has row `rows[k]`, and this rank owns `owned` rows."""
    enriched = space if isinstance(space, EnrichedSpace) else None
    if isinstance(space, WeightedSpace):
        part = space.phases.weighed_traces()
        sums = reduce(comm, part.row_sums(len(rows)))
    else:
        near = enriched.candidates if enriched else None
        patch = space.patch
        part = exact_coupling(front, patch, near) if exact else lumped_coupling(comm, front, patch)
        sums = _covered(comm, front, part)
    # Dividing by the sum itself makes I 1 = 1 to the last digit, on which exact volume rests.
    part = part._replace(values=part.values / sums[part.rows])
    if enriched:
        part, kinks = enriched.cuts.on_coefficients(part, len(rows)), np.zeros(len(rows))
    else:
        normals = unit(lumped(front.cells, front.area_normals, len(rows)))
        kinks = reduce(comm, kink_resistances(*part, space.patch.points, front.points, normals))
    if len(space.held):
        part = part.take(~np.isin(part.columns, space.held))
    matrix = distribute(comm, part.renumbered(rows, space.numbers), (owned, space.owned))
    return Coupling(matrix, kinks)


def weighted_space(comm: Comm, plain: Space, front: Front, banks: Banks) -> WeightedSpace:
    """The space for unequal conductivities. Which points are good depends on what `front` sees."""
    split = split_along(comm, plain, front)
    traces = exact_coupling(front, split.patch, split.candidates)
    _covered(comm, front, traces)
    return weigh(comm, split, find_phases(comm, split, front, traces, banks))


def _covered(comm: Comm, front: Front, part: Entries) -> Floats:
    """The sums of B's rows. As the hats sum to 1, they are M if each piece has counted once."""
    sums = reduce(comm, part.row_sums(len(front.points)))
    if not (abs(sums - front.masses) <= _MISMATCH * front.masses).all():
        raise StepFailure("the bulk mesh does not cover the interface")
    return sums
