"""A step's geometry as one rank sees it, and what a shift of its vertices makes of that."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sekerka._equations.rule import Rule
from sekerka._interface.local import LocalInterface
from sekerka._parallel import total
from sekerka._scaffold.layer import Layer
from sekerka._scaffold.scaffold import HIDDEN, Scaffold
from sekerka_forms import normals, sweep
from sekerka_forms.kernel import Floats

_LEAST_SHARE = 1e-12  # so that no mass is 0


@dataclass(eq=False, slots=True)
class Motion:
    """The nonlinear terms see the interface X^m + θ δX. With θ = `strength` = 1 they are the
    step's, and with θ = 0 they are linear. `shifts` and `seen` are for all the
    frame's `points`.
    """

    strength: float
    shifts: Floats  # δX
    seen: Floats  # θ δX
    swept: Floats  # s
    flux: Floats  # f
    flux_normals: Floats  # the W in s
    curvature_normals: Floats  # the W of the second equation


class Frame:
    """`start` is the rank's part of X^m, and `geometry` that of the interface on which all is
    assembled. `crossing` is the transport's resistance to the waves that relax within the step.

    `points` and `cells` are those of `start`, charted. Other arrays are for the rank's own
    vertices. `free` is None if the wall holds none of the whole.

    Beside a scaffold only what is outside it sweeps volume, and the tension fades in its `layer`.
    The corners of the cells then have unequal `shares`, and a vertex has the share `exposed` of its
    mass. The past that the rule carries is that of the whole mass. As no W would give that
    volume exactly, s takes the one on the way to the prediction. Otherwise it `is_curved` in δX.
    """

    layer: Layer | None = None
    shares: Floats
    exposed: Floats | float = 1.0

    def __init__(
        self, rule: Rule, local: LocalInterface, crossing: float, scaffold: Scaffold | None = None
    ) -> None:
        self.rule, self.local, self.crossing, count = rule, local, crossing, local.count
        self.start = self.geometry = start = local.part(rule.start)
        self.points, self.cells = start.charted
        self.free = start.free[:count] if rule.start.is_open else None
        if rule.prediction is not None:
            self.geometry = start.moved_to(rule.prediction.points.take(local.vertices, axis=0))
        self.is_curved = rule.conserving and scaffold is None
        self.turns = self.is_curved and rule.prediction is None
        self.masses = self.geometry.masses[:count]
        if scaffold is not None:
            self.layer = Layer(scaffold, self.geometry)
            self.shares = self._shares(self.layer)
            self.exposed = self.layer.lump(self.shares)[:count] / self.masses
            self.masses = self.masses * self.exposed
        self.normals = self._sweeping = self._lump(self.geometry.area_normals)  # W
        if scaffold is not None:
            ahead = start.chart.spread(self.geometry.points - start.points)
            self._sweeping = self._lump(normals.swept_normals(self.points, ahead, self.cells))
        self.carried = None if rule.carried is None else rule.carried[local.owned] * self.exposed
        self._kept: dict[object, Any] = {}

    def kept[T](self, make: Callable[["Frame"], T], name: str = "") -> T:
        """What is worked out once in a step."""
        if (key := name or make) not in self._kept:
            self._kept[key] = make(self)
        return self._kept[key]

    def motion(self, own_shifts: Floats, strength: float = 1.0) -> Motion:
        """Collective."""
        rule, local, own_shifts = self.rule, self.local, self.along_wall(own_shifts)
        shifts, weighted = self.start.chart.spread(local.with_halo(own_shifts)), self._sweeping
        seen = shifts if strength == 1 else strength * shifts
        if self.is_curved:
            by_cell = normals.swept_normals(self.points, seen, self.cells)
            weighted = self._lump(by_cell)
        swept = sweep.swept_volumes(weighted, own_shifts)
        flux = swept if self.carried is None else rule.weight * swept - self.carried
        along = weighted if self.turns else self.normals
        return Motion(strength, shifts, seen, swept, flux, weighted, along)

    def size(self, motion: Motion) -> float:
        """The root mean square of δX. Collective."""
        own = motion.shifts[: self.local.count]
        return float(np.sqrt(total(self.local.comm, float(np.vdot(own, own))) / self.local.total))

    def _shares(self, layer: Layer) -> Floats:
        """A component that is all hidden, round a full pore, counts as faintly as its tension."""
        local, whole, shares = self.local, self.rule.start, layer.moments.shares
        owners = whole.component_of_vertex[local.vertices]
        own = owners[: local.count], layer.lump(shares)[: local.count]
        is_hidden = local.sums(*own, len(whole.areas)) < HIDDEN * whole.areas
        return shares + np.where(is_hidden, HIDDEN, _LEAST_SHARE)[owners[local.cells[:, :1]]]

    def _lump(self, per_cell: Floats) -> Floats:
        local = self.local
        if self.layer is None:
            return self.along_wall(local.lump(per_cell))
        sums = normals.dealt_by(local.cells, self.shares, per_cell, len(local.vertices))
        return self.along_wall(sums[: local.count])

    def along_wall(self, vectors: Floats) -> Floats:
        return vectors if self.free is None else vectors * self.free
