"""The derivative of a step's equations:

    [ A + a ϑ m / τ    −a Iᵀ ∂s/∂δX ]
    [ W I              T            ]

T, the second equation's by δX, is the sum of the terms' own, and what the turning of W adds.
"""

import numpy as np

from sekerka._equations.equations import Equations, Iterate
from sekerka._equations.frame import Frame
from sekerka._equations.terms import Linearisation, Term
from sekerka._interface.blocks import BlockMatrix
from sekerka_forms import normals, sweep
from sekerka_forms.kernel import Floats


class Derivative:
    """`tangent` has the blocks of T. `lagged` is as in `Linearisation`. Actions are collective."""

    def __init__(self, equations: Equations, at: Iterate, *, lagged: bool = False) -> None:
        self.equations, self.at = equations, at
        frame, motion, local = equations.frame, at.motion, equations.local
        graph, d = local.graph, local.dim
        sweeps = graph.zeros(d)
        sweeps[graph.diagonal] = motion.flux_normals
        turning = None
        if frame.is_curved and not lagged:
            turning = normals.swept_normal_derivatives(frame.points, motion.seen, frame.cells)
            sweep.add_sweep_turning(sweeps, graph.places, local.cells, motion.seen, turning)
        if frame.free is not None:
            sweeps *= frame.start.free.take(graph.columns, axis=0)
        where = Linearisation(frame, motion, sweeps, lagged)

        def definite(_: Frame) -> Floats:
            return _sum(graph.zeros(d, d), equations.terms, where, is_definite=True)

        is_fixed = equations.physics.gamma.has_constant_weights
        self._definite = frame.kept(definite, "definite") if is_fixed else definite(frame)
        blocks = _sum(self._definite.copy(), equations.terms, where, is_definite=False)
        if turning is not None and frame.turns:
            curvature = motion.strength * at.curvature
            sweep.add_curvature_turning(blocks, graph.places, local.cells, curvature, turning)
        self._sweeps, self.tangent = sweeps, self._held(blocks)

    def __call__(self, x: Floats) -> Floats:
        flow, graph = self.equations.flow, self.equations.local.graph
        potential, shifts = x[: flow.size], self._with_halo(x[flow.size :])
        bulk = flow.action(potential) + self._feed(shifts)
        interface = self.interface_by_potential(potential) + graph.times(self.tangent, shifts)
        return np.concatenate([bulk, interface])

    def bulk_by_shifts(self, shifts: Floats) -> Floats:
        """The action of the upper right block."""
        return self._feed(self._with_halo(shifts))

    def interface_by_potential(self, potential: Floats) -> Floats:
        """The action of the lower left block."""
        trace = self.equations.flow.coupling(potential)
        return sweep.along(self.at.motion.curvature_normals, trace).ravel()

    def fill_resisted(self, matrix: BlockMatrix, resistance: Floats | float) -> None:
        """With T's definite part, and a (the terms' resistance + `resistance`) W M⁻¹ Wᵀ."""
        equations, frame, graph = self.equations, self.equations.frame, self.equations.local.graph
        blocks = self._definite.copy()
        # β may dwarf τ S, and must then act along the very same W.
        weighted = (
            self.at.motion.curvature_normals
            if equations.physics.transport.kinetic
            else frame.normals
        )
        scales = (equations.resistance + resistance) * frame.rule.weight / frame.masses
        sweep.add_to_diagonal(blocks, graph.diagonal, weighted, scales, np.zeros_like(scales))
        matrix.fill(self._held(blocks))

    def _with_halo(self, shifts: Floats) -> Floats:
        return self.equations.local.with_halo(shifts.reshape(-1, self.equations.local.dim))

    def _feed(self, shifts: Floats) -> Floats:
        equations = self.equations
        flux = -equations.rule.weight * equations.local.graph.times(self._sweeps, shifts)
        return equations.flow.coupling.transposed(flux)

    def _held(self, blocks: Floats) -> Floats:
        """Of the rows and columns of coordinates that the wall holds, only a diagonal is left."""
        frame, graph = self.equations.frame, self.equations.local.graph
        if frame.free is not None:
            sweep.hold(blocks, graph.rows, graph.columns, frame.start.free, frame.rule.dt)
        return blocks


def _sum(
    blocks: Floats, terms: tuple[Term, ...], where: Linearisation, is_definite: bool
) -> Floats:
    for term in terms:
        if term.is_definite == is_definite:
            term.add_derivative(blocks, where)
    return blocks
