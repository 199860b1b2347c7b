"""How volume gets from one part of the interface to another: by diffusion in the bulk."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sekerka._bulk.heat import Heat
from sekerka._equations.flow import Bulk, Flow
from sekerka._equations.frame import Frame
from sekerka._geometry.front import Front
from sekerka._geometry.regions import Contrast
from sekerka_forms.kernel import Floats, Ints

AT_CROSSING = 0.6  # the resistance times k; the theory's ½ takes slightly more iterations
_LONGEST_WAVE = 0.5  # the least k, of a wave that fills the domain
_LEAST = 0.3  # resistance, in cells: less would be no penalty at all beside A
_HALF_SIDE = 4.0  # of the scaled domain


@dataclass(frozen=True, eq=False)
class Transport:
    """In scaled units, for equal conductivities. `wall_value` is u_D, or None for an insulated
    wall, and `capacity` is ϑ.

    It owns the time scales, the resistances, and which volumes are kept.
    """

    wall_value: float | None = None
    capacity: float = 0.0
    contrast: Contrast | None = None
    flow: ClassVar = Flow

    def in_step(self, frame: Frame, bulk: Bulk) -> Flow:
        return self.flow(frame, bulk, self.wall_value, self.capacity, self.contrast)

    @property
    def may_grow(self) -> bool:
        """Whether the volume can change, by heat from the wall or from the bulk."""
        return self.wall_value is not None or self.capacity > 0

    def energy(self, volume: float, heat: Heat | None) -> float:
        """u_D vol + ϑ ‖U − u_D‖² / 2."""
        work = (self.wall_value or 0.0) * volume
        return work if heat is None else work + self.capacity * heat.square / 2

    def stored(self, heat: Heat | None) -> float:
        """ϑ ∫ (U − u_D)."""
        return 0.0 if heat is None else self.capacity * float(heat.integrals[0])

    def time[T: (float, Floats)](self, length: T, kinetic: float = 0.0) -> T:
        """In which a wave of about this length decays, give or take a factor."""
        return length**2 * (length + kinetic)

    def at_crossing(self, dt: float, cell_size: float) -> float:
        """The resistance to the waves that decay in this time, for a conductivity of 1.

        On a wave of number k, a step acts like [2k, −1; 1, τ k²]. Short waves feel only its
        diagonal, and long ones only the coupling; the two cross at k = (2τ)^(−1/3).
        """
        return max(AT_CROSSING / max((2 * dt) ** (-1 / 3), _LONGEST_WAVE), _LEAST * cell_size)

    def reach(self, front: Front) -> float:
        """How far the field of a disc reaches: to its neighbours. A ball's falls off by itself."""
        return _HALF_SIDE / len(front.identities) ** 0.5 * (front.dim == 2)

    def conductivities_round(self, front: Front) -> Floats:
        """That of the phase just outside each component."""
        return np.ones(len(front.identities))

    def is_shut_in(self, front: Front) -> NDArray[np.bool_]:
        """Which components can't give up their volume."""
        return np.zeros(len(front.identities), dtype=bool)

    def carried_rates(
        self, old: Front, rates: Floats, new: Front, sources: Ints, is_free: NDArray[np.bool_]
    ) -> Floats:
        """The past normal velocities on a `new` mesh, whose vertex k takes the place of the vertex
        `sources[k]`. Those that are not free start from rest."""
        return (rates / old.masses)[:, sources] * is_free

    def keep_enthalpy(
        self,
        front: Front,
        speeds: Floats,
        lost: Floats,
        heat: Heat | None,
        is_free: NDArray[np.bool_],
    ) -> None:
        """Shift past velocities, in place, or BDF2 would not keep it. `lost` went to the sinks."""
        if self.wall_value is None:
            excess = speeds @ front.masses + lost
            if heat is not None:
                excess -= self.capacity * heat.integrals[1:]
            speeds -= np.outer(excess, is_free) / (front.masses @ is_free)
