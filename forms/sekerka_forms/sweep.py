"""The terms that hold the vertex normal ω, and their derivatives.

With W_k = M_k ω_k, which is 1/d of the sum of |σ| ν around vertex k,

    ⟨π[δX · ω], χ_k⟩ʰ = W_k · δX_k = s_k    is the volume that vertex k sweeps, and
    ⟨κ ω, χ_k e_p⟩ʰ   = κ_k W_k,p           is the curvature term.

A derivative is an array of blocks, and `places[j, a, b]` is that of corners a and b of element j,
or −1 if it is not wanted.
"""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, in_place, kernel


def swept_volumes(weighted_normals: Floats, shifts: Floats) -> Floats:
    """s_k = W_k · δX_k. With ω^(m+½), their sum is exactly the change in volume."""
    return np.einsum("kp,kp->k", weighted_normals, shifts)


@kernel
def along(weighted_normals: Floats, values: Floats) -> Floats:
    """κ_k W_k."""
    result = np.empty_like(weighted_normals)
    for k in range(len(values)):
        for p in range(result.shape[1]):
            result[k, p] = values[k] * weighted_normals[k, p]
    return result


@in_place
def add_to_diagonal(
    blocks: Floats, diagonal: Ints, weighted_normals: Floats, across: Floats, uniform: Floats
) -> None:
    """Add `across` W Wᵀ + `uniform` Id to each vertex's own block."""
    d = weighted_normals.shape[1]
    for k in range(len(diagonal)):
        for p in range(d):
            blocks[diagonal[k], p, p] += uniform[k]
            for q in range(d):
                blocks[diagonal[k], p, q] += (
                    across[k] * weighted_normals[k, p] * weighted_normals[k, q]
                )


@in_place
def add_sweep_turning(
    blocks: Floats, places: Ints, cells: Ints, shifts: Floats, derivatives: Floats
) -> None:
    """Add to the blocks [e, q] of ∂s/∂δX the part δX_a · ∂W_a, as ω^(m+½) turns with δX."""
    d = cells.shape[1]
    for j in range(len(cells)):
        for a in range(d):
            for b in range(d if places[j, a, a] >= 0 else 0):
                for q in range(d):
                    total = 0.0
                    for i in range(d):
                        total += shifts[cells[j, a], i] * derivatives[j, b, i, q]
                    blocks[places[j, a, b], q] += total / d


@in_place
def add_curvature_turning(
    blocks: Floats, places: Ints, cells: Ints, curvature: Floats, derivatives: Floats
) -> None:
    """Add κ_a ∂W_a to blocks [e, p, q]."""
    d = cells.shape[1]
    for j in range(len(cells)):
        for a in range(d):
            for b in range(d if places[j, a, a] >= 0 else 0):
                value = curvature[cells[j, a]] / d
                for p in range(d):
                    for q in range(d):
                        blocks[places[j, a, b], p, q] += value * derivatives[j, b, p, q]


@in_place
def add_products(blocks: Floats, rows: Ints, directions: Floats, sweeps: Floats) -> None:
    """Add `directions`_a ⊗ ∂s_a to blocks [e, p, q], where a is `rows[e]`.

    With the directions β ω this is the kinetic term β ⟨δX · ω, η · ω⟩ʰ.
    """
    d = directions.shape[1]
    for e in range(len(rows)):
        for p in range(d):
            for q in range(d):
                blocks[e, p, q] += directions[rows[e], p] * sweeps[e, q]


@in_place
def hold(blocks: Floats, rows: Ints, columns: Ints, free: Floats, diagonal: float) -> None:
    """Leave only this `diagonal` in the rows and columns of the coordinates that are not `free`."""
    d = free.shape[1]
    for e in range(len(rows)):
        for p in range(d):
            if free[rows[e], p] * free[columns[e], p] == 0:
                for q in range(d):
                    blocks[e, p, q] *= free[rows[e], p]
                    blocks[e, q, p] *= free[columns[e], p]
                blocks[e, p, p] = diagonal * (rows[e] == columns[e])
