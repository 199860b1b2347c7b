"""Bare points in the bulk mesh: sources there, and the value of a function there."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from sekerka._algebra import vector
from sekerka._bulk.locate import locate
from sekerka._bulk.patch import Patch
from sekerka._bulk.space import Space
from sekerka._parallel import Comm, reduce
from sekerka_forms.kernel import Floats


class Probes:
    """Of the ranks that hold a point, the first answers for it.

    This rank has the points `mine`. The hat functions of the patch's `corners` are `hats` there.
    """

    def __init__(self, comm: Comm, points: Floats, patch: Patch) -> None:
        homes, hats = locate(patch, points)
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
