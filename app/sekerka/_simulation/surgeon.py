"""Surgery between two steps, and the scheme's memory carried across it."""

from dataclasses import dataclass, replace

import numpy as np

from sekerka._errors import SimulationError
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.parts import points_near
from sekerka._geometry.points import dots
from sekerka._geometry.rim import heights
from sekerka._geometry.tree import as_boxes
from sekerka._geometry.wall import first_outside
from sekerka._setup.problem import Method
from sekerka._simulation.collisions import Collision
from sekerka._simulation.level import Level
from sekerka._simulation.scheme import Step
from sekerka._simulation.units import Units
from sekerka._surgery.bounds import NUDGE, Bounds, edge_bounds
from sekerka._surgery.coarsen import coarsened
from sekerka._surgery.contact import NARROWEST_GAP, collisions
from sekerka._surgery.event import CUTS, Event
from sekerka._surgery.operate import operate
from sekerka._surgery.reconnect import reconnect
from sekerka._surgery.rules import Rules
from sekerka._surgery.settle import settle
from sekerka._surgery.sites import nearest_centres, normals_at, site_at
from sekerka._surgery.vanish import SMALLEST_RADIUS
from sekerka._surgery.wall_contact import landings
from sekerka_forms.kernel import Floats, Ints

_ROUNDING = 1e-12
_SEAM = 3.2 * NUDGE  # in cells: the largest ball of a cut, and a little more
_OPPOSED = -0.1 * NUDGE  # the product of two normals, below which they face opposite ways
_CANDIDATES = 64  # of the nearest vertices, among which one that faces alike is sought


@dataclass(frozen=True, eq=False)
class Operation:
    """The level after surgery. `sources` picks, for each of its vertices, one from before."""

    level: Level
    sources: Ints | slice
    events: tuple[Event, ...]
    next_label: int

    def then(self, later: "Operation") -> "Operation":
        sources = later.sources if isinstance(self.sources, slice) else self.sources[later.sources]
        return replace(later, sources=sources, events=self.events + later.events)


class Surgeon:
    """`bounds` say when to remesh. `begin` sets them, and a resumed run remembers them."""

    bounds: Floats

    def __init__(self, method: Method, domain: Domain, units: Units, cell_size: float) -> None:
        self._domain, self._units, variant = domain, units, method.variant
        self._rules = Rules(
            cell_size=cell_size * variant.gap,
            edge_size=cell_size * variant.edge,
            smallest=SMALLEST_RADIUS * cell_size * variant.speck,
            energy=units.physics.surgery_energy,
            domain=domain,
            contrast=units.physics.transport.contrast,
            looks_ahead=variant.looks_ahead,
            has_bulk=units.physics.transport.conductivity > 0,
            remesh=method.remesh,
            topology=method.topology,
        )

    def begin(self, given: Front) -> Operation:
        """The first level: without the details that are too fine for the bulk mesh."""
        front, events, is_traced = given, list[Event](), self._units.physics.scaffold is not None
        if self._rules.topology:
            front, events = settle(given.traced() if is_traced else replace(given), self._rules)
        sources = _ancestors(given, front) if is_traced and events else slice(None)
        front = replace(front, sources=None) if events else given  # without the searches' trees
        _check_volume(given, front, 0.0)
        self.bounds = edge_bounds(front, self._rules.edge_size)
        next_label = _label_after(events, int(given.labels.max()) + 1)
        told = tuple(map(self._in_units, events))
        level = Level.at_rest(front, heat=self._units.first_heat(front))
        return Operation(level, sources, told, next_label)

    def operate(self, step: Step, time: float, next_dt: float, next_label: int) -> Operation:
        """Raises SimulationError where the interface meets a change that we can't make."""
        level, horizon = step.level, next_dt / self._units.time
        front, events = operate(
            level.front,
            level.velocity,
            self._rules,
            bounds=self.bounds,
            next_label=next_label,
            time=time,
            horizon=horizon,
        )
        return self._carried(level, front, events, time, next_label)

    def coarsen(self, finer: "Surgeon", after: Operation, length: float, time: float) -> Operation:
        """Take over from the surgeon of a mesh twice as fine, with edges of about this `length`."""
        old, middle = after.level.front.traced(), tuple(self._domain.bounds.mean(axis=0).tolist())
        front = coarsened(old, length) if self._rules.remesh else old
        front = front if first_outside(self._domain, front) is None else old
        old_bounds = Bounds(*finer.bounds)
        lengths = {"shortest": 2 * old_bounds.shortest, "longest": 2 * old_bounds.longest}
        self.bounds = np.array(old_bounds._replace(**lengths))
        gain = self._rules.energy(front) - self._rules.energy(old)
        event = Event("coarsen", time, middle, (), (), gain)
        new = self._carried(
            replace(after.level, anchor=None), front, [event], time, after.next_label
        )
        return after.then(new)

    def clear(self, level: Level, failure: Collision, time: float, next_label: int) -> Operation:
        """Cut wherever a step has run into the wall or the interface, from within a contact's gap.

        What is finer than the bulk mesh moves at once. So a wedge can fold over, or a crease
        close, before any step has shown it to be closing.
        """
        front, size, events, lands = level.front, self._rules.cell_size, list[Event](), []
        if len(failure.sides):  # by place, as the step's front may have lacked the sinks
            places, sides = failure.landers, failure.sides
            gaps = heights(self._domain.walls, places)[np.arange(len(sides)), sides]
            is_near = gaps < NARROWEST_GAP * size
            near = points_near(front.points, as_boxes(places - size, places + size))
            vertices = near[nearest_centres(front.points[near], places[is_near], np.inf)]
            lands = landings(front, vertices, sides[is_near]) if is_near.any() else []
        if found := lands + collisions(front, failure.origins, size):
            still = np.zeros(len(front.points))
            front, events = reconnect(
                front.traced(), still, self._rules, next_label, time, forced=found
            )
        seams = {("remesh", tuple(contact.place.tolist())) for contact in lands}
        events = [replace(e, kind="land") if (e.kind, e.place) in seams else e for e in events]
        return self._carried(level, front, events, time, next_label)

    def _carried(
        self, level: Level, front: Front, events: list[Event], time: float, next_label: int
    ) -> Operation:
        """The level on the front that these events made of its own."""
        if not events:
            return Operation(level, slice(None), (), next_label)
        units = self._units
        if (outside := first_outside(self._domain, front)) is not None:
            place = units.place(outside)
            raise SimulationError(f"the interface reaches the wall near {place} at t = {time:.9g}")
        _check_volume(level.front, front, time)
        sources, front = _ancestors(level.front, front), front.with_sources(None)
        centres = np.reshape(
            [event.place for event in events if event.kind in CUTS], (-1, front.dim)
        )
        seams = (
            nearest_centres(centres, front.points, _SEAM * self._rules.cell_size, front.torus) >= 0
        )
        if seams.mean() > 0.5 or not level.has_past:
            level = Level.at_rest(front, level.anchor, level.heat)
        else:
            level = level.carried_to(front, sources, seams, units.physics)
        next_label = _label_after(events, next_label)
        return Operation(level, sources, tuple(map(self._in_units, events)), next_label)

    def _in_units(self, event: Event) -> Event:
        return replace(
            event,
            place=self._units.located(np.array(event.place)),
            energy_change=event.energy_change * self._units.energy,
        )


