"""Keep a bulk mesh for as long as the interface stays within its fine band."""

import numpy as np

from sekerka._bulk.band import Band
from sekerka._geometry.distance import within
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, share, total
from sekerka_forms.kernel import Floats

# In cells. Within this margin of the interface, cells are always fine.
_MARGIN = 0.5137
# In cells, by dimension: how far the interface may stray from the one that a mesh was built for.
_SLACK = {2: 2.0731, 3: 1.0371}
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
        self._slack = max(_SLACK[dim] * cell_size, grading) if keep else 0.0
        self.band = Band(_MARGIN * cell_size + max(0.0, self._slack - grading), grading)

    def holds(self, anchor: Front, front: Front) -> bool:
        """Whether `front` is well within the band. Collective."""
        if self._slack == 0:
            return anchor is front
        if anchor.cells is front.cells:
            moves = front.points - anchor.points
            if np.einsum("kp,kp->k", moves, moves).max() < (0.99 * self._slack) ** 2:
                return True
        # Centres too, as new vertices may be far apart. Each rank looks at its share.
        cells = front.cells[share(len(front.cells), self._comm)]
        centres = front.points[cells].sum(axis=1) / front.dim
        samples = np.concatenate([front.points[share(len(front.points), self._comm)], centres])
        return total(self._comm, len(samples) - len(within(anchor, samples, self._slack))) == 0

    def anchor(self, front: Front, advance: Floats | None) -> Front:
        """`advance` is how far each vertex moves along its normal in a step, if that is known."""
        if self._slack == 0 or advance is None:
            return front
        lead = np.clip(_HORIZON * advance, -_LEAD * self._slack, _LEAD * self._slack)
        return front.moved_to(front.points + lead[:, None] * front.vertex_normals)
