"""The transport within one step: what the second equation and the solver need of it.

It has unknowns y, a symmetric matrix A and a coupling I. Its equation is A y − Iᵀ f = 0, but for
loads, and its pressure on the interface is I y.
"""

from contextlib import ExitStack
from typing import TYPE_CHECKING

from petsc4py import PETSc

from sekerka._algebra import Product
from sekerka._bulk.potential import Potential
from sekerka._equations.frame import Frame
from sekerka._equations.scales import Scales
from sekerka._equations.terms import Term
from sekerka._equations.volumes import KeptVolumes, Uptake
from sekerka_forms.kernel import Floats

if TYPE_CHECKING:
    from sekerka._equations.bulk_flow import BulkFlow
    from sekerka._equations.surface_flow import SurfaceFlow


class Flow(ExitStack):
    """Making one assembles it, and closing it frees the matrices. Methods are collective.

    A rank has `size` unknowns: those of the part `in_bulk`, then those `on_surface`. `terms` are
    its own in the second equation. For as long as `identity` stays, so do its unknowns.
    """

    frame: Frame
    size: int
    coupling: Product
    volumes: KeptVolumes
    identity: object
    terms: tuple[Term, ...] = ()

    @property
    def in_bulk(self) -> "BulkFlow | None":
        return None

    @property
    def on_surface(self) -> "SurfaceFlow | None":
        return None

    def residual(self, y: Floats, flux: Floats) -> tuple[Floats, Floats, float]:
        """With the pressure, and this rank's part of y · A y."""
        raise NotImplementedError

    def action(self, y: Floats) -> Floats:
        """A y."""
        raise NotImplementedError

    def assembled(self) -> PETSc.Mat:
        """A, as a new matrix that can be factorised."""
        raise NotImplementedError

    def friction(self, y: Floats) -> float:
        """What kinetics make up of this rank's y · A y."""
        return 0.0

    def uptake(self, y: Floats) -> Uptake:
        return Uptake()

    def potential(self, y: Floats) -> tuple[Potential | None, float]:
        """U − u_D in the bulk, and the energy that the rule's sources hand over."""
        return None, 0.0

    def scales(self, kinetic: float) -> Scales:
        return Scales(self.frame.rule.dt, 0.0, kinetic, self.size)

    def resistance(self, uniform: float) -> Floats | float:
        """At each vertex, for the preconditioner, if that of the waves at the crossing is this."""
        return uniform
