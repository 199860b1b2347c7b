"""What a step is asked to do: the physics, and the rule in time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sekerka._bulk.heat import Heat
from sekerka._geometry.front import Front
from sekerka._geometry.regions import Contrast
from sekerka_forms.anisotropy import Anisotropy
from sekerka_forms.kernel import Floats


@dataclass(frozen=True, eq=False)
class Physics:
    """In scaled units: γ, the kinetic coefficient β, and u_D, or None for an insulated wall.

    `wetting` is σ_s for each side of the box, or None if all are 0. `capacity` is ϑ.
    """

    anisotropy: Anisotropy
    kinetic: float = 0.0
    wall_value: float | None = None
    wetting: Floats | None = None
    contrast: Contrast | None = None  # of the two conductivities, if they differ
    capacity: float = 0.0

    @property
    def may_grow(self) -> bool:
        """Whether the volume can change, by heat from the wall or from the bulk."""
        return self.wall_value is not None or self.capacity > 0

    def conductivities_round(self, front: Front) -> Floats | float:
        """That of the phase just outside each component."""
        if self.contrast is None:
            return 1.0
        return np.where(self.contrast.holds_good(front), self.contrast.ratio, 1.0)

    def energy(self, front: Front) -> float:
        """|Γ|_γ."""
        if self._isotropic_density is not None:
            return self._isotropic_density * front.area
        return float(self.anisotropy(front.area_normals).sum())

    @cached_property
    def _isotropic_density(self) -> float | None:
        gamma = self.anisotropy
        return float(gamma.matrices[0, 0, 0] ** 0.5) if gamma.is_isotropic else None

    def heat_energy(self, heat: Heat | None) -> float:
        """ϑ ‖U − u_D‖² / 2."""
        return 0.0 if heat is None else self.capacity * heat.square / 2

    def stored(self, heat: Heat | None) -> float:
        """ϑ ∫ (U − u_D)."""
        return 0.0 if heat is None else self.capacity * float(heat.integrals[0])

    def wall_energy(self, front: Front) -> float:
        """−Σ σ_s |the covered part of side s|."""
        return 0.0 if self.wetting is None else -float(self.wetting @ front.covers)

    def own_energy(self, part: Front) -> float:
        """What these components add to the energy of a front and its wall, be they holes."""
        if self.wetting is None or not part.is_open:
            return self.energy(part)
        return self.energy(part) - float(self.wetting @ part.closure.covers.sum(axis=0))

    def wall_forces(self, front: Front, points: Floats) -> Floats:
        """The gradient of the wall's energy, if the front were on these points."""
        forces, rim = np.zeros_like(points), front.rim
        if self.wetting is not None:
            pulls = self.wetting[rim.sides, None] * rim.conormals(points) / (front.dim - 1)
            np.subtract.at(forces, rim.vertices, pulls[:, None])
        return forces

    def free_energy(self, front: Front) -> float:
        """F = |Γ|_γ + the wall's energy + u_D vol, without the `heat_energy`."""
        return (
            self.energy(front) + self.wall_energy(front) + (self.wall_value or 0.0) * front.volume
        )


@dataclass(frozen=True, eq=False)
class Sources:
    """Points that sweep the given volumes within a step, and the flux that the rule makes of it."""

    points: Floats
    swept: Floats
    flux: Floats


@dataclass(frozen=True, eq=False)
class Rule:
    """A step of length τ = `dt` from the interface `start`.

    The flux is f = `weight` · s − `carried`. If `conserving`, s holds ω^(m+½), and otherwise ω^m.
    The paper's schemes assemble on `start`. With a prediction Z of the new interface, all is
    assembled on Z instead, and the curvature term holds ω(Z). An error below the share
    `accuracy` of the motion is lost in that of the rule itself, so the solver may stop there.

    `heat` has U^m. The rule weighs its past rates by `past`, as it did those that are `carried`.
    """

    start: Front
    dt: float
    conserving: bool
    prediction: Front | None = None
    weight: float = 1.0
    carried: Floats | None = None
    sources: Sources | None = None
    accuracy: float = 0.0
    heat: Heat | None = None
    past: Floats | None = None

    @property
    def gain(self) -> float:
        """The volume that the sources hand over."""
        return 0.0 if self.sources is None else -float(self.sources.swept.sum())

    @property
    def wall_instant(self) -> float:
        """The share of δX at which the wall pulls: halfway for the energy, or as all else does."""
        return 0.5 if self.prediction is None else 1.0

    @property
    def geometry(self) -> Front:
        return self.prediction or self.start
