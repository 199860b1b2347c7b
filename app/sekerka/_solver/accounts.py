"""The parts of the interface whose volume a step may not change, but for what its sources give.

Within an insulated wall that is the whole. If one phase does not conduct, it is the boundary of
each region of the other that reaches no wall where u is held. With a heat capacity, the whole may
change by the heat that the bulk takes up.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sekerka._bulk.space import Space
from sekerka._bulk.weighted import WeightedSpace
from sekerka._coupling.sources import Feeds
from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka._solver.rule import Physics, Rule
from sekerka._solver.storage import Uptake
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import lumped, swept_normals
from sekerka_forms.sweep import swept_volumes

_CLOSING_ROUNDS = 8  # one will do, unless solver.tolerance is loose


@dataclass(frozen=True, eq=False)
class Accounts:
    """The account of each vertex and of each source, and which accounts must balance."""

    of_vertices: Ints
    of_sources: Ints
    is_sealed: NDArray[np.bool_]

    @staticmethod
    def of(physics: Physics, rule: Rule, space: Space, feeds: Feeds | None) -> "Accounts":
        of_sources = np.empty(0, dtype=np.int64) if feeds is None else feeds.regions
        if isinstance(space, WeightedSpace) and space.phases.contrast.is_one_sided:
            return Accounts(space.phases.of_vertices, of_sources, ~space.phases.is_held)
        whole = np.zeros(len(rule.start.points), dtype=np.int64)
        return Accounts(whole, np.zeros_like(of_sources), np.array([physics.wall_value is None]))

    def with_balanced_past(self, rule: Rule) -> Rule:
        """Surgery leaves a past that sweeps a little volume. BDF2 would go on to sweep more."""
        if rule.carried is None:
            return rule
        masses, excess = rule.start.masses, self._sums(rule.carried)
        if (sources := rule.sources) is not None:
            excess += self._sums(rule.weight * sources.swept - sources.flux, self.of_sources)
        heights = self.is_sealed * excess / self._sums(masses)
        return replace(rule, carried=rule.carried - heights[self.of_vertices] * masses)

    def close(
        self, rule: Rule, end: Front, swept: Floats, leeway: float, taken: Uptake
    ) -> tuple[Front, Floats, float]:
        """Solve the first equation, tested with 1, to rounding: Σ s is what the sources give.

        The iteration leaves an error within the tolerance, which thousands of steps would add up.
        It is taken out by a uniform normal shift. One beyond `leeway` would hide a broken theorem.
        With a heat capacity, V falls by as much as the front advances: that is the last result.
        """
        if not (rule.conserving and self.is_sealed.any()):
            return end, swept, 0.0
        start, owner, cooling = rule.start, self.of_vertices, 0.0
        for _ in range(_CLOSING_ROUNDS):
            excess = self._excess(rule, swept, taken.heat - taken.slope * cooling)
            normals = end.vertex_normals
            rates = end.masses * np.einsum("kp,kp->k", normals, normals)
            shifts = -excess / (self._sums(rates) + taken.slope)
            if not (largest := abs(shifts).max()) <= leeway + 1e-14:
                change = excess[np.argmax(abs(shifts))] / start.volume
                raise StepFailure(f"the step changes the volume by {change:.1e} of itself")
            end = end.moved_to(end.points + shifts[owner, None] * normals)
            cooling += float(shifts[0]) * (taken.slope > 0)
            if largest < 1e-9:  # what is left is of second order in the shift
                return end, swept + shifts[owner] * rates, cooling
            swept = _swept(start, end)
        return end, swept, cooling

    def imbalance(self, rule: Rule, swept: Floats, heat: float) -> float:
        """The largest mean shift by which an account is off."""
        shifts = self._excess(rule, swept, heat) / self._sums(rule.start.masses)
        return float(abs(shifts).max()) * rule.conserving

    def _excess(self, rule: Rule, swept: Floats, heat: float) -> Floats:
        lost = 0.0 if rule.sources is None else self._sums(rule.sources.swept, self.of_sources)
        return self.is_sealed * (self._sums(swept) + lost - heat)

    def _sums(self, values: Floats, accounts: Ints | None = None) -> Floats:
        accounts = self.of_vertices if accounts is None else accounts
        return np.bincount(accounts, values, len(self.is_sealed))


def _swept(start: Front, end: Front) -> Floats:
    shifts = end.points - start.points
    normals = swept_normals(start.points, shifts, start.cells)
    return swept_volumes(lumped(start.cells, normals, len(shifts)), shifts)