def _check_volume(old: Front, new: Front, time: float) -> None:
    if not abs(new.volume - old.volume) <= _ROUNDING * (new.area + new.volume / 10):
        raise SimulationError(f"surgery on the interface changed its volume at t = {time:.9g}")


def _label_after(events: list[Event], next_label: int) -> int:
    return max([next_label, *(label + 1 for event in events for label in event.after)])


def _ancestors(old: Front, new: Front) -> Ints:
    """The whole map. A new vertex comes from the nearest old one that is not across a gap or sheet.

    That is one that has gone, or one of its own neighbours.
    """
    from scipy.spatial import KDTree  # slow to import, and most runs never need it

    sources = new.vertex_map.copy()
    if len(made := np.flatnonzero(sources < 0)) == 0:
        return sources
    is_near = np.ones(len(old.points) + 1, dtype=bool)
    is_near[sources] = False
    is_near[sources[new.cells[site_at(new, made).cells]]] = True
    near = np.flatnonzero(is_near[:-1])
    ours, theirs = normals_at(new, made), normals_at(old, near)
    # A new vertex often lies midway between two old ones. The nudge decides, and not the rounding.
    places = new.points[made] + 1e-6 * np.array([0.83, 0.47, 0.29])[: old.dim]
    known, periods = old.points[near], None if old.torus is None else old.torus.periods
    if (
        periods is not None
    ):  # the tree wants them from 0 up, and the first remainder may be a period
        known[:, periods > 0] = known[:, periods > 0] % periods[periods > 0] % periods[periods > 0]
    tree = KDTree(known, balanced_tree=False, compact_nodes=False, boxsize=periods)
    found = tree.query(places)[1]
    strays = np.flatnonzero(dots(theirs[found], ours) < _OPPOSED)
    others = tree.query(places[strays], range(1, 1 + min(_CANDIDATES, len(near))))[1]
    products = np.einsum("kcp,kp->kc", theirs[others], ours[strays])
    found[strays] = others[np.arange(len(strays)), (products >= _OPPOSED).argmax(axis=1)]
    sources[made] = near[found]
    return sources
