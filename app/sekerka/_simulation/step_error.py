"""The error of a step, from its *surprises*: how far it has taken each vertex from where the last
velocity would have."""

from dataclasses import dataclass, replace

import numpy as np

from sekerka._simulation.forecast import Forecast
from sekerka._simulation.level import Level
from sekerka_forms.kernel import Floats

_LAST_STEPS = 4.02  # in so many last steps, a minor component is singular
_ONE_BALL = 1.206  # a component that is worth no more is too round to have a neck
_FORGETTING = 2.0  # times the transport's time: any wave on a component has decayed by then
_SLOWING = 0.25  # of a first step's motion: the second steps of images show 0.06 to 0.3
# A run that moves less than so many cells has its errors magnified in proportion, up to a limit.
_LEAST_TRAVEL, _MOST_MAGNIFIED = 0.5, 25.0


@dataclass(frozen=True)
class StepError:
    """`duration` is that of the whole run."""

    forecast: Forecast
    duration: float

    def __call__(self, before: Level, after: Level, dt: float) -> float:
        if (scaffold := self.forecast.physics.scaffold) is not None:  # what is hidden can't err
            weights = scaffold.weights(after.front.points)
            weights /= after.front.mean(weights) if self.forecast.is_typical else 1
            after = replace(after, rates=after.rates * weights)
        measure = self._typical if self.forecast.is_typical else self._worst
        return measure(before, after, dt)

    def _worst(self, before: Level, after: Level, dt: float) -> float:
        """Half the largest surprise, which is the error of a first order step."""
        front = after.front
        errors = abs(after.surprises(dt)) / 2 * _shrinkage(before, after)
        if front.dim == 3:
            errors = np.maximum(errors, _narrowing(after, dt))
        is_dying = self.forecast.is_dying(after, _LAST_STEPS * dt)
        counts = ~is_dying[front.component_of_vertex] | is_dying.all()
        return max(float(errors[counts].max()), self._in_heat(after, dt) / 2)

    def _typical(self, before: Level, after: Level, dt: float) -> float:
        """The mean of what lasts of the surprises, over the places where they matter.

        Those are all of the area, and each component, however small. They are also the fast parts
        that advance against their curvature: a crystal's tips are little of it, but set its pace.
        """
        front, owner = after.front, after.front.component_of_vertex
        errors = self._lasting(after, dt)
        areas = np.maximum(before.front.areas, front.areas)
        weights = front.masses * (1 / front.area + 1 / (len(areas) * areas))[owner] / 2
        assert after.trend is not None
        shrinkage = _shrinkage(before, after)
        paces = front.masses * after.velocity**2 * shrinkage + 1e-300
        tips = paces / paces.sum() * (after.velocity * after.trend[1] < 0)
        tips *= self.forecast.physics.scaffold is None  # nothing grows beside one
        travel = self.duration * float(weights @ abs(after.velocity)) / self.forecast.cell_size
        magnified = min(max(_LEAST_TRAVEL / (travel + 1e-300), 1), _MOST_MAGNIFIED)
        at_tips = float(tips @ (errors * shrinkage))
        return max(magnified * float(weights @ errors), at_tips, self._in_heat(after, dt))

    def _lasting(self, level: Level, dt: float) -> Floats:
        """An error in a component's volume stays. One in its shape is forgotten in a long step."""
        front, owner, surprises = level.front, level.front.component_of_vertex, level.surprises(dt)
        swelling = front.means(surprises)[owner]
        sizes = front.radii * np.maximum(front.ball_counts, 1) ** (1 / front.dim)
        physics = self.forecast.physics
        memories = _FORGETTING * physics.transport.time(sizes, physics.transport.kinetic)
        return abs(swelling + (surprises - swelling) / (1 + dt / memories)[owner])

    def _in_heat(self, level: Level, dt: float) -> float:
        """The surprise in the bulk's heat, as the distance by which it would move the interface."""
        if level.heat is None:
            return 0.0
        change = self.forecast.physics.transport.capacity * level.heat.unrest / level.front.area
        return change * 2 * dt**2 / float(level.spans.sum())


def guessed_error(level: Level, dt: float) -> float:
    """Of a step with no past, without a second solve. A rough start soon slows down."""
    return _SLOWING * dt * level.front.mean(abs(level.velocity))


def _shrinkage(before: Level, after: Level) -> Floats:
    """Each vertex's area at the step's end, over its mean within the step.

    A level's velocities are by the first. Where a wrinkle has all but gone, they are far too high.
    """
    return 2 * after.front.masses / (before.front.masses + after.front.masses)


def _narrowing(level: Level, dt: float) -> Floats | float:
    """The error at a neck of radius r, which the swept volumes hide: they stay about the same.

    Its speed goes like 1/r², so for a step that moves it by d the error is d²/r.
    """
    front = level.front
    if not (may_pinch := front.ball_counts > _ONE_BALL).any():
        return 0.0
    moves = dt * level.velocity
    earlier = front.moved_to(front.points - moves[:, None] * front.vertex_normals)
    return abs(moves) * (earlier.masses / front.masses - 1) * may_pinch[front.component_of_vertex]
