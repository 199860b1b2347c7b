"""Diffusion along the interface within one step, alone or beside that in the bulk.

Its unknown is K = τ κ at the vertices. With L the Laplace–Beltrami matrix, B L K of the flux f
comes along the interface. The rest, f_b, comes through the bulk, against the resistance R of
kinetics and of what the bulk mesh misses:

    B L K + f_b − f = 0,        f_b = M (K − I V − τ u_D) / R.

L vanishes on a constant on each component, and K · L K ≥ 0. So both theorems carry over.
"""

import numpy as np
from petsc4py import PETSc

from sekerka._algebra import Product, destroy, flattened, nest, set_diagonal
from sekerka._bulk.potential import Potential
from sekerka._equations.bulk_flow import BulkFlow
from sekerka._equations.flow import Flow
from sekerka._equations.frame import Frame
from sekerka._equations.scales import Scales
from sekerka._equations.volumes import KeptVolumes, Uptake
from sekerka._sparse import Entries, distribute
from sekerka_forms import surface
from sekerka_forms.kernel import Floats

_HIDDEN_MOBILITY = 1e-9  # within a scaffold, so that K is defined there
_LEAST_RESISTANCE = 1e-6  # in cells: R divides, and the paper's variant has none


class SurfaceFlow(Flow):
    """With no bulk, f_b = 0, and each component keeps its volume. `laplacian` is B L."""

    conductances: Floats | float = 0.0  # M / R

    def __init__(self, frame: Frame, mobility: float) -> None:
        super().__init__()
        self._assemble(frame, mobility, 0)
        self.volumes = KeptVolumes(frame, np.ones(self._components, dtype=bool), self._owner)
        self.volumes.balance_past()

    def _assemble(self, frame: Frame, mobility: float, before: int) -> None:
        """K comes after so many other unknowns of this rank."""
        local, part, whole = frame.local, frame.geometry, frame.rule.start
        self.frame, self.size, self.identity = frame, before + local.count, object()
        self._owner, self._components = (
            whole.component_of_vertex[local.owned],
            len(whole.identities),
        )
        self._counts = local.sums(self._owner, np.ones(local.count), self._components)
        entries, self.laplacian = local.graph.zeros(1, 1), local.matrix(1)
        weights = 1.0 if frame.layer is None else frame.shares.sum(axis=1) + _HIDDEN_MOBILITY
        surface.add_laplacian(entries, local.graph.places, *part.charted, part.measures / weights)
        self.laplacian.fill(mobility * entries)
        rows, last = local.rows[local.owned], local.comm.scan(self.size)
        picks = Entries(rows, np.arange(last - local.count, last), np.ones(local.count))
        self.coupling = Product(distribute(local.comm, picks, (local.count, self.size)))
        self.callback(destroy, self.laplacian, self.coupling, self.coupling.matrix)

    @property
    def on_surface(self) -> "SurfaceFlow":
        return self

    def residual(self, y: Floats, flux: Floats) -> tuple[Floats, Floats, float]:
        rows, dissipation = self._along(y)
        return rows - flux, y.copy(), dissipation

    def action(self, y: Floats) -> Floats:
        return self.laplacian(y)

    def assembled(self) -> PETSc.Mat:
        return self.penalised(0.0)

    def penalised(self, penalty: Floats | float) -> PETSc.Mat:
        """A new matrix: the block of K, with this added to its diagonal."""
        matrix = self.laplacian.matrix.copy()
        set_diagonal(matrix, matrix, self.conductances + penalty)
        return matrix

    def _along(self, curvature: Floats) -> tuple[Floats, float]:
        """B L K and K · B L K, free of the rounding that each component's constant would bring."""
        sums = self.frame.local.sums(self._owner, curvature, self._components)
        varying = curvature - (sums / self._counts)[self._owner]
        product = self.laplacian(varying)
        return product, float(np.einsum("i,i->", varying, product))


class JointFlow(SurfaceFlow):
    """The `bulk` keeps the volumes that it would keep alone. It is closed along with this."""

    conductances: Floats

    def __init__(self, bulk: BulkFlow, mobility: float, kinetic: float) -> None:
        Flow.__init__(self)
        self._bulk, self.volumes, frame = self.enter_context(bulk), bulk.volumes, bulk.frame
        self._assemble(frame, mobility, bulk.size)
        missed = sum(term.resistance() for term in bulk.terms)
        series = np.maximum(kinetic + missed, _LEAST_RESISTANCE * bulk.mesh.cell_size)
        self.conductances, self._kinetic = frame.masses / series, kinetic

    @property
    def in_bulk(self) -> BulkFlow:
        return self._bulk

    def residual(self, y: Floats, flux: Floats) -> tuple[Floats, Floats, float]:
        potential, curvature = np.split(y, [self._bulk.size])
        through = self._through(y)
        rows, _, dissipation = self._bulk.residual(potential, through)
        along, own = self._along(curvature)
        dissipation += own + float(through @ (through / self.conductances))
        return np.concatenate([rows, along + through - flux]), curvature.copy(), dissipation

    def action(self, y: Floats) -> Floats:
        bulk, (potential, curvature) = self._bulk, np.split(y, [self._bulk.size])
        through = self.conductances * (curvature - bulk.coupling(potential))
        rows = bulk.action(potential) - bulk.coupling.transposed(through)
        return np.concatenate([rows, self.laplacian(curvature) + through])

    def assembled(self) -> PETSc.Mat:
        trace, first, last = self._bulk.coupling.matrix, self._bulk.assembled(), self.penalised(0.0)
        lower, scales = trace.copy(), trace.createVecLeft()
        scales.array_w[:] = -self.conductances
        lower.diagonalScale(L=scales)
        upper = lower.transpose(PETSc.Mat())
        first.axpy(-1.0, product := upper.matMult(trace))
        matrix = flattened(nested := nest(self.frame.local.comm, [[first, upper], [lower, last]]))
        destroy(nested, first, upper, lower, last, product, scales)
        return matrix

    def friction(self, y: Floats) -> float:
        through = self._through(y)
        return self._kinetic * float(through @ (through / self.frame.masses))

    def uptake(self, y: Floats) -> Uptake:
        return self._bulk.uptake(y)

    def potential(self, y: Floats) -> tuple[Potential | None, float]:
        return self._bulk.potential(y)

    def scales(self, kinetic: float) -> Scales:
        return self._bulk.scales(kinetic).over(self.size)

    def _through(self, y: Floats) -> Floats:
        """f_b."""
        size = self._bulk.size
        return self.conductances * (y[size : self.size] - self._bulk.pressure(y[:size]))
