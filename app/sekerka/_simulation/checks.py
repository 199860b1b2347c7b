"""What must hold after every step: the two theorems, and an interface that is still one."""

import numpy as np

from sekerka._errors import StepFailure
from sekerka._geometry.components import without
from sekerka._geometry.crossing import all_crossings
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front, turned_inside_out
from sekerka._geometry.rays import is_hole
from sekerka._geometry.rim import heights
from sekerka._geometry.wall import first_outside
from sekerka._parallel import Comm, share
from sekerka._simulation.level import Level
from sekerka._solver.rule import Physics, Rule
from sekerka._solver.step import Solution
from sekerka_forms.kernel import Floats, Ints

_ROUNDING = 1e-13
_LAST_DIGITS = 4e-15  # of a volume or an energy that the whole box or wall makes up
_MOST_COLLISIONS = 1000  # cells: with more, the step is far too long
_COLLAPSED = 1e-10  # of the mean measure of an element
_NONE = np.empty(0, dtype=np.int64)


class ReachedWall(StepFailure):
    pass


class Collision(StepFailure):
    """The step would take the interface through itself, or through sides of the box on which it may
    land. All such places are given, so that one more try can do without them all.

    `origins` has the centres, before the step, of each two cells that meet. The vertices at
    `landers` would go through these `sides`.
    """

    def __init__(
        self, place: Floats, origins: Floats, landers: Floats | None = None, sides: Ints = _NONE
    ) -> None:
        what = "reaches the wall" if len(sides) else "collides with itself"
        super().__init__(f"the interface {what}", place)
        self.origins, self.sides = origins, sides
        self.landers = np.empty((0, len(place))) if landers is None else landers


class LeftTooSoon(StepFailure):
    """The sinks have less energy than it takes to move their volume away within the step."""


class BrokenTheorem(StepFailure):
    """No shorter step is tried: the fault is in the solve, and the user must hear of it."""


def check_volume(physics: Physics, rule: Rule, solution: Solution) -> None:
    """The volume changes by what the vertices sweep. If insulated, that is what the sources give
    and the heat that the bulk takes up, be it on a new mesh: so the enthalpy stays."""
    if not rule.conserving:
        return
    taken = physics.stored(solution.heat) - physics.stored(rule.heat)
    expected = rule.gain + taken if physics.wall_value is None else solution.swept.sum()
    excess = solution.front.volume - rule.start.volume - expected
    # The second term bounds ϑ ∫ |U|, as no side of the domain is longer than 8.
    size = rule.start.volume + np.sqrt(
        2 * physics.capacity * physics.heat_energy(rule.heat) * 8**rule.start.dim
    )
    if not abs(excess) <= _ROUNDING * rule.start.area + _LAST_DIGITS * size:
        what = "enthalpy" if physics.capacity else "volume"
        raise BrokenTheorem(f"the {what} is off by {excess / size:.1e} of itself")


def check_energy(physics: Physics, rule: Rule, solution: Solution, tolerance: float) -> None:
    if not (excess := energy_excess(physics, rule, solution, tolerance)) <= 0:
        raise BrokenTheorem(f"the energy inequality fails by {excess:.1e} of the energy")


def energy_excess(physics: Physics, rule: Rule, solution: Solution, tolerance: float) -> float:
    """The share of the energy by which this fails, beyond what the tolerance accounts for:

    |Γ^(m+1)|_γ + u_D Σ s + τ (c ∇U, ∇U) + τ β ‖V‖² ≤ |Γ^m|_γ + what the sources supply.

    The energies of the wall and of the heat count on both sides.
    """
    masses, before = rule.start.masses, physics.energy(rule.start)
    spent = solution.dissipation + physics.kinetic * masses @ solution.velocity**2
    work = (physics.wall_value or 0.0) * solution.swept.sum()
    wall = physics.wall_energy(rule.start)
    work += physics.wall_energy(solution.front) - wall
    heat = physics.heat_energy(rule.heat)
    work += physics.heat_energy(solution.heat) - heat
    excess = physics.energy(solution.front) + work + rule.dt * spent - before - solution.supplied
    # A vertex that is off by the tolerance changes these terms by about that times M κ and M u_D.
    forces = abs(solution.curvature) + abs(physics.wall_value or 0.0)
    slack = _ROUNDING * (before + heat) + _LAST_DIGITS * abs(wall)
    return float(excess - slack - tolerance * masses @ forces) / before


