"""Turn what the scheme computes into a State in the user's units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sekerka._geometry.front import Front
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.torus import wrapped
from sekerka._scaffold.outside import free_part
from sekerka._simulation.census import Census
from sekerka._simulation.level import Level
from sekerka._simulation.scheme import Step
from sekerka._simulation.state import State
from sekerka._simulation.surgeon import Operation
from sekerka._simulation.units import Units
from sekerka._surgery.event import Event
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
    """A step's iterations, with those of failed tries, and its estimated error."""

    nonlinear_iterations: int
    linear_iterations: int
    error: float


class Reporter:
    def __init__(self, units: Units, first: Front) -> None:
        self._units, self._first_volume = units, first.volume - float(units.hollows(first).sum())

    def first_state(
        self, as_given: Front, start: Operation, census: Census | None, cell_size: float
    ) -> State:
        front, numbers = start.level.front, {name: kind(0) for name, kind in _NUMBERS.items()}
        numbers["surgery_energy"] = float(sum(event.energy_change for event in start.events))
        return self._state(
            start.level,
            census,
            h_f=cell_size,
            points=None if start.events or census else as_given.points.copy(),
            curvature=self._units.curvature * self._units.physics.curvature(front),
            velocity=np.zeros(len(front.points)),
            events=start.events,
            _is_snapshot=True,
            **numbers,
        )

    def state(
        self,
        last: State,
        time: float,
        step: Step,
        after: Operation,
        census: Census | None,
        tally: Tally,
        cell_size: float,
        snapshot: bool,
    ) -> State:
        units, solution = self._units, step.solution
        return self._state(
            after.level,
            census,
            h_f=cell_size,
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
            _potential=solution.potential
            and solution.potential.in_units(
                units.origin, units.length, units.potential, units.wall_value
            ),
        )

    def vanishings(
        self, gone: Front, lifetimes: Floats, energy: float, now: float, end: float
    ) -> tuple[Event, ...]:
        """An event for each of these components, in order. They share the energy by their areas."""
        units = self._units
        changes = units.energy * energy * gone.areas / gone.area
        times = np.minimum(now + units.time * lifetimes, end)
        rows = times, gone.identities, units.unscaled(wrapped(gone.torus, gone.centroids)), changes
        return tuple(
            Event("vanish", time, tuple(place), (label,), (), change)
            for time, label, place, change in sorted(zip(*(r.tolist() for r in rows), strict=True))
        )

    def emptied(self, last: State, front: Front, lifetimes: Floats, end: float) -> State:
        """The state once the components of the `last` one have lasted so much longer."""
        units = self._units
        events = self.vanishings(front, lifetimes, -units.physics.own_energy(front), last.time, end)
        time = max(event.time for event in events)
        volume = front.box_volume if front.fills_box else 0.0
        gain = units.volume * volume - last.volume
        released = sum(event.energy_change for event in events)
        nothing = last._front.like(last.points[:0], last.cells[:0], last.labels[:0])
        zeros: dict[str, Any] = dict.fromkeys(("bulk_dofs", "components", "vertices"), 0)
        zeros |= dict.fromkeys(("nonlinear_iterations", "linear_iterations"), 0)
        zeros |= dict.fromkeys(("energy", "area", "dissipation", "step_error"), 0.0)
        is_held = units.physics.transport.wall_value is not None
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

    def restore(
        self, level: Level, census: Census | None, arrays: dict[str, np.ndarray], cell_size: float
    ) -> State:
        state = self._state(
            level,
            census,
            h_f=cell_size,
            curvature=level.front.masses,
            velocity=level.front.masses,
            _is_snapshot=False,
            **{name: kind(arrays[name]) for name, kind in _NUMBERS.items()},
        )
        return replace(state, curvature=arrays["curvature"], velocity=arrays["velocity"])

    def _outside(self, census: Census, curvature: Floats, velocity: Floats, **given: Any) -> State:
        """Of what lies outside a scaffold."""
        units, outside, account = self._units, census.outside, census.account
        assert units.physics.scaffold is not None
        free = free_part(units.physics.scaffold, census.front, account.labels)
        bodies, sources = np.empty(len(free.identities), dtype=np.int64), free.vertex_map
        bodies[free.component_of_vertex] = outside.bodies[sources]
        loose = np.count_nonzero(loose_facets(free.cells)) if free.dim == 3 else 0
        return State(
            energy=units.energy * outside.area,
            volume=units.volume * outside.volume,
            volume_loss=1 - outside.volume / account.volume,
            components=len(bodies),
            vertices=len(free.points),
            euler_characteristic=len(free.points)
            - (len(free.cells) + int(loose)) // (free.dim - 1),
            enthalpy=-units.enthalpy * outside.volume,
            area=units.area * outside.area,
            free_energy=units.energy * account.energy,
            wetted_area=units.area * outside.wetted_area,
            contact_line=units.area / units.length * outside.contact_line,
            curvature=curvature[sources],
            velocity=velocity[sources],
            _front=units.unscaled_front(free),
            _whole=units.unscaled_front(census.front),
            _volumes=units.volume * outside.volumes[bodies],
            _centroids=units.unscaled(outside.centroids[bodies]),
            **given,
        )

    def _state(
        self, level: Level, census: Census | None, points: Floats | None = None, **given: Any
    ) -> State:
        given = {"events": (), "_potential": None} | given
        if census is not None:
            return self._outside(census, **given)
        units, physics, front = self._units, self._units.physics, level.front
        hollows, transport, shown = (
            units.hollows(front),
            physics.transport,
            units.unscaled_front(front),
        )
        volume = front.volume - float(hollows.sum())
        stored = transport.stored(level.heat) + transport.capacity * transport.energy(
            units.room, None
        )
        free_energy = physics.energy(front) + transport.energy(volume, level.heat)
        return State(
            energy=units.energy * physics.tension.energy(front),
            volume=units.volume * volume,
            volume_loss=(self._first_volume - volume) / self._first_volume,
            components=len(front.identities),
            vertices=len(front.points),
            euler_characteristic=front.euler_characteristic,
            enthalpy=units.enthalpy * (stored - volume),
            area=units.area * front.area,
            free_energy=units.energy * free_energy,
            wetted_area=0.0,
            contact_line=0.0,
            _front=shown if points is None else shown.moved_to(points),
            _volumes=units.volume * (front.volumes - hollows),
            **given,
        )
