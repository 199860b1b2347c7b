"""For unequal conductivities: A on the plain mesh, once the extra unknowns are eliminated.

A's own block for the plain unknowns is no stand-in for that, as thin pieces make it far too stiff.
We give each edge of the plain matrix the conductivity of its two parts in series.
"""

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import fetch
from sekerka._bulk.phases import POOR
from sekerka._bulk.space import Space
from sekerka._bulk.weighted import WeightedSpace
from sekerka._parallel import Comm
from sekerka_forms.kernel import Floats


class SeriesMatrix:
    """It keeps the pattern of the `plain` matrix, so that an ordering or a hierarchy lasts."""

    def __init__(self, comm: Comm, plain: Space) -> None:
        self._comm, self._owned = comm, plain.owned
        self._starts, self._columns, self._values = plain.stiffness.getValuesCSR()
        self._rows = np.repeat(np.arange(plain.owned), np.diff(self._starts))
        self._wanted, self._slots = np.unique(self._columns, return_inverse=True)
        self._diagonal = np.flatnonzero(self._columns == plain.numbers[self._rows])
        # What a row loses to a wall where u is held. Otherwise this is rounding.
        self._excess = np.bincount(self._rows, self._values, plain.owned).clip(0)
        self._held = plain.held[plain.held < plain.owned]

    def fill(self, target: PETSc.Mat, space: Space, penalty: Floats) -> None:
        """`target` is a copy of the plain matrix. `penalty` is added to its diagonal."""
        assert isinstance(space, WeightedSpace)
        phases, owned, rows = space.phases, self._owned, self._rows
        ratio, regions, depths = phases.contrast.ratio, phases.of_points[:owned], phases.depths
        their_regions, their_depths = (
            fetch(self._comm, values[:owned].astype(float), self._wanted)
            for values in (regions, depths)
        )
        own = np.where(regions == POOR, ratio, 1.0)
        values = self._values * own[rows]

        across = np.flatnonzero(regions[rows] != their_regions[self._slots])
        tails, heads = rows[across], self._slots[across]
        poor = depths[tails] * (regions[tails] == POOR)
        poor += their_depths[heads] * (their_regions[heads] == POOR)
        # Between two regions lies a gap that the mesh does not resolve.
        share = np.where(poor > 0, poor / (depths[tails] + their_depths[heads]), 0.5)
        values[across] = self._values[across] * ratio / (share + ratio * (1 - share))
        # An obtuse cell's positive entry is safe only while its other edges are as strong.
        is_beside = np.zeros(owned)
        is_beside[tails] = 1
        theirs = fetch(self._comm, is_beside, self._wanted)
        positive = np.flatnonzero(values > 0)
        values[positive[is_beside[rows[positive]] + theirs[self._slots[positive]] > 0]] = 0

        values[self._diagonal] = 0
        diagonal = own * self._excess - np.bincount(rows, values, owned) + penalty
        diagonal[self._held] = 1
        values[self._diagonal] = np.where(diagonal > 0, diagonal, 1)
        target.setValuesCSR(self._starts, self._columns, values)
        target.assemble()
        target.setOption(PETSc.Mat.Option.SPD, True)
