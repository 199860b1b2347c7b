"""The terms of the second equation, in scaled units. A run chooses its own once.

Each gives a pressure, which adds to τ κ and acts along W, or a force, or both. The interface is in
balance when (the transport's pressure + Σ pressures) W + Σ forces = 0.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from sekerka._equations.frame import Frame, Motion
from sekerka._geometry.front import Front
from sekerka._geometry.rim import outer_normals, side_measures
from sekerka_forms import normals, surface, sweep
from sekerka_forms.anisotropy import Anisotropy
from sekerka_forms.kernel import Floats
from sekerka_forms.wetting import cover_hessians


class Linearisation(NamedTuple):
    """Where the derivative is taken, and the blocks of ∂s/∂δX there. If it is `lagged`, ω^(m+½) and
    the weights of γ count as fixed: Newton's step is then the paper's."""

    frame: Frame
    motion: Motion
    sweeps: Floats
    lagged: bool


class Term:
    """By default, each part is 0."""

    # Whether its derivative is about symmetric and positive, and so fit for the preconditioner.
    is_definite: ClassVar = False

    def energy(self, part: Front) -> float:
        """What these components add to the energy, be they holes."""
        return 0.0

    def full_energy(self, box: Floats) -> float:
        """That of a box that the enclosed phase fills."""
        return 0.0

    def resistance(self) -> Floats | float:
        """Its pressure over f / M."""
        return 0.0

    def grip(self, frame: Frame) -> Floats | float:
        """The force with which it holds a vertex in place, for a shift of 1 along the normal."""
        return 0.0

    def pressure(self, frame: Frame, motion: Motion) -> Floats | float:
        return 0.0

    def dissipation(self, frame: Frame, motion: Motion) -> float:
        """τ times the energy that it takes from a first order step on this rank, at least."""
        return 0.0

    def add_force(self, forces: Floats, frame: Frame, motion: Motion) -> None:
        pass

    def add_derivative(self, blocks: Floats, at: Linearisation) -> None:
        """That of its force and of its pressure along a fixed W, by δX."""


@dataclass(frozen=True, eq=False)
class Tension(Term):
    """τ S X^(m+1), for the energy |Γ|_γ."""

    gamma: Anisotropy
    is_definite: ClassVar = True

    def energy(self, part: Front) -> float:
        if self.gamma.is_isotropic:
            return float(self.gamma.matrices[0, 0, 0] ** 0.5) * part.area
        return float(self.gamma(part.area_normals).sum())

    def gradient(self, front: Front) -> Floats:
        """S X, for all vertices."""
        tensions = surface.tensions(*front.charted, *self._factors_on(front))
        weights = self.gamma.weights(front.area_normals)
        return surface.summed(front.cells, tensions, weights, len(front.points))

    def add_force(self, forces: Floats, frame: Frame, motion: Motion) -> None:
        tensions, weights = self._tensions(frame, motion), self._weights(frame, motion)[0]
        forces += frame.rule.dt * surface.summed(frame.local.cells, tensions, weights, len(forces))

    def add_derivative(self, blocks: Floats, at: Linearisation) -> None:
        frame, motion, dt = at.frame, at.motion, at.frame.rule.dt
        places, (weights, new_normals) = frame.local.graph.places, self._weights(frame, motion)
        surface.add_stiffness(blocks, places, *frame.kept(self._factors), dt * weights)
        if not (at.lagged or self.gamma.has_constant_weights):
            turning = surface.weight_stiffness(
                dt * motion.strength * self._tensions(frame, motion),
                self.gamma.weight_gradients(new_normals),
                normals.normal_derivatives(frame.points + motion.seen, frame.cells),
            )
            surface.add_matrices(blocks, places, turning)

    def _factors(self, frame: Frame) -> tuple[Floats, Floats]:
        return self._factors_on(frame.geometry)

    def _factors_on(self, front: Front) -> tuple[Floats, Floats]:
        gamma, by_cell = self.gamma, front.area_normals
        factors = surface.shape_factors(*front.charted, gamma.duals, gamma.parts(by_cell))
        return gamma.duals_on(by_cell), factors

    def _tensions(self, frame: Frame, motion: Motion) -> Floats:
        points = frame.points + motion.shifts
        return surface.tensions(points, frame.cells, *frame.kept(self._factors))

    def _weights(self, frame: Frame, motion: Motion) -> tuple[Floats, Floats]:
        """w_ℓ, and the |σ| ν that they follow."""
        by_cell = frame.geometry.area_normals
        if not self.gamma.has_constant_weights:
            by_cell = normals.area_normals(frame.points + motion.seen, frame.cells)
        if frame.layer is not None:
            return frame.kept(_faded), by_cell
        return self.gamma.weights(by_cell), by_cell


def _faded(frame: Frame) -> Floats:
    assert frame.layer is not None
    return frame.layer.tensions[:, None]


@dataclass(frozen=True, eq=False)
class Wetting(Term):
    """τ g, the gradient of the wall's energy −Σ σ_s |the covered part of side s|."""

    cosines: Floats

    def energy(self, part: Front) -> float:
        return -float(self.cosines @ part.own_covers)

    def full_energy(self, box: Floats) -> float:
        return -float(self.cosines @ side_measures(box))

    def gradient(self, front: Front, points: Floats | None = None) -> Floats:
        """g, for all vertices, if the front were on these points."""
        forces, rim = np.zeros_like(front.points), front.rim
        conormals = rim.conormals(front.points if points is None else points, front.torus)
        pulls = self.cosines[rim.sides, None] * conormals / (front.dim - 1)
        np.subtract.at(forces, rim.vertices, pulls[:, None])
        return forces

    def add_force(self, forces: Floats, frame: Frame, motion: Motion) -> None:
        pulled = frame.points + frame.rule.wall_instant * motion.shifts
        forces += frame.rule.dt * self.gradient(frame.start, pulled)[: len(forces)]

    def add_derivative(self, blocks: Floats, at: Linearisation) -> None:
        rule, rim = at.frame.rule, at.frame.start.rim
        if rule.start.dim == 3:
            scales = -rule.dt * rule.wall_instant * self.cosines[rim.sides]
            hessians = cover_hessians(scales[:, None] * outer_normals(3)[rim.sides], rim.corners)
            places = at.frame.local.graph.places[rim.cells]
            surface.add_matrices(blocks, places, np.ascontiguousarray(hessians))


