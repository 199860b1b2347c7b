"""Where the iteration starts."""

from math import isclose
from typing import NamedTuple
from weakref import ref

import numpy as np

from sekerka._equations.equations import Equations
from sekerka._geometry.front import Front
from sekerka._parallel import reduce
from sekerka_forms.kernel import Floats, kernel

_MOST_DIFFERENCES = 4
_FALLING = 0.5  # a difference is of use if it is at most this share of the one before


class Guess(NamedTuple):
    """The time loop's, for all vertices: δX, and κ."""

    shifts: Floats | None
    curvature: Floats | None


class Guesser:
    """Remembers the solutions on the present bulk mesh. A run of equal steps is extrapolated."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._potential: Floats | None = None
        self._run: tuple[ref[Front], float] | None = None  # where it has got to, and its step
        self._differences = np.empty((0, 0))  # the last solution, and its backward differences

    def guess(self, equations: Equations, guess: Guess) -> Floats:
        (shifts, curvature), owned = guess, equations.local.owned
        rule, flow, x = equations.rule, equations.flow, np.zeros(equations.size)
        if self._continues(equations) and len(self._differences) > 1:
            return self._differences.sum(axis=0)
        if (heat := rule.heat) is not None:
            x[: heat.rows.shape[1]] = rule.dt * (
                heat.rows[0] + rule.dt * heat.rows[1:2].sum(axis=0)
            )
        elif self._potential is not None and (bulk := flow.in_bulk) is not None:
            x[: len(self._potential)] = rule.dt * self._potential
            x[: bulk.size] = bulk.as_guess(x[: bulk.size])
        if flow.on_surface is not None and curvature is not None:
            x[flow.size - len(owned) : flow.size] = rule.dt * curvature[owned]
        if shifts is not None:
            x[flow.size :] = shifts.take(owned, axis=0).ravel()
        return x

    def remember(self, equations: Equations, x: Floats, end: Front) -> None:
        differences = x[None]
        if self._continues(equations):
            differences, sizes = _differences(x, self._differences[:_MOST_DIFFERENCES])
            sizes, count = reduce(equations.local.comm, sizes), 1
            while count < len(sizes) and sizes[count] <= _FALLING * sizes[count - 1]:
                count += 1
            differences = differences[:count]
        self._differences, self._run = differences, (ref(end), equations.rule.dt)
        if (bulk := equations.flow.in_bulk) is not None:
            self._potential = x[: bulk.mesh.plain.owned] / equations.rule.dt

    def _continues(self, equations: Equations) -> bool:
        rule = equations.rule
        return (
            self._run is not None
            and self._run[0]() is rule.start
            and isclose(self._run[1], rule.dt, rel_tol=1e-6)
            and not (equations.flow.in_bulk and equations.flow.in_bulk.is_enriched)
        )


@kernel
def _differences(x: Floats, older: Floats) -> tuple[Floats, Floats]:
    """x and its backward differences, from those of the solution before; and their sizes."""
    rows, sizes = np.empty((len(older) + 1, len(x))), np.empty(len(older) + 1)
    for k in range(len(rows)):
        size = 0.0
        for i in range(len(x)):
            rows[k, i] = difference = rows[k - 1, i] - older[k - 1, i] if k else x[i]
            size += abs(difference)
        sizes[k] = size
    return rows, sizes
