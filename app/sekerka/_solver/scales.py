"""How much an error in V counts beside one in δX.

V is τ U, and holds β δX. Where those factors are large, so are its rounding and its due. But with a
poor conductor, steps may be long while much moves. V is then large only in the poor phase and in
the level of each good region. Its variation within such a region counts in full, like δX.
"""

import numpy as np

from sekerka._bulk.weighted import WeightedSpace
from sekerka._parallel import reduce
from sekerka._solver.equations import Equations
from sekerka_forms.kernel import Floats

LONG_STEP = 1.013  # in a longer one, the potential evens out across a good conductor


def potential_scale(equations: Equations) -> float:
    """Within a step, heat spreads over √(τ / ϑ). An error in V moves the front by V over that."""
    dt, physics = equations.rule.dt, equations.physics
    return (1 + (physics.capacity / dt) ** 0.5) / (1 + dt + physics.kinetic)


class Scales:
    """The change to unknowns that all count alike, for a long step with unequal conductivities."""

    @staticmethod
    def of(equations: Equations) -> "Scales | None":
        if isinstance(equations.space, WeightedSpace) and equations.rule.dt > LONG_STEP:
            return Scales(equations, equations.space)
        return None

    def __init__(self, equations: Equations, space: WeightedSpace) -> None:
        self._comm, self._count = equations.layout.comm, len(space.phases.is_held) + 1
        self._regions, self._ones = space.plateau_of, space.is_afloat * space.one
        self._sampled = np.flatnonzero(space.is_afloat[: space.plain.owned])
        self._of_samples = self._regions[self._sampled]
        self._counts = np.maximum(self._sums(np.ones(space.owned)), 1)
        small, full = potential_scale(equations), 1 / (1 + equations.physics.kinetic)
        self._of_levels = small / full
        self._factors = np.ones(space.owned + equations.layout.vectors[0])
        self._factors[: space.owned] = np.where(space.is_afloat, full, small)

    def scaled(self, x: Floats) -> Floats:
        return self._factors * self._with_levels(x.copy(), self._of_levels)

    def unscaled(self, y: Floats) -> Floats:
        return self._with_levels(y / self._factors, 1 / self._of_levels)

    def _with_levels(self, x: Floats, factor: float) -> Floats:
        """Multiply by `factor`, in place, the mean of x on each good region that is not held."""
        rises = (factor - 1) * self._sums(x) / self._counts
        x[: len(self._ones)] += self._ones * rises.take(self._regions)
        return x

    def _sums(self, x: Floats) -> Floats:
        sums = np.bincount(self._of_samples, x.take(self._sampled), self._count).astype(float)
        return sums if self._comm.size == 1 else reduce(self._comm, sums)
