"""Turn what the scheme computes into a State in the user's units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sekerka._geometry.front import Front
from sekerka._simulation.level import Level
from sekerka._simulation.scheme import Step
from sekerka._simulation.state import State
from sekerka._simulation.surgeon import Operation
from sekerka._simulation.units import Units
from sekerka._surgery.event import Event
from sekerka_forms import surface
from sekerka_forms.kernel import Floats

# What a checkpoint must hold of a state, as it doesn't follow from the interface. 0 at step 0.
_NUMBERS: dict[str, type] = {
    "step": int,
    "time": float,
    "dt": float,
    "dissipation": float,
    "bulk_dofs": int,
    "nonlinear_iterations": int,
    "linear_iterations": int,
    "order": int,
    "surgery_energy": float,
    "step_error": float,
}


@dataclass(frozen=True)
class Tally:
    """A step's iterations, with those of failed tries, its estimated error, and the next h_f."""

    nonlinear_iterations: int
    linear_iterations: int
    error: float
    cell_size: float


class Reporter:
    def __init__(self, units: Units, first: Front) -> None:
        self._units, self._first_volume = units, first.volume - float(units.hollows(first).sum())

    def first_state(self, as_given: Front, start: Operation, cell_size: float) -> State:
        front, numbers = start.level.front, {name: kind(0) for name, kind in _NUMBERS.items()}
        numbers["surgery_energy"] = float(sum(event.energy_change for event in start.events))
        return self._state(
            start.level,
            h_f=cell_size,
            points=None if start.events else as_given.points.copy(),
            curvature=self._units.curvature * self._geometric_curvature(front),
            velocity=np.zeros(len(front.points)),
            events=start.events,
            _is_snapshot=True,
            **numbers,
        )

    def state(
        self, last: State, time: float, step: Step, after: Operation, tally: Tally, snapshot: bool
    ) -> State:
        units, solution = self._units, step.solution
        return self._state(
            after.level,
            h_f=tally.cell_size,
            step=last.step + 1,
            time=time,
            dt=time - last.time,
            dissipation=units.dissipation * solution.dissipation,
            bulk_dofs=solution.bulk_dofs,
            nonlinear_iterations=tally.nonlinear_iterations,
            linear_iterations=tally.linear_iterations,
            order=step.order,
            surgery_energy=float(sum(event.energy_change for event in after.events)),
            step_error=tally.error,
            curvature=units.curvature * solution.curvature[after.sources],
            velocity=units.velocity * solution.velocity[after.sources],
            events=after.events,
            _is_snapshot=snapshot,
            _potential=solution.potential.in_units(
                units.origin, units.length, units.potential, units.wall_value
            ),
        )

    def emptied(self, last: State, level: Level, events: tuple[Event, ...]) -> State:
        """The state once the components of the `last` one have gone, in these events."""
        units, front, time = self._units, level.front, max(event.time for event in events)
        volume = front.box_volume if front.fills_box else 0.0
        gain = units.volume * volume - last.volume
        released = sum(event.energy_change for event in events)
        nothing = Front(last.points[:0], last.cells[:0], last.labels[:0], last._front.box)
        zeros: dict[str, Any] = dict.fromkeys(("bulk_dofs", "components", "vertices"), 0)
        zeros |= dict.fromkeys(("nonlinear_iterations", "linear_iterations"), 0)
        zeros |= dict.fromkeys(("energy", "area", "dissipation", "step_error"), 0.0)
        is_held = units.physics.wall_value is not None
        return replace(
            last,
            **zeros,
            step=last.step + 1,
            time=time,
            dt=time - last.time,
            surgery_energy=released,
            euler_characteristic=0,
            volume=units.volume * volume,
            volume_loss=1 - volume / self._first_volume,
            free_energy=last.free_energy + released + units.wall_value * gain,
            enthalpy=last.enthalpy - is_held * units.enthalpy * gain / units.volume,
            curvature=np.empty(0),
            velocity=np.empty(0),
            events=events,
            _front=nothing,
            _volumes=np.empty(0),
            _is_snapshot=False,
            _potential=None,
        )

    @staticmethod
    def to_arrays(state: State) -> dict[str, np.ndarray]:
        return {
            name: np.array(getattr(state, name)) for name in (*_NUMBERS, "curvature", "velocity")
        }

    def restore(self, level: Level, arrays: dict[str, np.ndarray], cell_size: float) -> State:
        return self._state(
            level,
            h_f=cell_size,
            curvature=arrays["curvature"],
            velocity=arrays["velocity"],
            _is_snapshot=False,
            **{name: kind(arrays[name]) for name, kind in _NUMBERS.items()},
        )

    def _state(self, level: Level, points: Floats | None = None, **given: Any) -> State:
        units, physics, front = self._units, self._units.physics, level.front
        hollows, energy = units.hollows(front), units.energy * physics.energy(front)
        volume = front.volume - float(hollows.sum())
        shown = units.unscaled_front(front)
        wall = units.energy * physics.wall_energy(front)
        heat = units.energy * physics.heat_energy(level.heat)
        stored = (
            physics.stored(level.heat) + physics.capacity * (physics.wall_value or 0) * units.room
        )
        given = {"events": (), "_potential": None} | given
        return State(
            energy=energy,
            volume=units.volume * volume,
            volume_loss=(self._first_volume - volume) / self._first_volume,
            components=len(front.identities),
            vertices=len(front.points),
            euler_characteristic=front.euler_characteristic,
            enthalpy=units.enthalpy * (stored - volume),
            area=units.area * front.area,
            free_energy=energy + wall + units.wall_value * (units.volume * volume) + heat,
            # A copy, so that a user who changes a state's arrays doesn't change the run.
            _front=shown if points is None else shown.moved_to(points),
            _volumes=units.volume * (front.volumes - hollows),
            **given,
        )

    def _geometric_curvature(self, front: Front) -> Floats:
        """The κ_γ that best satisfies κ W + S X + g = 0 at each vertex."""
        gamma, normals = self._units.physics.anisotropy, front.area_normals
        factors = surface.shape_factors(
            front.points, front.cells, gamma.duals, gamma.parts(normals)
        )
        tensions = surface.tensions(front.points, front.cells, gamma.duals_on(normals), factors)
        omega = front.vertex_normals
        along = np.einsum("jl,jlap,jap->ja", gamma.weights(normals), tensions, omega[front.cells])
        total = np.bincount(front.cells.ravel(), along.ravel())
        total += np.einsum("kp,kp->k", self._units.physics.wall_forces(front, front.points), omega)
        return -total / (front.masses * np.einsum("kp,kp->k", omega, omega))
