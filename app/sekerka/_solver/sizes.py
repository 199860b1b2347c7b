"""How large an error or an update of a step's unknowns is, over all ranks."""

from typing import NamedTuple

import numpy as np

from sekerka._solver.equations import Equations
from sekerka._solver.scales import Scales, potential_scale
from sekerka_forms.kernel import Floats, kernel


class Sized(NamedTuple):
    """A vector with its length for GMRES, and its length and largest entry in scaled unknowns."""

    vector: Floats
    length: float
    norm: float
    largest: float
    typical: float  # the larger of the root mean squares of V and of δX


class Sizer:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._comm = equations, equations.layout.comm
        self._scale, self._scales = potential_scale(equations), Scales.of(equations)

    def __call__(self, vector: Floats, scale: float | None = None) -> Sized:
        """`scale` takes the place of that of V."""
        measured = vector
        if scale is None and self._scales is not None:
            measured, scale = self._scales.scaled(vector), 1.0
        scale = self._scale if scale is None else scale
        space, layout = self._equations.space, self._equations.layout
        sizes = np.array([*_sizes(measured, space.owned, scale), space.owned])
        if self._comm.size > 1:
            gathered = np.empty((self._comm.size, len(sizes)))
            self._comm.Allgather(sizes, gathered)
            sizes = np.append(gathered[:, 0].max(), gathered[:, 1:].sum(axis=0))
        largest, plain, scaled, bulk, count = sizes.tolist()
        typical = max(bulk / count, (scaled - bulk) / layout.scalars[1]) ** 0.5
        largest = largest if scaled < np.inf else np.inf
        return Sized(vector, plain**0.5, scaled**0.5, largest, typical)


@kernel
def _sizes(vector: Floats, count: int, scale: float) -> tuple[float, float, float, float]:
    """With the first `count` entries scaled: the largest; and the sums of squares of the vector
    as given, as scaled, and of those first entries alone."""
    plain = scaled = first = largest = 0.0
    for i in range(len(vector)):
        entry = abs(vector[i]) * (scale if i < count else 1.0)
        plain, scaled, largest = plain + vector[i] ** 2, scaled + entry**2, max(largest, entry)
        first = scaled if i < count else first
    return largest, plain, scaled, first
