"""How much an error in V counts beside one in δX.

V is τ U, and holds β δX. Where those factors are large, so are its rounding and its due. But with a
poor conductor, steps may be long while much moves. V is then large only in the poor phase and in
the level of each good region. Its variation within such a region counts in full, like δX.
"""

from typing import Self

import numpy as np

from sekerka._bulk.weighted import WeightedSpace
from sekerka._parallel import Comm, reduce
from sekerka_forms.kernel import Floats

LONG_STEP = 1.013  # in a longer one, the potential evens out across a good conductor


class Scales:
    """Once they are `scaled`, a rank's first `count` unknowns, V, count by the factor `of_bulk`."""

    are_plain = True  # whether `scaled` leaves the unknowns as they are

    def __init__(self, dt: float, capacity: float, kinetic: float, count: int) -> None:
        # Within a step, heat spreads over √(τ / ϑ). An error in V moves the front by V over that.
        self.of_bulk, self.count = (1 + (capacity / dt) ** 0.5) / (1 + dt + kinetic), count

    def scaled(self, x: Floats) -> Floats:
        return x

    def unscaled(self, y: Floats) -> Floats:
        return y.copy()

    def over(self, count: int) -> Self:
        """For so many unknowns, of which the added ones count as the largest V do."""
        self.count = count
        return self


class LevelScales(Scales):
    """The change to unknowns that all count alike, for a long step with unequal conductivities."""

    are_plain = False

    def __init__(
        self, dt: float, capacity: float, kinetic: float, comm: Comm, space: WeightedSpace
    ) -> None:
        super().__init__(dt, capacity, kinetic, space.owned)
        self._comm, self._plateaus = comm, len(space.phases.is_held) + 1
        self._regions, self._ones = space.plateau_of, space.is_afloat * space.one
        self._sampled = np.flatnonzero(space.is_afloat[: space.plain.owned])
        self._of_samples = self._regions[self._sampled]
        self._counts = np.maximum(self._sums(np.ones(space.owned)), 1)
        small, full, self.of_bulk = self.of_bulk, 1 / (1 + kinetic), 1.0
        self._of_levels, self._factors = small / full, np.where(space.is_afloat, full, small)
        self._small = small

    def over(self, count: int) -> Self:
        self._factors = np.append(self._factors, np.full(count - self.count, self._small))
        return super().over(count)

    def scaled(self, x: Floats) -> Floats:
        x = self._with_levels(x.copy(), self._of_levels)
        x[: self.count] *= self._factors
        return x

    def unscaled(self, y: Floats) -> Floats:
        y = y.copy()
        y[: self.count] /= self._factors
        return self._with_levels(y, 1 / self._of_levels)

    def _with_levels(self, x: Floats, factor: float) -> Floats:
        """Multiply by `factor`, in place, the mean of x on each good region that is not held."""
        rises = (factor - 1) * self._sums(x) / self._counts
        x[: len(self._ones)] += self._ones * rises.take(self._regions)
        return x

    def _sums(self, x: Floats) -> Floats:
        sums = np.bincount(self._of_samples, x.take(self._sampled), self._plateaus).astype(float)
        return sums if self._comm.size == 1 else reduce(self._comm, sums)
