"""The connected regions into which the interface parts one phase."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.front import Front
from sekerka._geometry.rays import nesting
from sekerka_forms.kernel import Ints


@dataclass(frozen=True)
class Contrast:
    """Unequal conductivities: the *good* phase has 1, and the *poor* one has `ratio` < 1."""

    ratio: float
    is_good_inside: bool

    @staticmethod
    def of(inside: float, outside: float) -> "Contrast | None":
        """None if the two are equal."""
        poor, good = sorted((inside, outside))
        return None if poor == good else Contrast(poor / good, inside > outside)

    @property
    def is_one_sided(self) -> bool:
        return self.ratio == 0

    def holds_good(self, front: Front) -> NDArray[np.bool_]:
        """For each component, whether the good phase is the one just within it."""
        return (front.volumes > 0) == self.is_good_inside

    def regions(self, front: Front) -> Ints:
        """For each component, the region of the good phase that it borders. They count from 0.

        A region goes by the innermost component that holds it, if any does.
        """
        count = len(front.identities)
        inner, outer = nesting(front)
        order = np.argsort(-np.abs(front.volumes)[outer], kind="stable")
        parents = np.full(count, -1)
        parents[inner[order]] = outer[order]  # the smallest comes last, and stands
        holders = np.where(self.holds_good(front), np.arange(count), parents)
        return np.unique(holders, return_inverse=True)[1]