@dataclass(frozen=True, eq=False)
class Kinetics(Term):
    """The pressure β f / M. β is one number, or one for each of the rank's vertices."""

    beta: Floats | float

    def resistance(self) -> Floats | float:
        return self.beta

    def pressure(self, frame: Frame, motion: Motion) -> Floats:
        return self.beta * motion.flux / frame.masses

    def dissipation(self, frame: Frame, motion: Motion) -> float:
        return float(self.pressure(frame, motion) @ motion.flux)

    def add_derivative(self, blocks: Floats, at: Linearisation) -> None:
        frame = at.frame
        scales = self.beta * frame.rule.weight / frame.masses
        directions = scales[:, None] * at.motion.curvature_normals
        sweep.add_products(blocks, frame.local.graph.rows, directions, at.sweeps)


@dataclass(frozen=True, eq=False)
class Drag(Term):
    """ρ M P (X^(m+1) − Z), where P projects onto the interface, and ρ is a `share` of the frame's
    resistance across it.

    It holds the vertices to the interface Z on which all is assembled: were they held to X^m, the
    step would be of first order. What it dissipates is left as room for a rough solve. It also
    makes the interface's block local, so that incomplete factors will do.
    """

    share: float
    is_definite: ClassVar = True

    def add_force(self, forces: Floats, frame: Frame, motion: Motion) -> None:
        count, start = len(forces), frame.start.points
        slides = motion.shifts[:count] - (frame.geometry.points[:count] - start[:count])
        across, along = frame.kept(self._strengths)
        forces += sweep.along(frame.normals, across * sweep.swept_volumes(frame.normals, slides))
        forces += sweep.along(slides, along)

    def add_derivative(self, blocks: Floats, at: Linearisation) -> None:
        frame = at.frame
        diagonal = frame.local.graph.diagonal
        sweep.add_to_diagonal(blocks, diagonal, frame.normals, *frame.kept(self._strengths))

    def _strengths(self, frame: Frame) -> tuple[Floats, Floats]:
        """ρ M P is the first times W Wᵀ, plus the second."""
        strengths = self.share * frame.crossing * frame.masses
        return -strengths / (
            np.einsum("kp,kp->k", frame.normals, frame.normals) + 1e-300
        ), strengths
