"""Keep a bulk mesh for as long as the interface stays within its fine band."""

from collections.abc import Callable

import numpy as np

from sekerka._bulk.band import GRADING_LENGTH, Band
from sekerka._bulk.refine import Mesher
from sekerka._bulk.space import Space, create_space
from sekerka._geometry.distance import within
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, share
from sekerka_forms.kernel import Floats

# In cells. Within this margin of the interface, cells are always fine.
_MARGIN = 0.5137
# In cells, by dimension: how far the interface may stray from the one that a mesh was built for.
_SLACK = {2: 2.0731, 3: 1.0371}
_NUDGE = 3e-4  # added to ℓ, so that no round shape puts an edge right on the band's rim
# A band is built this fraction of the slack ahead, where the interface gets that far within
# _HORIZON steps.
_LEAD, _HORIZON = 0.85, 40


class Tracker:
    """The bulk space around an *anchor*: the curve or surface at the middle of the fine band.

    The anchor alone fixes the mesh, so a checkpoint need hold no more than that.
    """

    def __init__(
        self, comm: Comm, domain: Domain, coarse: int, fine: int, *, keep: bool, graded: bool
    ) -> None:
        self._comm, self._domain = comm, domain
        self._mesher = Mesher(comm, domain, coarse, fine)
        self.cell_size = self._mesher.cell_size
        # A graded mesh stays fine out to about 2ℓ, and so brings a slack of ℓ with it.
        grading = (GRADING_LENGTH[domain.dim] + _NUDGE) * domain.size if graded else 0.0
        self._slack = max(_SLACK[domain.dim] * self.cell_size, grading) if keep else 0.0
        self._band = Band(_MARGIN * self.cell_size + max(0.0, self._slack - grading), grading)
        self._built: tuple[Front, Space] | None = None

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

    def space(self, anchor: Front, before_building: Callable[[], None]) -> Space:
        """Building takes the most memory of all, so others get to drop what the old mesh holds."""
        if self._built is None or self._built[0] is not anchor:
            before_building()
            self.destroy()
            mesh = self._mesher.build(anchor, self._band)
            self._built = anchor, create_space(self._comm, mesh, self._domain)
        return self._built[1]

    def destroy(self) -> None:
        if self._built is not None:
            self._built[1].stiffness.destroy()
        self._built = None
