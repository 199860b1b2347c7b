"""What the transport does to the interface, in a local form that the Schur preconditioner can use.

That is its resistance ρ to the waves that decay within the step. In a very short step those are
beyond what the bulk mesh resolves. The bulk then resists only the motions that it sees, by about
I D⁻¹ Iᵀ for the diagonal D of A, and the others not at all.
"""

from dataclasses import dataclass

from petsc4py import PETSc

from sekerka._algebra import destroy
from sekerka._equations.bulk_flow import BulkFlow
from sekerka._equations.equations import Equations
from sekerka_forms.kernel import Floats

_VERY_SHORT = 0.02 * 1.005  # τ, in cells cubed
_UNSEEN = 10.0  # k², in cells, of the longest wave that the bulk mesh misses
_REACH = 10.13  # in edges
_SEEN = 2.0  # times I D⁻¹ Iᵀ, as A⁻¹ is larger than D⁻¹


@dataclass(frozen=True)
class Resistance:
    """R = `uniform` M⁻¹, plus a multiple of I D⁻¹ Iᵀ if the step `is_very_short`."""

    uniform: float
    is_very_short: bool

    @staticmethod
    def of(equations: Equations) -> "Resistance":
        transport, bulk = equations.physics.transport, equations.flow.in_bulk
        dt = equations.rule.dt / equations.rule.weight
        if bulk is None:
            return Resistance(transport.at_crossing(dt, 0.0), False)
        cell_size = bulk.mesh.cell_size
        unseen = _UNSEEN * dt / cell_size**2
        is_short = unseen + transport.kinetic < _UNSEEN * _VERY_SHORT * cell_size
        # Otherwise β_k resists what is not seen, or it moves along the interface.
        if is_short and (bulk.is_enriched or not bulk.terms) and not transport.mobility:
            return Resistance(unseen, True)
        return Resistance(transport.at_crossing(dt, cell_size, bulk.mean_conductivity), False)

    def keeps_local(self, equations: Equations) -> bool:
        """Whether a force on a surface reaches so few edges that incomplete factors will do."""
        front, drag = equations.rule.start, equations.physics.drag * equations.frame.crossing
        stiffness = equations.rule.dt * len(front.points) / front.area
        return front.dim == 3 and not self.is_very_short and stiffness < _REACH**2 * drag

    def local(self, equations: Equations) -> Floats | float:
        """ρ."""
        return equations.flow.resistance(self.uniform)

    def seen_part(self, equations: Equations) -> PETSc.Mat:
        """a W (2 I D⁻¹ Iᵀ) Wᵀ."""
        normal = equations.local.along(equations.frame.normals, equations.flow.coupling.matrix)
        mirrored = normal.transpose(PETSc.Mat())
        scales = mirrored.createVecLeft()
        scales.array_w[:] = equations.rule.weight * _compliances(equations)
        mirrored.diagonalScale(L=scales)
        product = normal.matMult(mirrored)
        destroy(normal, mirrored, scales)
        return product

    def penalty(self, equations: Equations, bulk: BulkFlow) -> Floats:
        """Iᵀ M / (R M 1 + β): on the longest waves, the reciprocal of the resistance.

        The heat capacity's term comes with it.
        """
        coupling, masses, surface = bulk.coupling, bulk.frame.masses, equations.flow.on_surface
        series = equations.resistance if surface is None else masses / surface.conductances
        resistance = bulk.resistance(self.uniform) + series + bulk.swelling() + equations.grip
        if self.is_very_short:
            resistance += coupling(_compliances(equations) * coupling.transposed(masses))
        stored = 0.0 if bulk.storage is None else bulk.storage
        return coupling.transposed(masses / resistance) + stored


def _compliances(equations: Equations) -> Floats:
    assert equations.flow.in_bulk is not None
    diagonal = equations.flow.in_bulk.space.stiffness.getDiagonal()
    compliances = _SEEN / diagonal.array_r
    diagonal.destroy()
    return compliances
