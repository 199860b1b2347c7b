"""The connected regions into which the interface parts one phase."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry import rays
from sekerka._geometry.components import groups
from sekerka._geometry.front import Front
from sekerka._geometry.rim import box_corners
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
        if front.torus is None:
            return np.unique(self._holders(front), return_inverse=True)[1]
        # Pieces of one component border one region. A side with no piece on it joins two as well.
        (plain, owners), count = front.pieces, len(front.identities)
        holders, corners = self._holders(plain) + 1, box_corners(plain.bounds)
        at_corners = _innermost(plain, *rays.holders(plain, corners), len(corners)) + 1
        is_good = rays.is_inside(plain, corners[:1])[0] == self.is_good_inside
        ends = at_corners[1 << np.flatnonzero(front.torus.axes)][: is_good * front.dim]
        tails, heads = np.append(owners, count + ends), np.append(holders, 0 * ends + at_corners[0])
        return np.unique(
            groups(count + len(holders) + 1, tails, count + heads)[:count], return_inverse=True
        )[1]

    def _holders(self, front: Front) -> Ints:
        """The component that holds each one's region, or −1."""
        count = len(front.identities)
        parents = _innermost(front, *rays.nesting(front), count)
        return np.where(self.holds_good(front), np.arange(count), parents)


def _innermost(front: Front, inner: Ints, outer: Ints, count: int) -> Ints:
    """For each of `count` things, the smallest of the components that it is paired with, or −1."""
    order, found = np.argsort(-np.abs(front.volumes)[outer], kind="stable"), np.full(count, -1)
    found[inner[order]] = outer[order]  # the smallest comes last, and stands
    return found
