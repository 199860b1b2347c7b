"""Diffusion with unequal conductivities: all in which it differs.

The interface parts the good conductor into regions. In a long step each has a level of its own.
If the other phase does not conduct, each keeps its volume, unless it reaches a held wall.
"""

from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from sekerka._algebra import Halo
from sekerka._bulk.enrichment import split_along
from sekerka._bulk.nearby import Reached
from sekerka._bulk.phases import POOR, find_phases
from sekerka._bulk.weighted import WeightedSpace, weigh
from sekerka._coupling.exact import exact_coupling
from sekerka._coupling.matrix import Coupling, check_cover, couple
from sekerka._equations.bulk_flow import BulkFlow
from sekerka._equations.scales import LONG_STEP, LevelScales, Scales
from sekerka._equations.series import SeriesMatrix
from sekerka._equations.transport import AT_CROSSING, Transport
from sekerka._equations.volumes import KeptVolumes
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.regions import Contrast
from sekerka._geometry.torus import apart
from sekerka._parallel import reduce
from sekerka_forms.kernel import Floats, Ints

_SWELL = 1e-6  # a shift that is small beside any element
# Rounding moves a conductor of radius R by up to so many τ / R², if poor ones shut it in. A step so
# long that this passes the second figure must be cut.
_JITTER, _MOST_JITTER = 1e-15, 1e-6


