"""The PETSc matrix I = M⁻¹ B, which takes a bulk function to the interface's vertices."""

import numpy as np
from petsc4py import PETSc

from sekerka._bulk.enrichment import EnrichedSpace
from sekerka._bulk.space import Space
from sekerka._coupling.exact import exact_coupling
from sekerka._coupling.lumped import lumped_coupling
from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, reduce
from sekerka._sparse import distribute
from sekerka_forms.kernel import Ints

_MISMATCH = 1e-7  # rounding stays far below this, even on slivers


def coupling_matrix(
    comm: Comm, front: Front, space: Space, rows: Ints, owned: int, *, exact: bool
) -> PETSc.Mat:
    """Vertex k has row `rows[k]`, and this rank owns `owned` rows."""
    enriched = space if isinstance(space, EnrichedSpace) else None
    if exact:
        part = exact_coupling(front, space.patch, enriched.candidates if enriched else None)
    else:
        part = lumped_coupling(comm, front, space.patch)
    # The hat functions sum to 1, so row k of B sums to M_k if each piece has counted just once.
    sums = reduce(comm, np.bincount(part.rows, part.values, len(rows)).astype(float))
    if not (abs(sums - front.masses) <= _MISMATCH * front.masses).all():
        raise StepFailure("the bulk mesh does not cover the interface")
    # Dividing by the sum itself makes I 1 = 1 to the last digit, on which exact volume rests.
    part = part._replace(values=part.values / sums[part.rows])
    if enriched:
        part = enriched.cuts.on_coefficients(part, len(rows))
    if len(space.held):
        part = part.take(~np.isin(part.columns, space.held))
    return distribute(comm, part.renumbered(rows, space.numbers), (owned, space.owned))
