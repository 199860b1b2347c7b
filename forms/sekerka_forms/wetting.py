"""The wall's energy, −Σ_s σ_s |the part of side s that the enclosed phase covers|.

The covered measure changes as the contact points or lines move. It is linear in the points, and
quadratic in the lines, so its gradient halfway through a step gives its change exactly. At order 2
it is taken at the end of the step, like the other terms.
"""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.triples import between, corner, cross


@kernel
def conormals(facets: Floats, walls: Floats, corners: Ints) -> Floats:
    """|e| μ for each facet e of the rim: μ lies in the wall, and points out of the covered part.

    `facets` has their points, and `walls` the outer normals N of their sides. In 3d this is N × e.
    In 2d it is N turned anticlockwise at the end of a curve (`corners` = 1), and else clockwise.
    The gradient of the covered measure deals it equally to the facet's vertices.
    """
    dim, found = walls.shape[1], np.empty(walls.shape)
    for i, facet in enumerate(facets):
        along = 0.0, 0.0, 1.0 - 2 * corners[i]
        if dim == 3:
            along = between(corner(facet, 0), corner(facet, 1))
        outward = cross(corner(walls, i), along)
        for p in range(dim):
            found[i, p] = outward[p]
    return found


def cover_hessians(walls: Floats, corners: Ints) -> Floats:
    """[i, a, p, b, q]: the derivative of that gradient, on the triangle of each rim segment."""
    turns = np.cross(walls[:, None], np.eye(3)).swapaxes(1, 2) / 2
    tails, heads = np.eye(3)[corners], np.eye(3)[(corners + 1) % 3]
    pairs = (tails + heads)[:, :, None] * (heads - tails)[:, None]
    return pairs[:, :, None, :, None] * turns[:, None, :, None]
