"""The scaled problem that the solver sees, and the way back to the user's units.

The domain is centred on the origin and its longest side is 8, as in the paper; α γ, λ and the
larger c are 1, or with no bulk B is. So every tolerance and threshold scales with the problem.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sekerka._bulk.heat import Heat, InitialHeat
from sekerka._equations.physics import Physics
from sekerka._equations.transport import SurfaceTransport, Transport
from sekerka._equations.unequal import UnequalTransport
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.hollows import hollow_volumes
from sekerka._geometry.regions import Contrast
from sekerka._geometry.torus import wrapped
from sekerka._scaffold.scaffold import Scaffold
from sekerka._setup.problem import Problem
from sekerka_forms.kernel import Floats


class Units:
    """Each attribute is the user's value of a scaled 1."""

    def __init__(self, problem: Problem) -> None:
        material, dim = problem.constants, problem.domain.dim
        held = material.wall_value
        gamma = problem.gamma
        self.origin: Floats = problem.domain.bounds.mean(axis=0)
        self._given = problem.domain
        self.length = problem.domain.size / 8
        self.domain = self.scaled_domain(problem.domain)
        density = float(gamma(np.eye(dim)).mean())
        self.curvature = density / self.length
        self.potential = material.surface_tension * self.curvature
        conductivity = max(material.conductivities)
        along = material.surface_diffusion * self.curvature / self.length**2
        self.velocity = (
            conductivity * self.potential / (material.latent_heat * self.length) or along
        )
        self.time = self.length / self.velocity
        self.volume = self.length**dim
        self.area = self.length ** (dim - 1)
        self.energy = self.potential * self.volume
        self.dissipation = self.potential**2 * self.length ** (dim - 2)
        if not conductivity:
            self.dissipation = self.energy / self.time
        self.wall_value = 0.0 if held is None else held
        constants: dict[str, Any] = {
            "wall_value": None if held is None else held / self.potential,
            "capacity": material.heat_capacity * self.potential / material.latent_heat,
            "contrast": Contrast.of(*material.conductivities),
            "mobility": along / self.velocity,
            "kinetic": material.kinetic * self.velocity / self.potential * (conductivity > 0),
        }
        kind = UnequalTransport if constants["contrast"] else Transport
        self.physics = Physics(
            replace(gamma, matrices=gamma.matrices / density**2),
            (kind if conductivity else SurfaceTransport)(**constants),
            wetting=material.wetting / density if material.wetting.any() else None,
            drag=problem.method.variant.drag,
        )
        self._boundary = problem.scaffold and replace(
            (boundary := problem.scaffold.boundary), room=self.scaled_front(boundary.room)
        )
        self.enthalpy = material.latent_heat * self.volume
        self._initial = (np.array(material.initial) - self.wall_value) / self.potential
        # The volume that stores heat. That of a large domain mesh takes long to sum.
        self.room = problem.domain.volume / self.volume if material.heat_capacity else 0.0
        # The largest u that is given, which may move the interface faster than curvature does.
        self.drive = max(map(abs, (self.wall_value, *material.initial))) / self.potential

    def use_scaffold(self, cell_size: float) -> None:
        """Have its layer suit this h_f. Collective within a team."""
        if self._boundary is not None:
            scaffold = Scaffold.of(self._boundary, cell_size / self.length)
            self.physics = replace(self.physics, scaffold=scaffold)

    def first_heat(self, front: Front) -> Heat | None:
        if not self.physics.transport.capacity:
            return None
        inside, outside = self._initial
        return InitialHeat.in_volume(self.room, front, inside, outside, self.hollows(front).sum())

    def hollows(self, front: Front) -> Floats:
        """What holes in the domain make up of the volume of each of its components."""
        return hollow_volumes(self.domain, front)

    def scaled(self, points: Floats) -> Floats:
        return np.ascontiguousarray((points - self.origin) / self.length)

    def unscaled(self, points: Floats) -> Floats:
        return self.origin + self.length * points

    def scaled_front(self, front: Front) -> Front:
        cells = np.ascontiguousarray(front.cells, dtype=np.int64)
        box = None if front.box is None else self.domain.walls
        return Front(self.scaled(front.points), cells, front.labels, box, torus=self.domain.torus)

    def unscaled_front(self, front: Front) -> Front:
        """Its rim lies on the user's box to the last bit."""
        points, box = self.unscaled(front.points), None if front.box is None else self._given.walls
        if front.is_open:
            rim = np.flatnonzero(front.sides)
            walls = np.where(front.points[rim] < 0, *self._given.bounds)
            points[rim] = np.where(front.free[rim], points[rim], walls)
        return Front(points, front.cells, front.labels, box, torus=self._given.torus)

    def scaled_domain(self, domain: Domain) -> Domain:
        points = None if domain.points is None else self.scaled(domain.points)
        return replace(domain, bounds=self.scaled(domain.bounds), points=points)

    def located(self, point: Floats) -> tuple[float, ...]:
        """A scaled point as an event has it."""
        return tuple(self.unscaled(wrapped(self.domain.torus, point)).tolist())

    def place(self, point: Floats) -> str:
        """A scaled point as a message names it, with enough digits for a domain far from 0."""
        digits = 4 + int(np.log10(1 + abs(self.origin).max() / self.length))
        rounded = self.unscaled(np.round(wrapped(self.domain.torus, point), 9) + 0.0)
        return f"({', '.join(f'{x:.{digits}g}' for x in rounded)})"
