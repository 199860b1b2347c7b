"""The equations of one time step, for every scheme.

The unknowns are the transport's, V, and δX = X^(m+1) − X^m, both lengths. With s = W · δX the
volumes that the vertices sweep, and f = a s − c the flux that the time rule makes of them,

    A V − Iᵀ f              = 0,    with what `flow.py` adds,
    W (I V) + τ S X^(m+1)   = 0,    with what `terms.py` adds.

The bracket is τ κ. A coordinate that the wall holds has δX = 0, and its row is dropped. A rank's
vector is its entries of V, then those of δX.
"""

from dataclasses import dataclass

import numpy as np

from sekerka._equations.flow import Flow
from sekerka._equations.frame import Motion
from sekerka._equations.physics import Physics
from sekerka_forms.kernel import Floats


@dataclass(eq=False, slots=True)
class Iterate:
    """The equations at one point `x`, on this rank."""

    x: Floats
    residual: Floats
    motion: Motion
    curvature: Floats  # τ κ
    dissipation: float  # V · A V


class Equations:
    def __init__(self, physics: Physics, flow: Flow) -> None:
        self.physics, self.flow, self.frame = physics, flow, flow.frame
        self.rule, self.local = self.frame.rule, self.frame.local
        self.terms = physics.terms + flow.terms
        self.scales = flow.scales(physics.transport.kinetic)
        self.size = flow.size + self.local.vectors[0]
        self.is_linear = physics.gamma.has_constant_weights and not self.frame.is_curved

    def at(self, x: Floats, strength: float = 1.0) -> Iterate:
        """`strength` is as in `Motion`. Collective."""
        frame, size = self.frame, self.flow.size
        motion = frame.motion(x[size:].reshape(-1, self.local.dim), strength)
        bulk, curvature, dissipation = self.flow.residual(x[:size], motion.flux)
        forces = np.zeros(frame.normals.shape)
        for term in self.terms:
            curvature += term.pressure(frame, motion)
            term.add_force(forces, frame, motion)
        interface = curvature[:, None] * motion.curvature_normals + frame.along_wall(forces)
        return Iterate(x, np.concatenate([bulk, interface.ravel()]), motion, curvature, dissipation)

    @property
    def resistance(self) -> Floats | float:
        """That of all the terms, at each vertex."""
        return sum(term.resistance() for term in self.terms)

    @property
    def grip(self) -> Floats:
        """The resistance to which that of the terms amounts. It is huge where little is exposed."""
        frame = self.frame
        return sum(term.grip(frame) for term in self.terms) / (frame.rule.weight * frame.masses)
