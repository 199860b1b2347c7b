"""The surface energy density γ(p) = (Σ_ℓ γ_ℓ(p)^r)^(1/r), where γ_ℓ(p) = √(G_ℓ p · p)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sekerka_forms.kernel import Floats, kernel


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """The matrices G_ℓ, of shape (L, d, d), and the exponent r. Isotropy is the one matrix I.

    γ is homogeneous of degree one, so γ(|σ| ν) is the energy of the element σ.
    """

    matrices: Floats
    exponent: float = 1.0

    @cached_property
    def duals(self) -> Floats:
        """G̃_ℓ = (det G_ℓ)^(1/(d−1)) G_ℓ⁻¹, by eigenvalues, as G_ℓ may be nearly singular."""
        values, vectors = np.linalg.eigh(self.matrices)
        scale = values.prod(axis=1, keepdims=True) ** (1 / (values.shape[1] - 1))
        return np.einsum("lik,lk,ljk->lij", vectors, scale / values, vectors, order="C")

    def duals_on(self, normals: Floats) -> Floats:
        """[j, ℓ, p, q]: G̃_ℓ for each element, or in one row for all."""
        return self.duals[None]

    @cached_property
    def is_isotropic(self) -> bool:
        matrix, *others = self.matrices
        return not others and np.array_equal(matrix, matrix[0, 0] * np.eye(len(matrix)))

    @property
    def has_constant_weights(self) -> bool:
        return self.exponent == 1 or len(self.matrices) == 1

    def parts(self, normals: Floats) -> Floats:
        """γ_ℓ(p), of shape (J, L)."""
        return _parts(normals, self.matrices)

    def __call__(self, normals: Floats) -> Floats:
        """γ(p)."""
        return self._combine(self.parts(normals))

    def weights(self, normals: Floats) -> Floats:
        """w_ℓ = (γ_ℓ / γ)^(r−1), of shape (J, L)."""
        if self.has_constant_weights:
            return np.ones((len(normals), len(self.matrices)))
        parts = self.parts(normals)
        return (parts / self._combine(parts)[:, None]) ** (self.exponent - 1)

    def weight_gradients(self, normals: Floats) -> Floats:
        """∂w_ℓ/∂p = (r − 1) w_ℓ (γ_ℓ′ / γ_ℓ − γ′ / γ), of shape (J, L, d)."""
        parts, weights = self.parts(normals)[..., None], self.weights(normals)[..., None]
        slopes = (normals @ self.matrices).swapaxes(0, 1) / parts
        relative = (weights * slopes).sum(axis=1) / self(normals)[:, None]
        return np.ascontiguousarray(
            (self.exponent - 1) * weights * (slopes / parts - relative[:, None])
        )

    def _combine(self, parts: Floats) -> Floats:
        if self.has_constant_weights:
            return parts.sum(axis=1)
        largest = parts.max(axis=1)  # taken out, so that no power overflows
        ratios = parts / largest[:, None]
        return largest * (ratios**self.exponent).sum(axis=1) ** (1 / self.exponent)


@kernel
def _parts(normals: Floats, matrices: Floats) -> Floats:
    d = normals.shape[1]
    result = np.empty((len(normals), len(matrices)))
    for j in range(len(normals)):
        for ell in range(len(matrices)):
            square = 0.0
            for p in range(d):
                for q in range(d):
                    square += normals[j, p] * matrices[ell, p, q] * normals[j, q]
            result[j, ell] = np.sqrt(square)
    return result
