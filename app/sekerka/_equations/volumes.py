"""The volumes that a step may not change, but for what its sources give and the bulk takes up."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._equations.frame import Frame, Motion
from sekerka._errors import StepFailure
from sekerka_forms.kernel import Floats, Ints

_CLOSING_ROUNDS = 8  # one will do, unless solver.tolerance is loose


class Uptake(NamedTuple):
    """ϑ ∫ (U − U^m), and its derivative by a constant in V."""

    heat: float = 0.0
    slope: float = 0.0


class KeptVolumes:
    """Each of the rank's vertices, and each source, belongs to a region, by default the first.

    A region that `is_sealed` keeps its volume. All methods are collective.
    """

    def __init__(
        self,
        frame: Frame,
        is_sealed: NDArray[np.bool_],
        of_vertices: Ints | None = None,
        of_sources: Ints | None = None,
    ) -> None:
        self._frame, self._is_sealed, self._of_sources = frame, is_sealed, of_sources
        self._regions = np.zeros(frame.local.count, int) if of_vertices is None else of_vertices
        sources = frame.rule.sources
        self._lost = 0.0 if sources is None else self._source_sums(sources.swept)

    def balance_past(self) -> None:
        """Surgery leaves a past that sweeps a little volume. BDF2 would go on to sweep more."""
        frame, rule = self._frame, self._frame.rule
        if frame.carried is None:
            return
        masses = frame.start.masses[: frame.local.count] * frame.exposed
        excess = self._sums(frame.carried)
        if rule.sources is not None:
            excess += rule.weight * self._lost - self._source_sums(rule.sources.flux)
        frame.carried -= (self._is_sealed * excess / self._sums(masses))[self._regions] * masses

    def close(self, motion: Motion, leeway: float, taken: Uptake) -> tuple[Floats, Floats, float]:
        """Solve the first equation, tested with 1, to rounding: Σ s is what the sources give.

        The iteration leaves an error within the tolerance, which thousands of steps would add up.
        It is taken out by a uniform normal shift. One beyond `leeway` would hide a broken theorem.
        Gives the rank's δX and s. With a heat capacity, V falls by as much as the front advances:
        that is the last result.
        """
        frame, count, cooling = self._frame, self._frame.local.count, 0.0
        for _ in range(_CLOSING_ROUNDS * (frame.rule.conserving and self._is_sealed.any())):
            excess = self._excess(motion.swept, taken.heat - taken.slope * cooling)
            end = frame.start.moved_to((frame.points + motion.shifts)[: len(frame.start.points)])
            normals = end.vertex_normals[:count]
            rates = end.masses[:count] * frame.exposed * np.einsum("kp,kp->k", normals, normals)
            heights = -excess / (self._sums(rates) + taken.slope)
            if not (largest := abs(heights).max()) <= (leeway + 1e-14 if frame.is_curved else 1):
                change = excess[np.argmax(abs(heights))] / frame.rule.start.volume
                raise StepFailure(f"the step changes the volume by {change:.1e} of itself")
            shifts = motion.shifts[:count] + heights[self._regions, None] * normals
            cooling += float(heights[0]) * (taken.slope > 0)
            if largest < 1e-9:  # what is left is of second order in the shift
                return shifts, motion.swept + heights[self._regions] * rates, cooling
            motion = frame.motion(shifts)
        return motion.shifts[:count], motion.swept, cooling

    def imbalance(self, motion: Motion, heat: float) -> float:
        """The largest mean shift by which a region is off."""
        heights = self._excess(motion.swept, heat) / self._sums(self._frame.masses)
        return float(abs(heights).max()) * self._frame.is_curved

    def _excess(self, swept: Floats, heat: float) -> Floats:
        return self._is_sealed * (self._sums(swept) + self._lost - heat)

    def _sums(self, values: Floats) -> Floats:
        return self._frame.local.sums(self._regions, values, len(self._is_sealed))

    def _source_sums(self, values: Floats) -> Floats:
        regions = np.zeros(len(values), int) if self._of_sources is None else self._of_sources
        return np.bincount(regions, values, len(self._is_sealed)).astype(float)
