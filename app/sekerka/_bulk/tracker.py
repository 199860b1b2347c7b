"""Keep a bulk mesh for as long as the interface stays within its fine band."""

import numpy as np

from sekerka._bulk.band import Band
from sekerka._geometry.distance import within
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, share
from sekerka_forms.kernel import Floats

# In cells. Within this margin of the interface, cells are always fine.
_MARGIN = 0.5137
# In cells, by dimension: how far the interface may stray from the one that a mesh was built for.
_SLACK = {2: 2.0731, 3: 1.0371}
_NUDGE = 1.01  # on ℓ, so that no round shape puts an edge right on the band's rim
# A band is built this fraction of the slack ahead, where the interface gets that far within
# _HORIZON steps.
_LEAD, _HORIZON = 0.85, 40


class Tracker:
    """Chooses the *anchor*: the curve or surface at the middle of the fine `band`.

    The anchor alone fixes the mesh, so a checkpoint need hold no more than that.
    """

    def __init__(
        self, comm: Comm, dim: int, cell_size: float, grading: float, *, keep: bool
    ) -> None:
        self._comm = comm
        # A graded mesh stays fine out to about 2ℓ, and so brings a slack of ℓ with it.
        grading *= _NUDGE
        self._slack = max(_SLACK[dim] * cell_size, grading) if keep else 0.0
        self.band = Band(_MARGIN * cell_size + max(0.0, self._slack - grading), grading)

    def anchor(self, front: Front, current: Front | None, advance: Floats | None) -> Front:
        """`current` if `front` is within its band, or else a new anchor.

        `advance` is how far each vertex moves along its normal in a step, if that is known.
        """
        if self._slack == 0:
            return front
        if current is not None:
            # Centres too, as new vertices may be far apart. Each rank looks at its share.
            cells = front.cells[share(len(front.cells), self._comm)]
            samples = np.vstack(
                [front.points[share(len(front.points), self._comm)], front.points[cells].mean(1)]
            )
            if self._comm.allreduce(len(samples) - len(within(current, samples, self._slack))) == 0:
                return current
        if advance is None:
            return front
        lead = np.clip(_HORIZON * advance, -_LEAD * self._slack, _LEAD * self._slack)
        return front.moved_to(front.points + lead[:, None] * front.vertex_normals)
