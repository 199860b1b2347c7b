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
# Fine cells reach about a cell beyond the band. Where a share of the interface may be straying, we
# count on those, and let it reach into the next coarser ones, up to so many times the slack.
_FURTHEST = 2.013


class Tracker:
    """Chooses the *anchor*: the curve or surface at the middle of the fine `band`.

    The anchor alone fixes the mesh, so a checkpoint need hold no more than that. A mesh that is
    fine everywhere needs none.
    """

    def __init__(
        self,
        comm: Comm,
        dim: int,
        cell_size: float,
        grading: float,
        *,
        keep: bool,
        straying: float = 0.0,
    ) -> None:
        self._comm, self._straying = comm, straying
        # A graded mesh stays fine out to about 2ℓ, and so brings a slack of ℓ with it.
        self._slack = max(_SLACK[dim] * cell_size, grading) if keep else 0.0
        spare = self._slack - grading if self._slack > grading else 0.0
        self.band = Band(_MARGIN * cell_size + spare, grading)
        self._slack += cell_size * (straying > 0 and keep)

    def holds(self, anchor: Front, front: Front) -> bool:
        """Whether `front` is well within the band. Collective."""
        if self._slack == 0:
            return anchor is front
        if anchor.cells is front.cells:
            moves = front.points - anchor.points
            if np.einsum("kp,kp->k", moves, moves).max() < (0.99 * self._slack) ** 2:
                return True
        # Centres too, as new vertices may be far apart. Each rank looks at its share.
        centres = front.corners(share(len(front.cells), self._comm)).sum(axis=1) / front.dim
        samples = np.concatenate([front.points[share(len(front.points), self._comm)], centres])
        strays = np.delete(samples, within(anchor, samples, self._slack), axis=0)
        allowed = self._straying * (len(front.points) + len(front.cells))
        if total(self._comm, len(strays)) > allowed:
            return False
        lost = len(strays) - len(within(anchor, strays, _FURTHEST * self._slack))
        return total(self._comm, lost) == 0

    def anchor(self, front: Front, advance: Floats | None) -> Front:
        """`advance` is how far each vertex moves along its normal in a step, if that is known."""
        if self._slack == 0 or advance is None:
            return front
        lead = np.clip(_HORIZON * advance, -_LEAD * self._slack, _LEAD * self._slack)
        return front.moved_to(front.points + lead[:, None] * front.vertex_normals)
