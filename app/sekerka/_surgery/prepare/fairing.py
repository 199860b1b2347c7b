"""Evening out the curvature of a remeshed contour, by shifts far below a pixel."""

import numpy as np

from sekerka._geometry.components import extract
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, unit
from sekerka._surgery.blocks import safely
from sekerka._surgery.pieces import Mask, corners_of
from sekerka._surgery.volume import is_gentle, is_upset
from sekerka_forms import surface
from sekerka_forms.kernel import Floats

REACH = 0.6  # of the longer of an edge and a pixel: ripples shorter than 2π times this go
LARGEST_SHIFT = 0.04  # in pixels


def faired(front: Front, pixel: float) -> Front:
    shifts = np.empty_like(front.points)
    parts = extract(front, front.identities)
    shifts[np.argsort(front.labels, kind="stable")] = np.vstack([_shifts(p, pixel) for p in parts])

    def moved(old: Front, active: Mask) -> Front:
        """The shifts suit the mean edge nearby, so a much smaller cell may have to stay."""
        while True:
            new = old.moved_to(old.points + shifts * active[:, None])
            if not (stays := active & corners_of(old, is_upset(old, new))).any():
                return new
            active = active & ~stays

    new = safely(front, moved)
    return new if is_gentle(front, new) else front


def _shifts(front: Front, pixel: float) -> Floats:
    """One implicit step of surface diffusion, (M + τ S M⁻¹ S) h = −τ S κ, for the normal shift h.

    Vertices that lie a hundredth of a pixel off the smooth shape would each show another κ.
    """
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import cg

    cells, count, dim = front.cells, len(front.points), front.dim
    factors = surface.shape_factors(*front.charted, np.eye(dim)[None], front.measures[:, None])
    tensions = surface.tensions(*front.charted, np.eye(dim)[None, None], factors)[:, 0]
    omega = front.vertex_normals
    pulls = np.bincount(cells.ravel(), dots(tensions, omega[cells]).ravel())
    curvatures = pulls / (front.masses * dots(omega, omega) + 1e-300)
    # On the wall that is the pull towards a right angle, so the rim stays out of it.
    factors[front.sides[cells].any(axis=1)] = 0
    places = np.repeat(cells, dim, axis=1).ravel(), np.tile(cells, dim).ravel()
    stiffness = coo_array((factors.ravel(), places), shape=(count, count)).tocsr()
    edges = front.lump(front.measures * front.edge_lengths.mean(axis=1)) / front.masses
    step = (REACH * max(float(np.median(edges)), pixel)) ** 4
    matrix = (
        diags_array(front.masses) + step * stiffness @ diags_array(1 / front.masses) @ stiffness
    )
    scaling = diags_array(1 / matrix.diagonal())
    shifts = cg(matrix, -step * (stiffness @ curvatures), rtol=1e-6, maxiter=500, M=scaling)[0]
    largest = np.minimum(LARGEST_SHIFT * pixel, edges / 8)
    return np.clip(shifts, -largest, largest)[:, None] * unit(omega)
