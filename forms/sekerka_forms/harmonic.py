"""The smooth surface energy of a metal, which is outside the paper's class:

    γ(ν) = 1 + ε cos kθ   in 2d,        γ(ν) = 1 − 3ε + 4ε Σ ν_i⁴   in 3d.

Its stiffness term is ⟨Z ∇_s X, ∇_s η⟩, after Bao and Li. With b = ∇γ − γ ν, the slope of γ on the
unit sphere, each element has the symmetric matrix

    Z = γ (Id − ν νᵀ) − ν bᵀ − b νᵀ + z ν νᵀ.

Any z gives the gradient of the energy. We take γ z = Λ + |b|², where Λ bounds the Hessian of γ²/2.
Then γ(ν)^(3−d) p · adj(Z) p meets γ(p)² at ν, with the same slope, and bends at least as much along
the plane that touches the sphere there. As γ is even, it lies above γ(p)² for all p. With that, the
paper's proof of the energy inequality goes through, for a step of any length.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sekerka_forms.anisotropy import Anisotropy
from sekerka_forms.kernel import Floats

_SAMPLES, _STEP = 41, 1e-5
_MARGIN = 1.01  # for the directions between the samples


@dataclass(frozen=True, eq=False)
class Harmonic(Anisotropy):
    """The one matrix is a multiple of Id, which scales γ. The crystal's `axes` are columns."""

    strength: float = 0.0
    folds: int = 4
    axes: Floats = field(default_factory=lambda: np.eye(2))

    @cached_property
    def is_isotropic(self) -> bool:
        return self.strength == 0

    def __call__(self, normals: Floats) -> Floats:
        return self.parts(normals)[:, 0] * self._on_sphere(_unit(normals))[0]

    def duals_on(self, normals: Floats) -> Floats:
        nu = _unit(normals)
        gamma, slope = self._on_sphere(nu)
        z = (self._greatest_bend + np.einsum("jp,jp->j", slope, slope)) / gamma
        half = nu[:, :, None] * ((z - gamma)[:, None] / 2 * nu - slope)[:, None]
        matrices = gamma[:, None, None] * np.eye(nu.shape[1]) + half + half.swapaxes(1, 2)
        return self.duals[0, 0, 0] * matrices[:, None]

    def _on_sphere(self, nu: Floats) -> tuple[Floats, Floats]:
        """γ and b, unscaled."""
        if nu.shape[1] == 2:
            x, y = np.einsum("jp,pi->ij", nu, self.axes)
            wave = self.strength * (x + 1j * y) ** self.folds
            return 1 + wave.real, -self.folds * wave.imag[:, None] * nu[:, ::-1] * [-1, 1]
        own = np.einsum("jp,pi->ji", nu, self.axes)
        cubes = own * own * own
        quartic = np.einsum("ji,ji->j", cubes, own)
        slope = np.einsum("ji,pi->jp", cubes, self.axes) - quartic[:, None] * nu
        return 1 + self.strength * (4 * quartic - 3), 16 * self.strength * slope

    @cached_property
    def _greatest_bend(self) -> float:
        """Λ, from directions that cover the sphere by symmetry."""
        grid = np.linspace(0, 1, _SAMPLES)
        if len(self.axes) == 2:
            own = np.column_stack([f(np.pi * grid / self.folds) for f in (np.cos, np.sin)])
        else:
            own = np.stack(np.meshgrid(grid, grid, [1.0]), axis=-1).reshape(-1, 3)

        def gradients(p: Floats) -> Floats:
            gamma, slope = self._on_sphere(_unit(p))
            return gamma[:, None] * (
                gamma[:, None] * p + np.linalg.norm(p, axis=1)[:, None] * slope
            )

        p, steps = own @ self.axes.T, _STEP * np.eye(len(self.axes))
        hessians = np.stack([gradients(p + e) - gradients(p - e) for e in steps], 1) / (2 * _STEP)
        return _MARGIN * float(np.linalg.eigvalsh(hessians).max())


def _unit(vectors: Floats) -> Floats:
    return vectors / (np.sqrt(np.einsum("jp,jp->j", vectors, vectors))[:, None] + 1e-300)
