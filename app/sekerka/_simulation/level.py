"""All that the scheme remembers at one time level, in scaled units."""

from dataclasses import dataclass, replace

import numpy as np

from sekerka._geometry.front import Front
from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True, eq=False)
class Level:
    """`anchor` fixes the bulk mesh of the last step, and `shifts` is that step's δX.

    `spans` are the lengths of the last two steps or fewer, the latest first. Row i of `rates` is
    the volume that each vertex swept in step i, per unit of time.
    """

    front: Front
    anchor: Front | None
    shifts: Floats | None
    spans: Floats
    rates: Floats

    @staticmethod
    def at_rest(front: Front, anchor: Front | None = None) -> "Level":
        """A level with no past."""
        return Level(front, anchor, None, np.empty(0), np.empty((0, len(front.points))))

    @property
    def has_past(self) -> bool:
        return len(self.spans) > 0

    @property
    def velocity(self) -> Floats:
        """The mean normal velocity in the last step."""
        return self.rates[0] / self.front.masses

    def after(self, front: Front, anchor: Front, dt: float, swept: Floats) -> "Level":
        spans, rates = np.append(dt, self.spans[:1]), np.vstack([swept / dt, self.rates[:1]])
        return Level(front, anchor, front.points - self.front.points, spans, rates)

    def carried_to(self, front: Front, sources: Ints, *, insulated: bool) -> "Level":
        """The past of another mesh, whose vertex k takes the place of our vertex `sources[k]`."""
        rates = (self.rates / self.front.masses)[:, sources]
        if insulated:  # the past must sweep no volume in all, or second order steps would
            rates -= (rates @ front.masses)[:, None] / front.area
        shifts = None if self.shifts is None else self.shifts[sources]
        return replace(self, front=front, shifts=shifts, rates=rates * front.masses)

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {
            "points": self.front.points,
            "cells": self.front.cells,
            "labels": self.front.labels,
            "spans": self.spans,
            "rates": self.rates,
        }
        if self.anchor is not None:
            arrays |= {"anchor_points": self.anchor.points, "anchor_cells": self.anchor.cells}
        return arrays if self.shifts is None else arrays | {"shifts": self.shifts}

    @staticmethod
    def from_arrays(arrays: dict[str, np.ndarray]) -> "Level":
        anchor = None
        if "anchor_points" in arrays:
            points = arrays["anchor_points"]
            anchor = Front(points, arrays["anchor_cells"], np.zeros(len(points), dtype=np.int64))
        front = Front(arrays["points"], arrays["cells"], arrays["labels"])
        return Level(front, anchor, arrays.get("shifts"), arrays["spans"], arrays["rates"])
