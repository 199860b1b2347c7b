"""The resistance that linear elements miss, as they can't follow the kink of u at the interface.

In one dimension it is h ξ (1 − ξ), for an interface at the fraction ξ of a cell of length h. In
general that is half the interpolant of the distance from the interface:

    β_k = ½ Σ_i I[k, i] |(x_i − X_k) · ν_k|.

It enters the equations as a kinetic coefficient does. It is 0 on a mesh line, and about h / 6 in
the mean.
"""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, kernel


@kernel
def kink_resistances(
    rows: Ints,
    columns: Ints,
    values: Floats,
    nodes: Floats,
    points: Floats,
    normals: Floats,
    periods: Floats,
) -> Floats:
    """β for these entries of I, with the bulk's `nodes` x, and the interface's X and unit ν.

    `periods` are 0 along an axis with walls.
    """
    sums = np.zeros(len(points))
    for entry in range(len(rows)):
        k, i, height = rows[entry], columns[entry], 0.0
        for p in range(points.shape[1]):
            gap = nodes[i, p] - points[k, p]
            height += (
                gap - periods[p] * np.rint(gap / periods[p]) if periods[p] else gap
            ) * normals[k, p]
        sums[k] += values[entry] * abs(height) / 2
    return sums
