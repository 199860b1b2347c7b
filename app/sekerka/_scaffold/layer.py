"""An interface in the layer round the scaffold, and its energy there:

    ∫_Γ (ε + (1 − ε) ψ) − ∫_Ω₋ cos θ |∇ψ|.

Young's law holds at every depth of the layer, so the interface passes straight through it.
"""

from functools import cached_property

import numpy as np

from sekerka._geometry.front import Front
from sekerka._scaffold.outside import Outside
from sekerka._scaffold.scaffold import HIDDEN, Scaffold
from sekerka_forms import layer
from sekerka_forms.kernel import Floats
from sekerka_forms.normals import dealt_by

_GAUSS = 0.5 + 0.5 * np.sqrt(0.6) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18


class Layer:
    """Arrays have a row for each vertex of `front`, which may be a rank's part."""

    def __init__(self, scaffold: Scaffold, front: Front) -> None:
        self.scaffold, self.front = scaffold, front
        depths, self.gradients = scaffold.depth(front.points)
        self.moments = layer.moments(depths / scaffold.width, front.cells)

    @property
    def tensions(self) -> Floats:
        """For each cell."""
        return HIDDEN + (1 - HIDDEN) * np.einsum("ja->j", self.moments.values)

    def lump(self, moments: Floats) -> Floats:
        """The integrals that these are the means of."""
        front = self.front
        return dealt_by(front.cells, moments, front.measures[:, None], len(front.points))[:, 0]

    @cached_property
    def energies(self) -> Floats:
        """Each vertex's share of the first term."""
        return HIDDEN * self.front.masses + (1 - HIDDEN) * self.lump(self.moments.values)

    @cached_property
    def slopes(self) -> Floats:
        """∫ ψ′ χ_k."""
        return self.lump(self.moments.slopes) / self.scaffold.width

    @cached_property
    def cosines(self) -> Floats:
        return self.scaffold.cosines(self.front.points)

    @cached_property
    def wetting(self) -> Floats:
        """The gradient of ∫_Ω₋ cos θ |∇ψ|."""
        front, steepness = self.front, np.linalg.norm(self.gradients, axis=1)
        normals = dealt_by(front.cells, self.moments.slopes, front.area_normals, len(front.points))
        return (self.cosines * steepness / self.scaffold.width)[:, None] * normals

    @property
    def forces(self) -> Floats:
        """The gradient of the energy, but for the part that the `tensions` give."""
        return (1 - HIDDEN) * self.slopes[:, None] * self.gradients - self.wetting

    def energy(self, outside: Outside) -> float:
        """Of a whole front. The second term is the sharp one, and the flux of (ψ − 1_(d>0)) ∇d."""
        front = self.front
        normals = dealt_by(front.cells, self.moments.values, front.area_normals, len(front.points))
        beyond = self.cosines @ np.einsum("kp,kp->k", normals - outside.normals, self.gradients)
        return float(self.energies.sum() - outside.wetting - beyond)


def energy_changes(scaffold: Scaffold, start: Front, end: Front) -> Floats:
    """Each vertex's share of the change, as they all move on straight lines."""
    shifts = end.points - start.points
    changes = Layer(scaffold, end).energies - Layer(scaffold, start).energies
    for time, weight in zip(*_GAUSS, strict=True) if scaffold.boundary.cosines.any() else ():
        between = Layer(scaffold, start.moved_to(start.points + time * shifts))
        changes -= weight * np.einsum("kp,kp->k", between.wetting, shifts)
    return changes