def check_leaving(physics: Physics, front: Front, leaving: Ints) -> None:
    """A region that has only a non-conductor round it can't give up its volume."""
    if physics.contrast is not None and physics.contrast.is_one_sided:
        is_stuck = np.isin(front.identities, leaving) & physics.contrast.holds_good(front)
        if is_stuck.any():
            raise LeftTooSoon("a component vanishes", front.centroids[is_stuck][0])


def check_sinks(physics: Physics, before: Front, rule: Rule, solution: Solution) -> float:
    """What the sinks of `before` add to the energy, beyond the step's balance. It is not above 0.

    So the energy inequality holds for the whole of `before`.
    """
    if rule.start is before:
        return 0.0
    work = solution.supplied - (physics.wall_value or 0.0) * rule.gain
    gone = without(before, rule.start.identities)
    drag = physics.kinetic * float((gone.volumes**2 / gone.areas).sum()) / rule.dt
    if not (added := work + drag - physics.own_energy(gone)) <= 0:
        raise LeftTooSoon("a component vanishes", gone.centroids[0])
    return added


def gains_energy(physics: Physics, before: Level, after: Level) -> bool:
    wall, heat = physics.wall_energy(before.front), physics.heat_energy(before.heat)
    rise = physics.free_energy(after.front) - physics.free_energy(before.front)
    rise += physics.heat_energy(after.heat) - heat
    slack = _ROUNDING / 10 * (physics.energy(before.front) + heat) + _LAST_DIGITS * abs(wall)
    return not rise <= slack


def check_shape(comm: Comm, domain: Domain, before: Front, after: Front) -> None:
    """No component has turned inside out, no element has collapsed, and the wall is clear."""
    if (outside := first_outside(domain, after)) is not None and after.box is not None:
        room = heights(after.box, after.points)
        room += after.sides[:, None] >> np.arange(after.box.size) & 1
        vertices, sides = np.nonzero(room <= max(room.min(), 0))
        order = np.argsort(room[vertices, sides], kind="stable")
        if sides[order[0]] in domain.held:
            raise ReachedWall("the interface reaches the wall", outside)
        order = order[~np.isin(sides[order], domain.held)]
        origins = _collisions(comm, before, after)[1]
        landers = before.points[vertices[order]]
        raise Collision(landers[0], origins, landers, sides[order])
    if (inverted := np.flatnonzero(turned_inside_out(before, after))).size:
        raise StepFailure("a component vanishes", before.centroids[inverted[0]])
    smallest = np.argmin(after.measures)
    if after.measures[smallest] < _COLLAPSED * after.measures.mean():
        place = after.points[after.cells[smallest, 0]]
        raise StepFailure("an element of the interface collapses", place)
    if outside is not None:
        raise ReachedWall("the interface reaches the wall", outside)


def check_crossing(comm: Comm, before: Front, front: Front) -> None:
    """No two pieces cross, and no component has jumped right through another."""
    places, origins = _collisions(comm, before, front)
    if places:
        raise Collision(places[0], origins)
    if (jumped := np.flatnonzero(is_hole(front) != (front.volumes < 0))).size:
        raise StepFailure("a component passes through another", front.centroids[jumped[0]])


def _collisions(comm: Comm, before: Front, front: Front) -> tuple[list[Floats], Floats]:
    part = np.arange(len(front.cells))[share(len(front.cells), comm)]
    own = all_crossings(front, part, neighbours=front.dim == 2, most=_MOST_COLLISIONS)
    found = [one for each in comm.allgather(own) for one in each][:_MOST_COLLISIONS]
    pairs = np.array([(one.cell, one.other) for one in found], dtype=np.int64).reshape(-1, 2)
    return [one.place for one in found], before.points[before.cells[pairs]].mean(axis=2)
