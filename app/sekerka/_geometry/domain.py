"""The region Ω, as the case describes it."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.torus import Torus
from sekerka_forms.kernel import Floats, Ints

BOX_SIDES = ("xmin", "xmax", "ymin", "ymax", "zmin", "zmax")


@dataclass(frozen=True, eq=False)
class Domain:
    """A box, or the region that a simplex mesh covers, in the user's units.

    `bounds`, of shape (2, d), holds the lower and the upper corner. A box has nothing else. Any
    other domain has the mesh from which refinement starts: `points` (n, d), `cells` (m, d + 1),
    and `wall` (f, d), its boundary facets. `held` lists where u is fixed: positions in `BOX_SIDES`
    for a box, rows of `wall` otherwise. `periodic` flags those axes of a box, if it has any.
    """

    bounds: Floats
    held: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    points: Floats | None = None
    cells: Ints | None = None
    wall: Ints | None = None
    periodic: NDArray[np.bool_] | None = None

    @cached_property
    def torus(self) -> Torus | None:
        return None if self.periodic is None else Torus(self.bounds, self.periodic)

    @property
    def walls(self) -> Floats:
        """A box's `bounds`, but with its periodic sides out of reach."""
        return self.bounds if self.torus is None else self.torus.walls

    @property
    def dim(self) -> int:
        return self.bounds.shape[1]

    @property
    def size(self) -> float:
        """The longest side of the bounding box: h_f = size / N_f."""
        return float(np.ptp(self.bounds, axis=0).max())

    @property
    def volume(self) -> float:
        """That of its mesh."""
        if self.points is None or self.cells is None:
            return float(np.ptp(self.bounds, axis=0).prod())
        edges = self.points[self.cells[:, 1:]] - self.points[self.cells[:, :1]]
        return float(np.abs(np.linalg.det(edges)).sum()) / math.factorial(self.dim)

    def divisions(self, coarse: int, fine: int) -> tuple[Ints, int]:
        """A box's cells along each side, and how often they are halved to reach `fine`.

        Halving reaches `fine` only from fine / 2^k, so that takes the place of `coarse`. Cells stay
        no larger than the shortest side, or halving would leave them stretched.
        """
        sides = np.ptp(self.bounds, axis=0)
        most = np.log2(fine * sides.min() / self.size) + 1e-6
        halvings = max(0, min(round(np.log2(fine / coarse)), int(np.floor(most))))
        along = -(-fine // 2**halvings)
        return np.ceil(along * sides / self.size - 1e-6).astype(np.int64), halvings

    def reached(self, coarse: int, fine: int) -> int:
        """N_f: `fine`, which a box rounds up to what halving reaches."""
        if self.cells is not None:
            return fine
        divisions, halvings = self.divisions(coarse, fine)
        return int(divisions.max()) * 2**halvings
