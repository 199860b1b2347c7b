"""The heat that the bulk takes up in a step: the term ϑ m (a (U − U^m) − c_U), with U = V / τ."""

from typing import NamedTuple

import numpy as np

from sekerka._parallel import Comm, reduce
from sekerka._solver.rule import Rule
from sekerka_forms.kernel import Floats


class Uptake(NamedTuple):
    """ϑ ∫ (U − U^m), and its derivative by a constant in V."""

    heat: float = 0.0
    slope: float = 0.0


class Storage:
    """`diagonal` is the term's derivative by V, for this rank's `size` unknowns."""

    def __init__(self, capacity: float, rule: Rule, size: int) -> None:
        assert rule.heat is not None
        rows, count = rule.heat.rows, rule.heat.rows.shape[1]
        self._rule, self._old, self._capacities = rule, rows[0], capacity * rule.heat.nodes.masses
        self._carried = 0.0 if rule.past is None else np.einsum("s,si->i", rule.past, rows[1:])
        self.diagonal = np.zeros(size)
        self.diagonal[:count] = rule.weight * self._capacities / rule.dt

    def term(self, potential: Floats) -> Floats:
        term = np.zeros(len(self.diagonal))
        change = self._rule.weight * self._change(potential) - self._carried
        term[: len(change)] = self._capacities * change
        return term

    def total(self, comm: Comm, potential: Floats) -> Uptake:
        heat = np.sum(self._capacities * self._change(potential))
        own = np.array([heat, self._capacities.sum() / self._rule.dt])
        return Uptake(*reduce(comm, own).tolist())

    def _change(self, potential: Floats) -> Floats:
        return potential[: len(self._old)] / self._rule.dt - self._old
