"""The term of a scaffold, on which the interface ends at Young's angle."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sekerka._equations.frame import Frame, Motion
from sekerka._equations.terms import Linearisation, Term
from sekerka._geometry.points import unit
from sekerka._scaffold.scaffold import HIDDEN
from sekerka_forms import sweep
from sekerka_forms.kernel import Floats

_CREEP = 2.0  # the drag on the hidden part in each step, in ε M / h_f²
_NEARBY = 1e-3  # in h_f, for a difference quotient


class _Springs(NamedTuple):
    """The force on a vertex is `load` + (`across` ν νᵀ + `uniform` Id) δX."""

    load: Floats
    normals: Floats
    across: Floats
    uniform: Floats


@dataclass(frozen=True, eq=False)
class Contact(Term):
    """τ times the layer's forces on the interface Z on which all is assembled.

    They are stiff, so springs hold the vertices to Z: along the normal by the forces' own
    derivative where that is positive, and along the interface by ∫ ψ′ χ / a. What is hidden sweeps
    no volume, and has a `share` of the frame's resistance instead. It also creeps by no more than
    about a cell in a step, however long.
    """

    share: float
    is_definite: ClassVar = True

    def grip(self, frame: Frame) -> Floats:
        springs = frame.kept(self._springs)
        return springs.across + springs.uniform

    def add_force(self, forces: Floats, frame: Frame, motion: Motion) -> None:
        (load, normals, across, uniform), shifts = (
            frame.kept(self._springs),
            motion.shifts[: len(forces)],
        )
        forces += load + sweep.along(shifts, uniform)
        forces += sweep.along(normals, across * sweep.swept_volumes(normals, shifts))

    def add_derivative(self, blocks: Floats, at: Linearisation) -> None:
        springs = at.frame.kept(self._springs)
        sweep.add_to_diagonal(blocks, at.frame.local.graph.diagonal, *springs[1:])

    def _springs(self, frame: Frame) -> _Springs:
        layer, own, dt = frame.layer, slice(frame.local.count), frame.rule.dt
        assert layer is not None
        scaffold, points, masses = layer.scaffold, layer.front.points[own], layer.front.masses[own]
        normals, h, a = unit(layer.front.vertex_normals[own]), scaffold.cell_size, scaffold.width

        def pulls(gradients: Floats) -> Floats:
            steepness = np.linalg.norm(gradients, axis=1)
            return np.einsum("kp,kp->k", gradients, normals) - layer.cosines[own] * steepness

        slopes, pull = layer.slopes[own], pulls(layer.gradients[own])
        turning = (pulls(scaffold.depth(points + _NEARBY * h * normals)[1]) - pull) / (_NEARBY * h)
        bend = pull * np.einsum("kp,kp->k", layer.gradients[own], normals) / a**2
        convex, concave = (layer.lump(part)[own] for part in layer.moments[3:])
        stiffness = np.maximum(bend * convex, -bend * concave) + slopes * turning.clip(0)

        drag = self.share * frame.crossing * (layer.energies[own] - frame.masses).clip(0)
        uniform = dt * slopes / a + drag
        across = dt * stiffness + drag - uniform
        ahead = points - frame.start.points[own]
        load = dt * layer.forces[own] - sweep.along(ahead, uniform)
        load -= sweep.along(normals, across * sweep.swept_volumes(normals, ahead))
        creep = _CREEP * HIDDEN * frame.rule.haste * dt / h**2 * (masses - layer.energies[own])
        return _Springs(load, normals, across + creep.clip(0), uniform)
