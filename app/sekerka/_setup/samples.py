"""What can be told of an image from its pixels alone: how closely to trace it, and if it fits."""

from dataclasses import dataclass

import numpy as np

from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._memory import in_bytes, machine_bytes
from sekerka._setup import defaults, limits, resolution
from sekerka_forms.kernel import Floats

# In pixels. There are few, so that a draft mostly has the right one already.
STRIDES = np.array([1, 1.5, 2, 3, 4, 6, 8, 12, 16])
# Nodes are no further apart than this, in h_f, so they miss little that would not be cut at once.
WIDEST, NODES_ACROSS_BODY = 0.903, 13
BYTES_PER_NODE_OF_AREA = {2: 1e3, 3: 2.5e3}  # of the contour, on rank 0
BAND = 4  # the cells across a fine band, at the least


@dataclass(frozen=True)
class Sample:
    """The domain's `extents`, the least side of a `pixel`, and the `area` and rarer `volume`."""

    extents: Floats
    pixel: float
    area: float
    volume: float

    @property
    def thickness(self) -> float:
        return 2 * len(self.extents) * self.volume / max(self.area, 1e-300)

    def spacing(self, cell_size: float) -> float:
        """Of the nodes on which it is contoured. A curve is cheap enough on the pixels."""
        widest = min(WIDEST * cell_size, self.thickness / NODES_ACROSS_BODY) * (
            len(self.extents) == 3
        )
        return self.pixel * float(STRIDES[STRIDES * self.pixel <= widest].max(initial=1))

    def finest_cell(self, case: Case) -> float:
        """The case's h_f, or about the least that its default could be."""
        dim, size = len(self.extents), float(self.extents.max())
        if case.domain.fine:
            return size / case.domain.fine
        budget = resolution.FEATURE_BUDGET[dim]
        filled, banded = self.extents.prod() / budget, BAND * self.area / budget
        affordable = min(filled ** (1 / dim), banded ** (1 / (dim - 1)))
        first = resolution.fewest_cells(case, dim, is_image=True)
        gap = defaults.defaults_of(case).image_gap[dim - 2] * self.pixel
        return min(size / first, max(affordable, gap))

    def least_bytes(self, case: Case) -> tuple[float, float]:
        """To trace it, and to run it."""
        dim, cell = len(self.extents), self.finest_cell(case)
        nodes = self.area / self.spacing(cell) ** (dim - 1)
        if not case.domain.fine:
            cell = max(self.thickness / resolution.ACROSS_BODY[dim], self.pixel)
        cells = self.area / cell ** (dim - 1)
        unknowns = min(self.extents.prod() / cell**dim, BAND * cells)
        running = limits.estimated_bytes(dim, unknowns, cells / defaults.EDGE_LENGTH ** (dim - 1))
        return BYTES_PER_NODE_OF_AREA[dim] * nodes, running


def check_sample(sample: Sample, case: Case, name: str, room: float) -> None:
    """Before the time goes into smoothing it. `room` is the memory of all the run's machines."""
    tracing, running = sample.least_bytes(case)
    for what, need, there in (("trace", tracing, machine_bytes()), ("run", running, room)):
        if need > there:
            side = (0.8 * there / need * sample.extents.prod()) ** (1 / len(sample.extents))
            others = "more machines, " * (what == "run")
            raise InputError(
                f"{name} would take about {in_bytes(need)} of memory to {what}, and there is "
                f"{in_bytes(there)}. A crop of about {side / sample.pixel:.0f} pixels a side would "
                f"fit; or use {others}more memory or a lower domain.fine"
            )