class UnequalFlow(BulkFlow):
    """A source in a cell of two kinds would feed the wrong one too. It is *stray*, and acts through
    the nearest vertex instead, as does one in a phase that does not conduct."""

    space: WeightedSpace
    contrast: Contrast

    @property
    def mean_conductivity(self) -> float:  # type: ignore[override]
        return (1 + self.contrast.ratio) / 2

    @property
    def jitter(self) -> float:  # type: ignore[override]
        rule = self.frame.rule
        return min(_JITTER * rule.dt / rule.start.radii.min() ** 2, _MOST_JITTER)

    def _at_sources(self, values: Floats, coefficients: Floats) -> Floats:
        found, trace = self._probes.read(values), self.coupling(coefficients)
        found[self._is_stray] = self.frame.local.gathered(trace)[self._nearest]
        return found

    def as_guess(self, potential: Floats) -> Floats:
        """In a long step V is large, and all but level. Points that changed sides spoil it."""
        if self.frame.rule.dt <= LONG_STEP:
            return potential
        levels = np.append(self._levels(self.coupling(potential)), 0)[self.space.plateau_of]
        return np.where(self.space.is_afloat, levels * self.space.one, potential)

    def scales(self, kinetic: float) -> Scales:
        if (dt := self.frame.rule.dt) <= LONG_STEP:
            return super().scales(kinetic)
        return LevelScales(dt, self.capacity, kinetic, self.comm, self.space)

    def resistance(self, uniform: float) -> Floats:
        """Steps that suit a poor conductor are so long for a good one that the waves would cross
        at a length that no component has room for."""
        longest = AT_CROSSING / self.mean_conductivity
        return uniform / np.maximum(1, uniform * self._curvatures / longest)

    def swelling(self) -> Floats:
        """In a long step, only this ties down the level of a region within poor conductors."""
        rule = self.frame.rule
        return rule.dt / rule.weight * (rule.start.dim - 1) * self._curvatures**2

    def stand_in(self) -> SeriesMatrix:
        return SeriesMatrix(self.comm, self.mesh.plain)

    @cached_property
    def _curvatures(self) -> Floats:
        """For each vertex, the mean 1 / R of its component."""
        local, part, whole = self.frame.local, self.frame.geometry, self.frame.rule.start
        shifts = _SWELL * local.with_halo(part.vertex_normals[: local.count])
        owner, count = whole.component_of_vertex[local.owned], len(whole.identities)
        before, after = (
            local.sums(owner, front.masses[: local.count], count)
            for front in (part, part.moved_to(part.points + shifts))
        )
        return (abs(after / before - 1) / (_SWELL * (part.dim - 1)))[owner]

    def _space(self, reached: Reached) -> WeightedSpace:
        """Which points are good depends on what the interface sees of them."""
        comm, frame, front = self.comm, self.frame, self.frame.rule.geometry
        split = split_along(comm, self.mesh.plain, reached.front)
        traces = reached.in_whole(exact_coupling(reached.front, split.patch, split.candidates))
        sums = reduce(comm, traces.row_sums(frame.local.total))
        if frame.layer is None:
            check_cover(comm, sums[frame.local.owned], frame.masses)
        regions = self.contrast.regions(frame.rule.start)[front.component_of_vertex]
        given = traces, sums, self.contrast, regions, self.mesh.cell_size
        with closing(Halo(comm, split.owned, split.numbers)) as halo:
            return weigh(comm, split, halo, find_phases(comm, split, halo, front, *given))

    def _couple(self, reached: Reached) -> Coupling:
        frame, traces = self.frame, self.space.phases.weighed_traces()
        return couple(frame.local, frame.rule.geometry, frame.geometry, self.space, traces)

    def _bends(self) -> Floats:
        front, ratio = self.frame.rule.geometry, self.contrast.ratio
        holds_good = self.contrast.holds_good(front)[front.component_of_vertex]
        return super()._bends() * np.where(
            holds_good[self.frame.local.owned], ratio and 1 / ratio, 1
        )

    def _feed(self, strengths: Floats) -> None:
        rule, phases, probes = self.frame.rule, self.space.phases, self._probes
        assert rule.sources is not None
        front, kinds = rule.geometry, np.zeros((2, len(strengths)), int)
        corners = phases.of_points[probes.corners]
        kinds[:, probes.mine] = corners.min(axis=1), corners.max(axis=1)
        least, most = reduce(self.comm, kinds)
        self._is_stray = is_stray = (least != most) | (self.contrast.is_one_sided & (most == POOR))
        stray = rule.sources.points[is_stray]
        cells = front.cells[distances(front, stray)[1]]
        gaps = np.linalg.norm(apart(front.torus, front.points[cells] - stray[:, None]), axis=2)
        self._nearest = cells[np.arange(len(cells)), gaps.argmin(axis=1)]
        self._source_regions = most
        self._source_regions[is_stray] = phases.of_vertices[self._nearest]
        super()._feed(strengths * ~is_stray)
        flux = np.bincount(self._nearest, strengths[is_stray], len(front.points))
        self._load += self.coupling.transposed(flux[self.frame.local.owned])

    def _kept_volumes(self) -> KeptVolumes:
        if not self.contrast.is_one_sided:
            return super()._kept_volumes()
        frame, phases = self.frame, self.space.phases
        of_sources = None if frame.rule.sources is None else self._source_regions
        volumes = KeptVolumes(frame, ~phases.is_held, self._regions, of_sources)
        volumes.balance_past()
        return volumes

    def _diffusion(self, potential: Floats, trace: Floats) -> tuple[Floats, float]:
        space, levels = self.space, self._levels(trace)
        base = 0.0 if self.contrast.is_one_sided else self._level(trace)
        varying = potential - space.plateaus.times(np.append(levels, base), self.size)
        raised = space.plateaus.times(np.append(levels - base, 0), self.size)
        leak = space.leaks.times(levels - base, self.size)
        product = self.stiffness(varying) + leak
        work = np.einsum("i,i->", varying, product) + np.einsum("i,i->", varying + raised, leak)
        return product, float(work)

    @cached_property
    def _regions(self) -> Ints:
        return self.space.phases.of_vertices[self.frame.local.owned]

    def _levels(self, trace: Floats) -> Floats:
        """The mean trace on each region of the good phase, or 0 for one that is held."""
        local, is_held = self.frame.local, self.space.phases.is_held
        sums, counts = (local.sums(self._regions, x, len(is_held)) for x in (trace, 0 * trace + 1))
        return np.where(is_held, 0, sums / counts)


@dataclass(frozen=True, eq=False, kw_only=True)
class UnequalTransport(Transport):
    contrast: Contrast
    flow: ClassVar = UnequalFlow

    def conductivities_round(self, front: Front) -> Floats:
        return np.where(self.contrast.holds_good(front), self.contrast.ratio, 1.0)

    def is_shut_in(self, front: Front) -> NDArray[np.bool_]:
        return self.contrast.is_one_sided & self.contrast.holds_good(front)

    def regions(self, front: Front) -> Ints:
        return self.contrast.regions(front)
