"""Taking most vertices out of a contour by collapses alone, before its triangles are bettered.

Flips and moves cost more than collapses, and would be wasted on triangles that are about to go.
"""

import numpy as np

from sekerka._geometry.front import Front
from sekerka._surgery.pieces import Mask
from sekerka._surgery.surfaces import POOR_QUALITY, edited
from sekerka._surgery.surfaces.edits import collapse
from sekerka._surgery.surfaces.mesh import SLIVER, Mesh, distance, editable, link
from sekerka_forms.kernel import Floats, in_place
from sekerka_forms.triples import corner

GROWTH = 1.6  # of the edges that go, from sweep to sweep


def thinned(
    front: Front, active: Mask, slivers: Floats, shortest: Floats, longest: Floats
) -> tuple[Front, Mask]:
    """Without most edges below `shortest` between `active` vertices; and the vertices that stay.

    Each vertex has its own lengths. An edge below `slivers` shows nothing of the shape.
    """
    mesh = editable(front.points, front.cells, front.sides, SLIVER)
    for sweep in range(2 + int(np.ceil(np.log((shortest / slivers).max()) / np.log(GROWTH)))):
        _sweep(mesh, active.copy(), slivers, np.minimum(slivers * GROWTH**sweep, shortest), longest)
    kept = mesh.valences > 0
    return front if kept.all() else edited(front, mesh), kept


@in_place
def _sweep(mesh: Mesh, is_free: Mask, slivers: Floats, shortest: Floats, longest: Floats) -> None:
    """Each vertex draws in its nearest neighbour, and then has had its turn."""
    for a in range(len(is_free)):
        b, least = -1, shortest[a]
        for slot in range(mesh.valences[a] if is_free[a] else 0):
            p = link(mesh, a, slot)[0]
            length = distance(corner(mesh.points, a), corner(mesh.points, p))
            if length < least and is_free[p]:
                b, least = p, 0.997 * length  # so that rounding decides no tie
        if b >= 0 and collapse(mesh, a, b, np.inf, longest[a], POOR_QUALITY, least < slivers[a]):
            is_free[a] = False
