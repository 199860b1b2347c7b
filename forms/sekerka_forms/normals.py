"""Normals of interface elements, each weighted by the element's measure."""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, kernel


@kernel
def area_normals(points: Floats, cells: Ints) -> Floats:
    """|σ| ν = (q₂ − q₁) ∧ … ∧ (q_d − q₁) / (d − 1), for each cell."""
    normals = np.empty(cells.shape)
    for j in range(len(cells)):
        p, q = cells[j, 0], cells[j, 1]
        ax, ay = points[q, 0] - points[p, 0], points[q, 1] - points[p, 1]
        if cells.shape[1] == 2:
            normals[j, 0], normals[j, 1] = -ay, ax
        else:
            r = cells[j, 2]
            az, bz = points[q, 2] - points[p, 2], points[r, 2] - points[p, 2]
            bx, by = points[r, 0] - points[p, 0], points[r, 1] - points[p, 1]
            normals[j, 0] = 0.5 * (ay * bz - az * by)
            normals[j, 1] = 0.5 * (az * bx - ax * bz)
            normals[j, 2] = 0.5 * (ax * by - ay * bx)
    return normals
