"""The course of each component's size, were it a ball in the field that it feels now.

A ball of radius R grows at the speed w = (a − g / R) / r(R). Here a is the field round it, g / R
its curvature, and r the resistance of kinetics and of the phase round it. The last step gives a
and g for each component. So this law is right at first for any shape, and for a ball also as it
speeds up towards its end, which no polynomial in time can follow.
"""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.front import Front
from sekerka._solver.rule import Physics, Rule
from sekerka._solver.step import Solution
from sekerka_forms.kernel import Floats

_SUBSTEPS = 24
# A body's own curvature may raise its drive so many times at most. So one at rest stays at rest.
_GREATEST_GAIN = 4.0
_HALF_SIDE = 4.0  # of the scaled domain
_INSULATOR = 1e-12


class Course(NamedTuple):
    """Each component's radius after some time, and how long it lasts, or infinity if longer."""

    radii: Floats
    lifetimes: Floats


def course(physics: Physics, front: Front, trend: Floats, span: float) -> Course:
    """`trend` has the normal velocity and the curvature κ_γ of each vertex."""
    first, signs = front.radii, np.sign(front.volumes)
    speeds, curvatures = signs * front.means(trend[0]), -signs * front.means(trend[1])
    drives = speeds * _resistances(physics, front, first)
    most = _GREATEST_GAIN * abs(drives) * first

    def slopes(cubes: Floats) -> Floats:
        """Of (R / R₀)³, which falls linearly at the end of a ball that diffusion limits."""
        shares = np.cbrt(np.maximum(cubes, 1e-6))
        own = np.clip(drives * shares + curvatures * (shares - 1), -most / first, most / first)
        own, eases = own / shares, (cubes > 0) / _resistances(physics, front, shares * first)
        if not physics.may_grow:  # the field shifts as a whole, to keep the volume
            flows = eases * front.areas * shares ** (front.dim - 1)
            own -= signs * float((signs * flows) @ own) / (flows.sum() + 1e-300)
        return 3 * shares**2 * own * eases / first

    cubes, lifetimes, dt = np.ones(len(first)), np.full(len(first), np.inf), span / _SUBSTEPS
    for k in range(_SUBSTEPS):
        halfway = np.maximum(cubes + dt / 2 * slopes(cubes), cubes / 2)
        later = cubes + dt * slopes(halfway)
        ends = (later <= 0) & (cubes > 0)
        lifetimes[ends] = dt * (k + cubes[ends] / (cubes - later)[ends])
        cubes = np.maximum(later, 0)
    return Course(first * np.cbrt(cubes), lifetimes)


def trend_after(physics: Physics, rule: Rule, solution: Solution) -> Floats:
    """The velocity and curvature of a step, had it been assembled on its own result.

    A component that ends larger than was foreseen shows more than its true curvature, and shrinks
    faster. Left in the trend, that would make each forecast's error the next one's too.
    """
    front, owner = solution.front, solution.front.component_of_vertex
    new, seen = front.radii, rule.geometry.radii
    normals = (seen + new) / 2 if rule.conserving and rule.prediction is None else seen
    excess = 1 - normals ** (front.dim - 1) * seen ** (3 - front.dim) / new**2
    before, after = (_resistances(physics, front, radii) for radii in (seen, new))
    speeds = front.means(solution.velocity)
    shifts = (speeds * before - excess * front.means(solution.curvature)) / after - speeds
    shifts = np.clip(shifts, -abs(speeds), abs(speeds))
    return np.array([solution.velocity + shifts[owner], solution.curvature * (1 - excess[owner])])


def _resistances(physics: Physics, front: Front, radii: Floats) -> Floats:
    """r, for the components with these radii. That of a layer does not depend on its thickness."""
    radii = np.where(front.spans_box, front.radii, radii)
    if front.dim == 2:  # the field of a disc reaches as far as its neighbours
        radii = radii * np.log(1 + _HALF_SIDE / len(radii) ** 0.5 / radii)
    return radii / np.maximum(physics.conductivities_round(front), _INSULATOR) + physics.kinetic
