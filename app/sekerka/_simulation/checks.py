"""What must hold after every step: the two theorems."""

import numpy as np

from sekerka._bulk.heat import Heat
from sekerka._equations.physics import Physics
from sekerka._equations.rule import Rule
from sekerka._errors import StepFailure
from sekerka._geometry.components import without
from sekerka._geometry.front import Front
from sekerka._interface.local import LocalInterface
from sekerka._parallel import total
from sekerka._scaffold.layer import energy_changes
from sekerka._simulation.level import Level
from sekerka._simulation.sinks import LeftTooSoon
from sekerka._solver.step import Solution

_ROUNDING = 1e-13
_LAST_DIGITS = 4e-15  # of a volume or an energy that the whole box or wall makes up


class GainedEnergy(StepFailure):
    """Nothing proves that a step of order 2 does not."""


class TooRough(StepFailure):
    """The step's own dissipation nearly always leaves room for a rough solve, but not here."""


class BrokenTheorem(StepFailure):
    """No shorter step is tried: the fault is in the solve, and the user must hear of it."""


def check_volume(physics: Physics, rule: Rule, solution: Solution) -> None:
    """The volume changes by what the vertices sweep. If insulated, that is what the sources give
    and the heat that the bulk takes up, be it on a new mesh: so the enthalpy stays."""
    if not rule.conserving:
        return
    transport = physics.transport
    taken = transport.stored(solution.heat) - transport.stored(rule.heat)
    expected = rule.gain + taken if transport.wall_value is None else solution.swept.sum()
    excess = solution.front.volume - rule.start.volume - expected
    # The second term bounds ϑ ∫ |U|, as no side of the domain is longer than 8.
    heat = 2 * transport.capacity * transport.energy(0.0, rule.heat) * 8**rule.start.dim
    size = rule.start.volume + np.sqrt(heat)
    if not abs(excess) <= _ROUNDING * rule.start.area + _LAST_DIGITS * size:
        what = "enthalpy" if transport.capacity else "volume"
        raise BrokenTheorem(f"the {what} is off by {excess / size:.1e} of itself")


def check_energy(physics: Physics, rule: Rule, solution: Solution, tolerance: float) -> None:
    if not (excess := energy_excess(physics, rule, solution, tolerance)) <= 0:
        failure = TooRough if rule.accuracy else BrokenTheorem
        raise failure(f"the energy inequality fails by {excess:.1e} of the energy")


def energy_excess(physics: Physics, rule: Rule, solution: Solution, tolerance: float) -> float:
    """The share of the energy by which this fails, beyond what the tolerance accounts for:

    |Γ^(m+1)|_γ + u_D Σ s + τ (c ∇U, ∇U) + τ β ‖V‖² ≤ |Γ^m|_γ + what the sources supply.

    The energies of the wall and of the heat count on both sides.
    """
    transport, start, size = physics.transport, rule.start, physics.tension.energy(rule.start)
    rise = physics.energy(solution.front) - physics.energy(start) - solution.supplied
    rise += transport.energy(solution.swept.sum(), solution.heat) - transport.energy(0.0, rule.heat)
    excess = rise + rule.dt * (solution.dissipation + solution.friction)
    # A vertex that is off by the tolerance changes these terms by about that times M κ and M u_D.
    forces = abs(solution.curvature) + abs(transport.wall_value or 0.0)
    slack = _slack(physics, start, rule.heat, _ROUNDING) + tolerance * start.masses @ forces
    return float(excess - slack) / size


def check_sinks(physics: Physics, before: Front, rule: Rule, solution: Solution) -> float:
    """What the sinks of `before` add to the energy, beyond the step's balance. It is not above 0.

    So the energy inequality holds for the whole of `before`.
    """
    work = solution.supplied - physics.transport.energy(rule.gain, None)
    gone = without(before, rule.start.identities)
    drag = physics.transport.kinetic * float((gone.volumes**2 / gone.areas).sum()) / rule.dt
    if not (added := work + drag - physics.own_energy(gone)) <= 0:
        raise LeftTooSoon("a component vanishes", gone.centroids[0])
    return added


def layer_change(
    physics: Physics,
    local: LocalInterface,
    before: Front,
    start: Front,
    rule: Rule,
    solution: Solution,
    tolerance: float,
) -> float:
    """That of the energy beside a scaffold, from the `start`, which lacks the sinks of `before`.

    Its forces are explicit, so only a step that is short enough is sure to lower it.
    """
    assert physics.scaffold is not None
    changes = energy_changes(physics.scaffold, local.part(start), local.part(solution.front))
    change = total(local.comm, float(changes[: local.count].sum()))
    gain = change + start.area - before.area
    if gain <= _ROUNDING * start.area:
        return change
    if rule.prediction is not None:
        raise GainedEnergy("the energy rises")
    if gain <= tolerance * start.area:  # it is at rest, as nearly as the solver can tell
        return 0.0
    raise (TooRough if rule.accuracy else StepFailure)("the energy rises")


def gains_energy(physics: Physics, before: Level, after: Level) -> bool:
    old, new = (physics.free_energy(level.front, level.heat) for level in (before, after))
    return not new - old <= _slack(physics, before.front, before.heat, _ROUNDING / 10)


def _slack(physics: Physics, front: Front, heat: Heat | None, rounding: float) -> float:
    own = physics.tension.energy(front)
    wall = physics.energy(front) - own
    return rounding * (own + physics.transport.energy(0.0, heat)) + _LAST_DIGITS * abs(wall)
