"""How volume gets from one part of the interface to another: through the bulk, or along it."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sekerka._bulk.heat import Heat
from sekerka._equations.bulk_flow import BulkFlow, BulkMesh
from sekerka._equations.flow import Flow
from sekerka._equations.frame import Frame
from sekerka._equations.surface_flow import JointFlow, SurfaceFlow
from sekerka._equations.terms import Kinetics, Term
from sekerka._geometry.front import Front
from sekerka._geometry.regions import Contrast
from sekerka_forms.kernel import Floats, Ints

AT_CROSSING = 0.6  # the resistance times k; the theory's ½ takes slightly more iterations
_LONGEST_WAVE = 0.5  # the least k, of a wave that fills the domain
_SHORTEST_WAVE = 2.0  # the greatest k that the bulk mesh sees, in cells
_ROUNDS = 6  # each leaves a third of the error in log k, or less
_HALF_SIDE = 4.0  # of the scaled domain


@dataclass(frozen=True, eq=False)
class Transport:
    """In scaled units, for equal conductivities. `wall_value` is u_D, or None for an insulated
    wall, `capacity` is ϑ, and `mobility` is B, of diffusion along the interface. `kinetic` is β,
    which resists the flux into the bulk.

    It owns the time scales, the resistances, and which volumes are kept.
    """

    wall_value: float | None = None
    capacity: float = 0.0
    contrast: Contrast | None = None
    mobility: float = 0.0
    kinetic: float = 0.0
    flow: ClassVar = BulkFlow
    conductivity: ClassVar = 1.0  # the larger one

    def in_step(self, frame: Frame, mesh: BulkMesh | None) -> Flow:
        assert mesh is not None
        bulk = self.flow(frame, mesh, self.wall_value, self.capacity, self.contrast)
        return JointFlow(bulk, self.mobility, self.kinetic) if self.mobility else bulk

    @property
    def terms(self) -> tuple[Term, ...]:
        """Where all the flux goes into the bulk, kinetics are a term of the second equation."""
        return (Kinetics(self.kinetic),) if self.kinetic and not self.mobility else ()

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
        return length**2 / (self.conductivity / (length + kinetic) + self.mobility / length**2)

    def at_crossing(self, dt: float, cell_size: float, conductivity: float = 1.0) -> float:
        """The resistance to the waves that decay in this time, for this mean conductivity.

        On a wave of number k, a step acts like [T, −1; 1, τ k²], where T = 2 c k + B k² conducts.
        Short waves feel only its diagonal, and long ones only the coupling. They cross where
        τ k² T = 1. The bulk mesh bounds that k, as it would see no penalty beside A.
        """
        c, kinetic = conductivity * self.conductivity, self.kinetic * (self.mobility > 0)

        def conductance(k: float) -> float:
            return 2 * c * k / (1 + 2 * c * k * kinetic) + self.mobility * k**2

        k = 1.0
        for _ in range(_ROUNDS if self.mobility else 1):
            k /= (dt * k**2 * conductance(k)) ** (1 / 3)
        k = min(max(k, _LONGEST_WAVE), _SHORTEST_WAVE / cell_size if c else np.inf)
        return 2 * AT_CROSSING / conductance(k)

    def reach(self, front: Front) -> float:
        """How far the field of a disc reaches: to its neighbours. A ball's falls off by itself."""
        return _HALF_SIDE / len(front.identities) ** 0.5 * (front.dim == 2)

    def conductivities_round(self, front: Front) -> Floats:
        """That of the phase just outside each component."""
        return np.ones(len(front.identities))

    def is_shut_in(self, front: Front) -> NDArray[np.bool_]:
        """Which components can't give up their volume."""
        return np.zeros(len(front.identities), dtype=bool)

    def regions(self, front: Front) -> Ints | None:
        """For each component the region that it borders, if the transport tells any apart."""
        return None

    def carried_rates(
        self, old: Front, rates: Floats, new: Front, sources: Ints, is_free: NDArray[np.bool_]
    ) -> Floats:
        """The past normal velocities on a `new` mesh, whose vertex k takes the place of the vertex
        `sources[k]`. Those that are not free start from rest.

        BDF2 repeats a part of the past. So each region must keep its true gain, which may be far
        smaller than the error of this transfer.
        """
        speeds, masses = (rates / old.masses).take(sources, axis=1) * is_free, new.masses
        if (before := self.regions(old)) is None or (after := self.regions(new)) is None:
            return speeds
        before, after = before[old.component_of_vertex], after[new.component_of_vertex]
        parents, room = before[sources], np.bincount(after, masses * is_free)[after]
        shares = masses / np.bincount(parents, masses)[parents]
        for row, past in zip(speeds, rates, strict=True):
            owed = np.bincount(after, shares * np.bincount(before, past)[parents] - row * masses)
            row[is_free] += owed[after[is_free]] / room[is_free]
        return speeds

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


@dataclass(frozen=True, eq=False)
class SurfaceTransport(Transport):
    """With no bulk. Each component is a region of its own, and keeps its volume."""

    conductivity: ClassVar = 0.0

    def in_step(self, frame: Frame, mesh: BulkMesh | None) -> Flow:
        return SurfaceFlow(frame, self.mobility)

    def conductivities_round(self, front: Front) -> Floats:
        return np.zeros(len(front.identities))

    def regions(self, front: Front) -> Ints:
        return np.arange(len(front.identities))
