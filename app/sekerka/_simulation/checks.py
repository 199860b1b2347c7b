"""What must hold after every step: the two theorems."""

import numpy as np

from sekerka._errors import StepFailure
from sekerka._geometry.components import without
from sekerka._geometry.front import Front
from sekerka._simulation.level import Level
from sekerka._solver.rule import Physics, Rule
from sekerka._solver.step import Solution
from sekerka_forms.kernel import Ints

_ROUNDING = 1e-13
_LAST_DIGITS = 4e-15  # of a volume or an energy that the whole box or wall makes up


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
