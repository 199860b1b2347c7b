"""B[k, i] = ⟨χ_k, φ_i⟩ʰ = M_k φ_i(q_k), by locating each interface vertex in the bulk mesh."""

import numpy as np

from sekerka._bulk.patch import Patch
from sekerka._coupling.points import Probes
from sekerka._geometry.front import Front
from sekerka._geometry.torus import wrapped
from sekerka._parallel import Comm
from sekerka._sparse import Entries


def lumped_coupling(comm: Comm, front: Front, patch: Patch) -> Entries:
    """The rows of B that this rank answers for."""
    probes = Probes(comm, wrapped(front.torus, front.points), patch)
    rows = np.repeat(np.flatnonzero(probes.mine), front.dim + 1)
    return Entries(rows, probes.corners.ravel(), front.masses[rows] * probes.hats.ravel())
