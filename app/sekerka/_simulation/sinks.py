"""Components that leave within a step, as sources in the first equation.

Diffusion then takes their volume to where it belongs, and the sum stays exact.
"""

from dataclasses import dataclass

import numpy as np

from sekerka._equations.rule import Sources
from sekerka._errors import StepFailure
from sekerka._geometry.front import Front
from sekerka_forms.kernel import Floats


class LeftTooSoon(StepFailure):
    """The sinks have less energy than it takes to move their volume away within the step."""


@dataclass(frozen=True, eq=False)
class Sinks:
    """The vertices of components that have left or are leaving, as bare points.

    `volumes` is what each has still to give up. `rates` is as in `Level`: a second order step
    builds on what was swept before, so a point stays for as long as it has a past.
    """

    points: Floats
    volumes: Floats
    rates: Floats

    @staticmethod
    def none(dim: int, spans: int = 0) -> "Sinks":
        return Sinks(np.empty((0, dim)), np.empty(0), np.empty((spans, 0)))

    def joined_by(self, leaving: Front, rates: Floats) -> "Sinks":
        """Each component gives up its volume evenly over its area."""
        owner = leaving.component_of_vertex
        volumes = leaving.masses * (leaving.volumes / np.bincount(owner, leaving.masses))[owner]
        return Sinks(
            np.vstack([self.points, leaving.points]),
            np.append(self.volumes, volumes),
            np.hstack([self.rates, rates]),
        )

    def after(self, dt: float) -> "Sinks":
        if len(self.points) == 0:
            return Sinks.none(self.points.shape[1], 1 + len(self.rates[:1]))
        rates = np.vstack([-self.volumes / dt, self.rates[:1]])
        kept = rates.any(axis=0)
        return Sinks(self.points[kept], np.zeros(np.count_nonzero(kept)), rates[:, kept])

    def sources(self, weight: float = 1.0, carried: Floats | float = 0.0) -> Sources | None:
        """For a step whose flux is `weight` · s − `carried`."""
        flux = -weight * self.volumes - carried
        return Sources(self.points, -self.volumes, flux) if flux.any() else None
