"""B[k, i] = ⟨χ_k, φ_i⟩ʰ = M_k φ_i(q_k), by locating each interface vertex in the bulk mesh."""

import numpy as np
from mpi4py import MPI
from scipy.sparse import csr_array

from sekerka._bulk.nearby import PADDING
from sekerka._bulk.patch import Patch
from sekerka._geometry.front import Front
from sekerka._geometry.tree import bounding_boxes, overlaps
from sekerka._parallel import Comm, reduce
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.simplex import facet_plane, height

_INSIDE = -1e-9  # the least barycentric coordinate of a point in a cell


def lumped_coupling(comm: Comm, front: Front, patch: Patch) -> csr_array:
    """The rows of B that this rank answers for. Of the ranks that hold a vertex, the first does."""
    count = len(front.points)
    boxes = bounding_boxes(front.points, np.arange(count)[:, None], PADDING)
    homes, hats = _locate(front.points, patch.points, patch.cells, *overlaps(patch.tree, boxes))
    holders = np.where(homes >= 0, comm.rank, comm.size).astype(np.int32)
    mine = reduce(comm, holders, MPI.MIN) == comm.rank
    starts = np.append(0, np.cumsum(mine)) * (front.dim + 1)
    values = front.masses[mine, None] * hats[mine]
    return csr_array(
        (values.ravel(), patch.cells[homes[mine]].ravel(), starts), (count, len(patch.points))
    )


@kernel
def _locate(
    x: Floats, points: Floats, cells: Ints, starts: Ints, candidates: Ints
) -> tuple[Ints, Floats]:
    """For each of x, the candidate that holds it most deeply, or −1, and its hat functions."""
    corners = cells.shape[1]
    homes, hats = np.full(len(x), -1), np.zeros((len(x), corners))
    trial = np.empty(corners)
    for k in range(len(x)):
        best = _INSIDE
        for pair in range(starts[k], starts[k + 1]):
            c, depth = candidates[pair], np.inf
            for i in range(corners):
                plane = facet_plane(points, cells, c, i)
                trial[i] = height(x, k, points, plane) / height(points, cells[c, i], points, plane)
                depth = min(depth, trial[i])
            if depth > best:
                best, homes[k] = depth, c
                for i in range(corners):
                    hats[k, i] = trial[i]
    return homes, hats
