"""The PETSc matrix I = M⁻¹ B, which takes a bulk function to the interface's vertices."""

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import distribute
from sekerka._bulk.enrichment import EnrichedSpace
from sekerka._bulk.space import Space
from sekerka._coupling.exact import exact_coupling
from sekerka._coupling.lumped import lumped_coupling
from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, reduce
from sekerka_forms.kernel import Ints

_MISMATCH = 1e-7  # rounding stays far below this, even on slivers


def coupling_matrix(
    comm: Comm, front: Front, space: Space, rows: Ints, owned: int, *, exact: bool
) -> PETSc.Mat:
    """Vertex k has row `rows[k]`, and this rank owns `owned` rows."""
    part = (
        exact_coupling(front, space.patch) if exact else lumped_coupling(comm, front, space.patch)
    )
    # The hat functions sum to 1, so row k of B sums to M_k if each piece has counted just once.
    sums = reduce(comm, part.sum(axis=1))
    if not np.all(abs(sums - front.masses) <= _MISMATCH * front.masses):
        raise StepFailure("the bulk mesh does not cover the interface")
    # Dividing by the sum itself makes I 1 = 1 to the last digit, on which exact volume rests.
    part.data /= np.repeat(sums, np.diff(part.indptr))
    if isinstance(space, EnrichedSpace):
        part = part @ space.to_values
    if len(space.held):
        part.data[np.isin(part.indices, space.held)] = 0
    return distribute(comm, part, rows, space.numbers, (owned, space.owned))
