"""How large an error or an update of a step's unknowns is, over all ranks."""

from typing import NamedTuple

import numpy as np

from sekerka._equations.equations import Equations
from sekerka_forms.kernel import Floats, kernel


class Measured(NamedTuple):
    """A vector with its length for GMRES, and its length and largest entry in scaled unknowns."""

    vector: Floats
    length: float
    norm: float
    largest: float
    typical: float  # the larger of the root mean squares of V and of δX


def measured(equations: Equations, vector: Floats, of_bulk: float | None = None) -> Measured:
    """`of_bulk` takes the place of the factor by which V counts."""
    scales, comm = equations.scales, equations.local.comm
    scale = scales.of_bulk if of_bulk is None else of_bulk
    sizes = np.array([*_sizes(scales.scaled(vector), scales.count, scale), scales.count])
    if comm.size > 1:
        gathered = np.empty((comm.size, len(sizes)))
        comm.Allgather(sizes, gathered)
        sizes = np.append(gathered[:, 0].max(), gathered[:, 1:].sum(axis=0))
    largest, plain, scaled, bulk, count = sizes.tolist()
    typical = max(bulk / count, (scaled - bulk) / equations.local.total) ** 0.5
    largest = largest if scaled < np.inf else np.inf
    return Measured(vector, plain**0.5, scaled**0.5, largest, typical)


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
