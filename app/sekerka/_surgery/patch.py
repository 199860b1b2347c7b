"""Lifting a part out of a surface, so that an operation on it costs no more than its own size."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.components import numbered
from sekerka._geometry.front import Front
from sekerka._geometry.rim import loose_facets
from sekerka._surgery.fragment import border_of
from sekerka._surgery.pieces import Mask, origins
from sekerka_forms.kernel import Ints


class Patch(NamedTuple):
    """`front` has the `cells` of `whole`, and its `vertices`. It hangs on the rest by the `border`.

    An operation must leave the points of the border bit for bit, and the edges between them.
    """

    whole: Front
    front: Front
    cells: Mask
    vertices: Ints
    border: Mask

    def border_in(self, new: Front) -> Mask:
        sources = origins(new, self.front)
        return (sources >= 0) & self.border[sources]

    def put_back(self, new: Front) -> Front | None:
        """The whole with `new` for the patch, numbered anew. None if the border has changed."""
        whole, border = self.whole, self.border_in(new)
        if np.count_nonzero(border) != np.count_nonzero(self.border):
            return None
        numbers = len(whole.points) + np.arange(len(new.points))
        numbers[border] = self.vertices[origins(new, self.front)[border]]
        cells = np.vstack([whole.cells[~self.cells], numbers[new.cells]])
        return numbered(np.vstack([whole.points, new.points]), cells, whole.box)


def lifted(whole: Front, cells: Ints) -> Patch:
    """These cells and their neighbours, with as many more as make a surface with a simple edge."""
    is_inner = np.zeros(len(whole.points), dtype=bool)
    is_inner[whole.cells[cells]] = True
    while True:
        chosen = touching(whole.cells, is_inner)
        vertices, local = np.unique(whole.cells[chosen], return_inverse=True)
        local = local.reshape(-1, 3)
        front = Front(whole.points[vertices], local, whole.labels[vertices], whole.box)
        # A vertex may join two fans, or lie on a side of the box without a piece of the rim there.
        owed = np.zeros(len(vertices), dtype=np.int64)
        np.bitwise_or.at(owed, front.rim.vertices, 1 << front.rim.sides[:, None])
        is_pinched = np.bincount(local[loose_facets(local)], minlength=len(vertices)) > 1
        if is_inner[flawed := vertices[is_pinched | (owed != front.sides)]].all():
            return Patch(whole, front, chosen, vertices, border_of(front))
        is_inner[flawed] = True
