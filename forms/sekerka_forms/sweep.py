"""The terms that hold the vertex normal ω, and their derivatives, element by element.

With W_k = M_k ω_k, which is 1/d of the sum of |σ| ν around vertex k,

    ⟨π[δX · ω], χ_k⟩ʰ = W_k · δX_k = s_k    is the volume that vertex k sweeps, and
    ⟨κ ω, χ_k e_p⟩ʰ   = κ_k W_k,p           is the curvature term.
"""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, kernel


def swept_volumes(weighted_normals: Floats, shifts: Floats) -> Floats:
    """s_k = W_k · δX_k. With ω^(m+½), their sum is exactly the change in volume."""
    return np.einsum("kp,kp->k", weighted_normals, shifts)


def sliding_drags(weighted_normals: Floats, strengths: Floats) -> Floats:
    """[k, p, q]: `strengths` times Id − ν νᵀ. It resists only a motion that sweeps no volume."""
    squares = np.einsum("kp,kp->k", weighted_normals, weighted_normals)
    across = np.einsum("k,kp,kq->kpq", 1 / (squares + 1e-300), weighted_normals, weighted_normals)
    return strengths[:, None, None] * (np.eye(weighted_normals.shape[1]) - across)


def sweep_matrices(normals: Floats) -> Floats:
    """[j, a, b, q]: the derivative of s at vertex a by δX at vertex b, with ω held fixed."""
    count, d = normals.shape
    matrices = np.zeros((count, d, d, d))
    for a in range(d):
        matrices[:, a, a] = normals / d
    return matrices


@kernel
def add_sweep_turning(matrices: Floats, cells: Ints, shifts: Floats, derivatives: Floats) -> None:
    """Add to `sweep_matrices` the part δX_a · ∂W_a, as ω^(m+½) turns with δX."""
    d = cells.shape[1]
    for j in range(len(cells)):
        for a in range(d):
            for i in range(d):
                shift = shifts[cells[j, a], i] / d
                for b in range(d):
                    for q in range(d):
                        matrices[j, a, b, q] += shift * derivatives[j, b, i, q]


@kernel
def add_curvature_turning(
    matrices: Floats, cells: Ints, curvature: Floats, derivatives: Floats
) -> None:
    """Add κ_a ∂W_a to element matrices [j, a, p, b, q]."""
    d = cells.shape[1]
    for j in range(len(cells)):
        for a in range(d):
            value = curvature[cells[j, a]] / d
            for p in range(d):
                for b in range(d):
                    for q in range(d):
                        matrices[j, a, p, b, q] += value * derivatives[j, b, p, q]


@kernel
def add_drag(matrices: Floats, cells: Ints, directions: Floats, sweeps: Floats) -> None:
    """Add `directions`_a ⊗ ∂s_a to element matrices [j, a, p, b, q].

    With the directions β ω this is the kinetic term β ⟨δX · ω, η · ω⟩ʰ.
    """
    d = cells.shape[1]
    for j in range(len(cells)):
        for a in range(d):
            for p in range(d):
                value = directions[cells[j, a], p]
                for b in range(d):
                    for q in range(d):
                        matrices[j, a, p, b, q] += value * sweeps[j, a, b, q]
