"""What the bulk does to the interface, in a local form that the Schur preconditioner can use.

On a wave of number k along the interface, the system acts like [2k, −1; 1, τ k²]. Short waves feel
only its diagonal, and long ones only the coupling; the two cross at k = (2τ)^(−1/3). There the bulk
resists a motion of the interface by ρ ≈ 1 / 2k.

In a very short step they would cross beyond what the bulk mesh resolves. The bulk then resists only
the motions that it sees, by about I D⁻¹ Iᵀ for the diagonal D of A, and the others not at all.
"""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import destroy
from sekerka._solver.equations import Equations
from sekerka_forms.kernel import Floats

_AT_CROSSING = 0.6  # ρ k; the theory's ½ takes slightly more iterations
_LONGEST_WAVE = 0.5  # the least k, of a wave that fills the domain
_LEAST = 0.3  # ρ, in cells: more would be no penalty at all beside A
_VERY_SHORT = 0.02 * 1.005  # τ, in cells cubed
_UNSEEN = 10.0  # k², in cells, of the longest wave that the bulk mesh misses
_REACH = 10.13  # in edges
_SEEN = 2.0  # times I D⁻¹ Iᵀ, as A⁻¹ is larger than D⁻¹


def at_crossing(dt: float, cell_size: float) -> float:
    """ρ, for a conductivity of 1."""
    return max(_AT_CROSSING / max((2 * dt) ** (-1 / 3), _LONGEST_WAVE), _LEAST * cell_size)


@dataclass(frozen=True)
class Resistance:
    """R = `uniform` M⁻¹, plus a multiple of I D⁻¹ Iᵀ if the step `is_very_short`."""

    uniform: float
    is_very_short: bool

    @staticmethod
    def of(equations: Equations, cell_size: float) -> "Resistance":
        dt, contrast = equations.rule.dt / equations.rule.weight, equations.physics.contrast
        mean = 1.0 if contrast is None else (1 + contrast.ratio) / 2  # of the two conductivities
        unseen = _UNSEEN * dt / cell_size**2
        is_short = unseen + equations.physics.kinetic < _UNSEEN * _VERY_SHORT * cell_size
        if is_short and not equations.has_kinks:  # they resist what the bulk does not see
            return Resistance(unseen, True)
        return Resistance(at_crossing(mean * dt, cell_size) / mean, False)

    def keeps_local(self, equations: Equations) -> bool:
        """Whether a force on a surface reaches so few edges that incomplete factors will do."""
        front = equations.rule.geometry
        stiffness = equations.rule.dt * len(front.points) / front.area
        return front.dim == 3 and not self.is_very_short and stiffness < _REACH**2 * equations.drag

    def local(self, equations: Equations) -> Floats | float:
        """ρ. Steps that suit a poor conductor are so long for a good one that the waves would cross
        at a length that no component has room for."""
        if (contrast := equations.physics.contrast) is None:
            return self.uniform
        longest = _AT_CROSSING * 2 / (1 + contrast.ratio)
        return self.uniform / np.maximum(1, self.uniform * equations.bends / longest)

    def seen_part(self, equations: Equations) -> PETSc.Mat:
        """a W (2 I D⁻¹ Iᵀ) Wᵀ."""
        normal = equations.layout.along(equations.fixed_normals, equations.coupling.matrix)
        mirrored = normal.transpose(PETSc.Mat())
        scales = mirrored.createVecLeft()
        scales.array_w[:] = equations.rule.weight * _compliances(equations)
        mirrored.diagonalScale(L=scales)
        product = normal.matMult(mirrored)
        destroy(normal, mirrored, scales)
        return product

    def penalty(self, equations: Equations) -> Floats:
        """Iᵀ M / (R M 1 + β): on the longest waves, the reciprocal of the resistance.

        The heat capacity's term comes with it.
        """
        coupling, masses = equations.coupling, equations.masses
        resistance = self.local(equations) + equations.kinetic
        if equations.physics.contrast is not None:
            # In a long step, only the way in which τ S resists a swelling ties down the level of a
            # region that has poor conductors all round it.
            rule = equations.rule
            resistance += rule.dt / rule.weight * (rule.start.dim - 1) * equations.bends**2
        if self.is_very_short:
            resistance += coupling(_compliances(equations) * coupling.transposed(masses))
        stored = 0.0 if equations.storage is None else equations.storage.diagonal
        return coupling.transposed(masses / resistance) + stored


def _compliances(equations: Equations) -> Floats:
    diagonal = equations.space.stiffness.getDiagonal()
    compliances = _SEEN / diagonal.array_r
    diagonal.destroy()
    return compliances
