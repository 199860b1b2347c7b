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


def swept_normals(points: Floats, shifts: Floats, cells: Ints) -> Floats:
    """|σ| ν^(m+½): the mean of |σ| ν while the vertices move on straight lines by `shifts`.

    The integrand has degree d − 1 in time, so the midpoint rule is exact in 2d, Simpson's in 3d.
    """
    middle = area_normals(points + shifts / 2, cells)
    if points.shape[1] == 2:
        return middle
    return (area_normals(points, cells) + 4 * middle + area_normals(points + shifts, cells)) / 6


@kernel
def normal_derivatives(points: Floats, cells: Ints) -> Floats:
    """[j, b, i, q]: the derivative of entry i of |σ_j| ν by coordinate q of the cell's vertex b."""
    d = cells.shape[1]
    result = np.zeros((len(cells), d, d, d))
    for j in range(len(cells)):
        for b in range(d):
            if d == 2:
                result[j, b, 0, 1], result[j, b, 1, 0] = 1 - 2 * b, 2 * b - 1
            else:  # the cross product with half the opposite edge
                tail, head = cells[j, (b + 1) % 3], cells[j, (b + 2) % 3]
                for c in range(3):
                    half = 0.5 * (points[head, c] - points[tail, c])
                    result[j, b, (c + 2) % 3, (c + 1) % 3] = half
                    result[j, b, (c + 1) % 3, (c + 2) % 3] = -half
    return result


def swept_normal_derivatives(points: Floats, shifts: Floats, cells: Ints) -> Floats:
    """The derivatives of `swept_normals` by the shifts, laid out like `normal_derivatives`."""
    derivatives = normal_derivatives(points + 2 / 3 * shifts, cells)
    derivatives /= 2
    return derivatives


@kernel
def lumped(cells: Ints, per_cell: Floats, count: int) -> Floats:
    """Deal a vector of each cell equally to its vertices."""
    sums = np.zeros((count, per_cell.shape[1]))
    for j in range(len(cells)):
        for a in range(cells.shape[1]):
            for i in range(per_cell.shape[1]):
                sums[cells[j, a], i] += per_cell[j, i] / cells.shape[1]
    return sums


@kernel
def dealt_by(cells: Ints, shares: Floats, per_cell: Floats, count: int) -> Floats:
    """Give each corner its share of its cell's vector."""
    sums = np.zeros((count, per_cell.shape[1]))
    for j in range(len(cells)):
        for a in range(cells.shape[1]):
            for i in range(per_cell.shape[1]):
                sums[cells[j, a], i] += shares[j, a] * per_cell[j, i]
    return sums
