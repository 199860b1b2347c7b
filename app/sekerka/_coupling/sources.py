"""Points that feed the bulk within a step."""

import numpy as np

from sekerka._bulk.enrichment import plain_part
from sekerka._bulk.phases import POOR
from sekerka._bulk.space import Space
from sekerka._bulk.weighted import WeightedSpace
from sekerka._coupling.points import Probes
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, reduce
from sekerka_forms.kernel import Floats, Ints


class Feeds:
    """With unequal conductivities, a point in a cell of two kinds would feed the wrong one too.

    It acts through the nearest vertex of the interface instead, and so does one in a phase that
    does not conduct. `regions` says which region of the good phase each point borders or lies in.
    """

    def __init__(self, comm: Comm, points: Floats, space: Space, front: Front) -> None:
        self._space, self._plain, self._count = space, plain_part(space), len(front.points)
        self._probes = probes = Probes(comm, points, self._plain.patch)
        self._is_stray = np.zeros(len(points), dtype=bool)
        self._vertices: Ints = np.empty(0, dtype=np.int64)
        self.regions: Ints = np.zeros(len(points), dtype=np.int64)
        if not isinstance(space, WeightedSpace):
            return
        corners, kinds = space.phases.of_points[probes.corners], np.zeros((2, len(points)), int)
        kinds[:, probes.mine] = corners.min(axis=1), corners.max(axis=1)
        least, most = reduce(comm, kinds)
        self._is_stray = (least != most) | (space.phases.contrast.is_one_sided & (most == POOR))
        stray = points[self._is_stray]
        cells = front.cells[distances(front, stray)[1]]
        gaps = np.linalg.norm(front.points[cells] - stray[:, None], axis=2)
        self._vertices = cells[np.arange(len(cells)), gaps.argmin(axis=1)]
        self.regions = most
        self.regions[self._is_stray] = space.phases.of_vertices[self._vertices]

    def load(self, strengths: Floats) -> Floats:
        """This rank's entries of Σ_k strengths_k φ_i(p_k), without the points that are stray."""
        load = np.zeros(self._space.owned)
        load[: self._plain.owned] = self._probes.load(self._plain, strengths * ~self._is_stray)
        return load

    def at_vertices(self, strengths: Floats) -> Floats:
        """What the stray points add to the flux of each vertex of the interface."""
        return np.bincount(self._vertices, strengths[self._is_stray], self._count).astype(float)

    def read(self, values: Floats, trace: Floats) -> Floats:
        """At the points, the function with these `values` on the patch, and this `trace`."""
        found = self._probes.read(values)
        found[self._is_stray] = trace[self._vertices]
        return found
