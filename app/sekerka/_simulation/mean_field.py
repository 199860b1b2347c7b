"""The course of each component's size, were it a ball in the field that it feels now.

A ball of radius R grows at the speed w = (a − g / R) / r(R). Here a is the field round it, g / R
its curvature, and r the resistance of kinetics and of the phase round it. The last step gives a
and g for each component. So this law is right at first for any shape, and for a ball also as it
speeds up towards its end, which no polynomial in time can follow.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._equations.physics import Physics
from sekerka._equations.rule import Rule
from sekerka._geometry.front import Front
from sekerka._solver.step import Solution
from sekerka_forms.kernel import Floats, kernel

_SUBSTEPS = 24
# A body's own curvature may raise its drive so many times at most. So one at rest stays at rest.
_GREATEST_GAIN = 4.0
_INSULATOR = 1e-12


class Course(NamedTuple):
    """Each component's radius after some time, and how long it lasts, or infinity if longer."""

    radii: Floats
    lifetimes: Floats


class _Balls(NamedTuple):
    radii: Floats
    is_layer: NDArray[np.bool_]
    conductivities: Floats
    reach: float
    kinetic: float
    dim: int


def keeps_size(physics: Physics, front: Front) -> bool:
    """Whether it is one component, with nowhere to send its volume."""
    return len(front.identities) == 1 and not physics.transport.may_grow


def course(physics: Physics, front: Front, trend: Floats, span: float) -> Course:
    """`trend` has the normal velocity and the curvature κ_γ of each vertex."""
    is_clear = physics.is_clear(front)  # the others are no balls, and stay as they are
    signs = np.sign(front.volumes) * is_clear
    speeds, curvatures = signs * front.means(trend[0]), -signs * front.means(trend[1])
    flows = signs * front.areas * (is_clear.all() and not physics.transport.may_grow)
    cubes, lifetimes = _integrated(_balls(physics, front), speeds, curvatures, flows, span)
    return Course(front.radii * np.cbrt(cubes), lifetimes)


@kernel
def _integrated(
    balls: _Balls, speeds: Floats, curvatures: Floats, flows: Floats, span: float
) -> tuple[Floats, Floats]:
    """(R / R₀)³, which falls linearly at the end of a ball that diffusion limits; and lifetimes."""
    drives, dt = speeds * _resistances(balls, balls.radii), span / _SUBSTEPS
    cubes, lifetimes = np.ones(len(drives)), np.full(len(drives), np.inf)
    for k in range(_SUBSTEPS):
        halfway = cubes + dt / 2 * _slopes(balls, drives, curvatures, flows, cubes)
        later = cubes + dt * _slopes(
            balls, drives, curvatures, flows, np.maximum(halfway, cubes / 2)
        )
        for c in range(len(cubes)):
            if later[c] <= 0 < cubes[c]:
                lifetimes[c] = dt * (k + cubes[c] / (cubes[c] - later[c]))
            cubes[c] = max(later[c], 0.0)
    return cubes, lifetimes


@kernel
def _slopes(
    balls: _Balls, drives: Floats, curvatures: Floats, flows: Floats, cubes: Floats
) -> Floats:
    """The field shifts as a whole, so that the signed areas `flows` sweep no volume."""
    shares = np.cbrt(np.maximum(cubes, 1e-6))
    eases, own = 1 / _resistances(balls, shares * balls.radii), np.empty(len(cubes))
    swept, room = 0.0, 1e-300
    for c in range(len(cubes)):
        most, eases[c] = _GREATEST_GAIN * abs(drives[c]), eases[c] * (cubes[c] > 0)
        own[c] = (
            min(max(drives[c] * shares[c] + curvatures[c] * (shares[c] - 1), -most), most)
            / shares[c]
        )
        flow = eases[c] * flows[c] * shares[c] ** (balls.dim - 1)
        swept, room = swept + flow * own[c], room + abs(flow)
    for c in range(len(cubes)):
        own[c] -= np.sign(flows[c]) * swept / room
        own[c] *= 3 * shares[c] ** 2 * eases[c] / balls.radii[c]
    return own


def trend_after(physics: Physics, rule: Rule, solution: Solution) -> Floats:
    """The velocity and curvature of a step, had it been assembled on its own result.

    A component that ends larger than was foreseen shows more than its true curvature, and shrinks
    faster. Left in the trend, that would make each forecast's error the next one's too.
    """
    front, owner = solution.front, solution.front.component_of_vertex
    if keeps_size(physics, front):
        return np.array([solution.velocity, solution.curvature])
    new, seen = front.radii, rule.geometry.radii
    normals = (seen + new) / 2 if rule.conserving and rule.prediction is None else seen
    excess = 1 - normals ** (front.dim - 1) * seen ** (3 - front.dim) / new**2
    balls, speeds = _balls(physics, front), front.means(solution.velocity)
    before, after = _resistances(balls, seen), _resistances(balls, new)
    shifts = (speeds * before - excess * front.means(solution.curvature)) / after - speeds
    shifts = shifts.clip(-abs(speeds), abs(speeds))
    return np.array([solution.velocity + shifts[owner], solution.curvature * (1 - excess[owner])])


def _balls(physics: Physics, front: Front) -> _Balls:
    transport = physics.transport
    around = np.maximum(transport.conductivities_round(front), _INSULATOR)
    constants = transport.reach(front), float(physics.transport.kinetic), front.dim
    return _Balls(front.radii, front.spans_box, around, *constants)


@kernel
def _resistances(balls: _Balls, radii: Floats) -> Floats:
    """r, were these their radii. That of a layer does not depend on its thickness."""
    found = np.empty(len(radii))
    for c in range(len(radii)):
        radius = balls.radii[c] if balls.is_layer[c] else radii[c]
        radius *= np.log(1 + balls.reach / radius) if balls.reach else 1.0
        found[c] = radius / balls.conductivities[c] + balls.kinetic
    return found
