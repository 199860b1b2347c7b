"""The bodies outside a scaffold, from step to step: their volume, their labels and their events.

They part and join as their contact lines move, with no surgery. So they are counted anew after each
step, and told from those before by the vertices that they share.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sekerka._equations.physics import Physics
from sekerka._errors import SimulationError, StepFailure
from sekerka._geometry.components import groups, is_among, without
from sekerka._geometry.front import Front, ball_radii
from sekerka._geometry.rays import component_probes, holders
from sekerka._scaffold.outside import Outside, outside_of
from sekerka._scaffold.scaffold import Scaffold
from sekerka._scaffold.volume import TOLERANCE, with_volume
from sekerka._simulation.level import Level
from sekerka._simulation.lineage import Lineage
from sekerka._simulation.notices import Sizes
from sekerka._simulation.surgeon import Operation
from sekerka._simulation.units import Units
from sekerka._surgery.event import Event
from sekerka._surgery.sites import nearest_centres
from sekerka_forms.kernel import Floats, Ints

_DUST = 0.2513  # a radius, in cells
_MOVED = ("genus+", "genus-", "land", "leave")


class Account(NamedTuple):
    """What a checkpoint holds of a census.

    `labels` has that of each free vertex's body, and −1 for the others. By label, `volumes` are
    those that the bodies should have, where they keep their own. `volume` is that of them all.
    """

    labels: Ints
    volumes: Floats
    volume: float
    energy: float

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {f"body_{name}": np.array(value) for name, value in self._asdict().items()}

    @staticmethod
    def from_arrays(arrays: dict[str, np.ndarray]) -> "Account":
        labels, volumes, volume, energy = (arrays[f"body_{name}"] for name in Account._fields)
        return Account(labels, volumes, float(volume), float(energy))


@dataclass(frozen=True, eq=False)
class Census:
    """Of the interface `front`, in scaled units. Making one is collective within a team."""

    front: Front
    outside: Outside
    account: Account

    @staticmethod
    def restored(scaffold: Scaffold, front: Front, arrays: dict[str, np.ndarray]) -> "Census":
        return Census(front, outside_of(scaffold.boundary, front), Account.from_arrays(arrays))

    @staticmethod
    def first(units: Units, given: Front) -> "Census":
        scaffold = _scaffold(units.physics)
        outside = outside_of(scaffold.boundary, given)
        lineage, energy = Lineage.first(outside, scaffold.cell_size), outside.energy
        volumes = lineage.by_label(outside.volumes)
        return Census(given, outside, Account(lineage.labels, volumes, outside.volume, energy))

    @property
    def sizes(self) -> Sizes:
        outside, dim = self.outside, self.front.dim
        return Sizes(ball_radii(outside.volumes, dim), outside.sums(outside.masses))

    def after(
        self, units: Units, sources: Ints, change: float, done: Operation, time: float
    ) -> tuple["Census", Operation]:
        """After a step and its surgery, `done`, which comes back with the volume, and our events.

        The step has changed the energy by `change`. Its vertices are our `sources`.
        """
        physics, account, scaffold = units.physics, self.account, _scaffold(units.physics)
        h, outside = scaffold.cell_size, outside_of(scaffold.boundary, done.level.front)
        if len(unseen := _unseen(scaffold, done.level.front, outside)):
            is_kept = ~is_among(done.level.front.labels, unseen)
            done = done.then(_without(done, unseen, physics))
            if outside.masses[~is_kept].any():
                outside = outside_of(scaffold.boundary, done.level.front)
            else:
                outside = outside.on_vertices(np.flatnonzero(is_kept))
        start, before = done.level.front, account.labels[sources[done.sources]]
        lineage = Lineage.of(before, len(account.volumes), outside, h)
        owed = _owed(physics, start, outside, lineage, account.volumes)
        try:
            front, outside = with_volume(scaffold.boundary, start, outside, account.volume, h, owed)
        except StepFailure as failure:
            raise SimulationError(f"{failure.what} at t = {time:.9g}") from None
        if front is not start:
            lineage = Lineage.of(before, len(account.volumes), outside, h)

        # Near rest the energy changes by less than the mesh's error in it. The step's own is used.
        energy, stepped = outside.energy, account.energy + change
        if energy > account.energy and not done.events:
            energy = stepped
        volumes = lineage.by_label(lineage.inherited(account.volumes, outside.volumes))
        census = Census(front, outside, Account(lineage.labels, volumes, account.volume, energy))
        events = self._events(units, census, lineage, done.events, time)
        if done.events:
            rest = units.energy * (energy - stepped) - sum(e.energy_change for e in events)
            events.append(Event("remesh", time, tuple(units.origin.tolist()), (), (), rest))
        level = _balanced(physics, replace(done.level, front=front), outside)
        return census, replace(done, level=level, events=tuple(events))

    def _events(
        self, units: Units, new: "Census", lineage: Lineage, cuts: tuple[Event, ...], time: float
    ) -> list[Event]:
        """Those of the bodies, and the `cuts` of the mesh that change one outside the scaffold."""
        scaffold, found = _scaffold(units.physics), [e for e in cuts if e.kind == "coarsen"]
        gone = {e.before[0]: e for e in cuts if e.kind == "vanish"}
        for kind, before, after in lineage.changes(self.account.labels):
            lost = max(set(before) - set(after), default=-1)
            census, label = (new, after[-1]) if kind in ("split", "appear") else (self, lost)
            vertex = int(np.argmax(census.account.labels == label))
            centre = census.outside.centroids[census.outside.bodies[vertex]]
            event = Event(kind, time, units.located(centre), before, after, 0.0)
            if kind == "vanish" and (sink := gone.pop(int(self.front.labels[vertex]), None)):
                event = replace(sink, before=before)
            found.append(event)
        cuts = tuple(event for event in cuts if event.kind in _MOVED)
        places = units.scaled(np.reshape([event.place for event in cuts], (-1, new.front.dim)))
        free = np.flatnonzero(new.account.labels >= 0)
        nearest = nearest_centres(new.front.points[free], places, np.inf, new.front.torus)
        for event, depth, vertex in zip(
            cuts, scaffold.depth(places)[0], free[nearest], strict=True
        ):
            own = (int(new.account.labels[vertex]),)
            found += [replace(event, before=own, after=own)] * bool(depth > 0)
        return sorted(found, key=lambda event: event.time)


def _scaffold(physics: Physics) -> Scaffold:
    assert physics.scaffold is not None
    return physics.scaffold


def _unseen(scaffold: Scaffold, front: Front, outside: Outside) -> Ints:
    """The labels of the components that lie wholly within the scaffold, and hold no pore; and of
    those that are dust, which no step could carry."""
    goes = np.bincount(front.component_of_vertex, outside.masses) == 0
    if goes.any():
        goes[holders(front, component_probes(scaffold.boundary.room))[1]] = False
    goes |= front.radii < _DUST * scaffold.cell_size
    return front.identities[goes & ~front.is_endless & ~goes.all()]


def _without(done: Operation, labels: Ints, physics: Physics) -> Operation:
    level = done.level
    front = without(level.front.traced(), labels)
    sources, front = front.vertex_map, front.with_sources(None)
    level = level.carried_to(front, sources, np.zeros(len(sources), dtype=bool), physics)
    return Operation(level, sources, (), done.next_label)


def _keepers(physics: Physics, front: Front, outside: Outside) -> Ints | None:
    """For each body, the region within which its volume stays, unless there is only one."""
    transport, count = physics.transport, len(outside.volumes)
    if not transport.conductivity:
        return np.arange(count)
    if transport.contrast is None or not transport.contrast.is_one_sided:
        return None
    regions = transport.contrast.regions(front)[front.component_of_vertex]
    is_in = outside.bodies >= 0
    return groups(count + len(front.identities), outside.bodies[is_in], count + regions[is_in])[
        :count
    ]


def _owed(
    physics: Physics, front: Front, outside: Outside, lineage: Lineage, volumes: Floats
) -> tuple[Ints, Floats] | None:
    """The groups of bodies that keep their volume, and what each lacks, if that is much."""
    if (regions := _keepers(physics, front, outside)) is None:
        return None
    lacks = lineage.inherited(volumes, outside.volumes) - outside.volumes
    lacks -= front.box_volume * np.rint(lacks / front.box_volume) if front.box is not None else 0
    lacks, sizes = (np.bincount(regions, x) for x in (lacks, abs(outside.volumes)))
    lacks *= np.bincount(regions, outside.are_seen(_scaffold(physics).cell_size)) > 0
    return (regions, lacks) if (abs(lacks) > TOLERANCE * sizes).any() else None


def _balanced(physics: Physics, level: Level, outside: Outside) -> Level:
    """With a past that sweeps no volume from a body that keeps its own. BDF2 would repeat that."""
    if not level.has_past or (regions := _keepers(physics, level.front, outside)) is None:
        return level
    masses, owners = level.front.masses, np.append(regions, len(regions))[outside.bodies]
    areas = np.bincount(owners, outside.masses) + 1e-300
    means = [np.bincount(owners, outside.masses * row / masses) / areas for row in level.rates]
    is_sealed = len(level.sinks.points) == 0
    return replace(level, rates=level.rates - is_sealed * masses * np.array(means)[:, owners])
