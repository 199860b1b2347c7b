"""All that the scheme remembers at one time level, in scaled units."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from sekerka._bulk.heat import Heat
from sekerka._equations.physics import Physics
from sekerka._geometry.components import is_among, only, without
from sekerka._geometry.front import Front
from sekerka._geometry.torus import Torus
from sekerka._parallel import Comm
from sekerka._simulation.sinks import LeftTooSoon, Sinks
from sekerka._solver.step import Solution
from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True, eq=False)
class Level:
    """`anchor` fixes the bulk mesh of the last step, unless that is uniform. `shifts` is its δX.

    `spans` are the lengths of the last two steps or fewer, the latest first. Row i of `rates` is
    the volume that each vertex swept in step i, per unit of time. `sinks` are no part of `front`.
    `heat` is U with its own past, if there is a heat capacity. The rows of `trend` are the normal
    velocity and the curvature at the end of the last step, if they are known.
    """

    front: Front
    anchor: Front | None
    shifts: Floats | None
    spans: Floats
    rates: Floats
    sinks: Sinks
    heat: Heat | None = None
    trend: Floats | None = None

    @staticmethod
    def at_rest(front: Front, anchor: Front | None = None, heat: Heat | None = None) -> "Level":
        """A level with no past."""
        rates = np.empty((0, len(front.points)))
        heat = None if heat is None else heat.at_rest()
        return Level(front, anchor, None, np.empty(0), rates, Sinks.none(front.dim), heat)

    @property
    def has_past(self) -> bool:
        return len(self.spans) > 0

    @property
    def velocity(self) -> Floats:
        """The mean normal velocity in the last step."""
        return self.rates[0] / self.front.masses

    def surprises(self, dt: float) -> Floats:
        """τ² ∂V/∂t: how far a step takes each vertex from where its last velocity would have."""
        change = (self.rates[0] - self.rates[1]) / self.front.masses
        return change * (2 * dt**2 / self.spans.sum())

    def after(self, solution: Solution, anchor: Front | None, dt: float, trend: Floats) -> "Level":
        spans, front = np.append(dt, self.spans[:1]), solution.front
        rates = np.vstack([solution.swept / dt, self.rates[:1]])
        shifts, sinks = front.points - self.front.points, self.sinks.after(dt)
        return Level(front, anchor, shifts, spans, rates, sinks, solution.heat, trend)

    def letting_go(self, physics: Physics, labels: Ints | None) -> "Level":
        """The level in which these components are sinks."""
        if labels is None or len(labels) == 0:
            return self
        is_stuck = np.isin(self.front.identities, labels) & physics.transport.is_shut_in(self.front)
        if is_stuck.any():
            raise LeftTooSoon("a component vanishes", self.front.centroids[is_stuck][0])
        assert self.shifts is not None and self.trend is not None
        front, goes = without(self.front, labels), is_among(self.front.labels, labels)
        sinks = self.sinks.joined_by(only(self.front, labels), self.rates.compress(goes, axis=1))
        kept = np.flatnonzero(~goes)
        shifts, rates, trend = (
            self.shifts.take(kept, 0),
            self.rates.take(kept, 1),
            self.trend.take(kept, 1),
        )
        return replace(self, front=front, shifts=shifts, rates=rates, sinks=sinks, trend=trend)

    def carried_to(
        self, front: Front, sources: Ints, seams: NDArray[np.bool_], physics: Physics
    ) -> "Level":
        """The past of another mesh, whose vertex k takes the place of our vertex `sources[k]`.

        The vertices at `seams` owe nothing to the past, and start from rest.
        """
        transport, lost = physics.transport, self.sinks.rates.sum(axis=1)
        if physics.scaffold is None:
            rates = transport.carried_rates(self.front, self.rates, front, sources, ~seams)
            transport.keep_enthalpy(front, rates, lost, self.heat, ~seams)
        else:  # they are balanced by what is outside it
            rates = (self.rates / self.front.masses).take(sources, axis=1) * ~seams
        shifts = None if self.shifts is None else self.shifts.take(sources, axis=0)
        trend = None if self.trend is None else self.trend.take(sources, axis=1) * ~seams
        if shifts is not None:
            shifts[np.flatnonzero(seams)] = 0
        return replace(self, front=front, shifts=shifts, rates=rates * front.masses, trend=trend)

    def to_arrays(self, comm: Comm) -> dict[str, np.ndarray]:
        """Collective."""
        arrays = {
            "points": self.front.points,
            "cells": self.front.cells,
            "labels": self.front.labels,
            "spans": self.spans,
            "rates": self.rates,
        }
        if self.front.box is not None:
            arrays["box"] = self.front.box
        if len(self.sinks.points):
            arrays |= {"sink_points": self.sinks.points, "sink_rates": self.sinks.rates}
        if self.anchor is not None:
            arrays |= {"anchor_points": self.anchor.points, "anchor_cells": self.anchor.cells}
        if self.heat is not None:
            arrays |= self.heat.to_arrays(comm)
        past = {"shifts": self.shifts, "trend": self.trend}
        return arrays | {name: values for name, values in past.items() if values is not None}

    @staticmethod
    def from_arrays(comm: Comm, arrays: dict[str, np.ndarray], torus: Torus | None) -> "Level":
        anchor = None
        if "anchor_points" in arrays:
            points = arrays["anchor_points"]
            anchor = Front(
                points, arrays["anchor_cells"], np.zeros(len(points), dtype=np.int64), torus=torus
            )
        front = Front(
            arrays["points"], arrays["cells"], arrays["labels"], arrays.get("box"), torus=torus
        )
        sinks = Sinks.none(front.dim, len(arrays["spans"]))
        if "sink_points" in arrays:
            points = arrays["sink_points"]
            sinks = Sinks(points, np.zeros(len(points)), arrays["sink_rates"])
        heat = Heat.from_arrays(comm, arrays) if "bulk_values" in arrays else None
        past = arrays.get("shifts"), arrays["spans"], arrays["rates"]
        return Level(front, anchor, *past, sinks, heat, arrays.get("trend"))
