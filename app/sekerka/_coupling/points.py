"""Bare points in the bulk mesh: sources there, and the value of a function there."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from sekerka._algebra import vector
from sekerka._bulk.nearby import PADDING
from sekerka._bulk.patch import Patch
from sekerka._bulk.space import Space
from sekerka._geometry.tree import bounding_boxes, overlaps
from sekerka._parallel import Comm, reduce
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.simplex import facet_plane, height
from sekerka_forms.triples import corner

_INSIDE = -1e-9  # the least barycentric coordinate of a point in a cell


class Probes:
    """Of the ranks that hold a point, the first answers for it.

    This rank has the points `mine`. The hat functions of the patch's `corners` are `hats` there.
    """

    def __init__(self, comm: Comm, points: Floats, patch: Patch) -> None:
        boxes = bounding_boxes(points, np.arange(len(points))[:, None], PADDING)
        homes, hats = _locate(points, patch.points, patch.cells, *overlaps(patch.tree, boxes))
        holders = np.where(homes >= 0, comm.rank, comm.size).astype(np.int32)
        self._comm, self.mine = comm, reduce(comm, holders, MPI.MIN) == comm.rank
        self.corners, self.hats = patch.cells[homes[self.mine]], hats[self.mine]

    def load(self, space: Space, strengths: Floats) -> Floats:
        """This rank's entries of Σ_k strengths_k φ_i(p_k)."""
        values = np.where(np.isin(self.corners, space.held), 0, self.hats)
        values *= (strengths[self.mine] / self.hats.sum(axis=1))[:, None]
        total = vector(space.stiffness.getSizes()[0], self._comm)
        total.setValues(space.numbers[self.corners].astype(PETSc.IntType), values, addv=True)
        total.assemble()
        entries = total.array_r.copy()
        total.destroy()
        return entries

    def read(self, values: Floats) -> Floats:
        """At all the points, the function that has these values on the patch."""
        found = np.zeros(len(self.mine))
        found[self.mine] = (values[self.corners] * self.hats).sum(axis=1)
        return reduce(self._comm, found)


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
                origin, normal = facet_plane(points, cells, c, i)
                top = height(corner(points, cells[c, i]), origin, normal)
                trial[i] = height(corner(x, k), origin, normal) / top
                depth = min(depth, trial[i])
            if depth > best:
                best, homes[k] = depth, c
                for i in range(corners):
                    hats[k, i] = trial[i]
    return homes, hats
