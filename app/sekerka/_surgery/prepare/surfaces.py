"""Triangles of a wanted size for whole surfaces, by the edits that also serve during a run."""

from functools import partial

import numpy as np

from sekerka._geometry.front import Front
from sekerka._surgery.blocks import by_blocks, safely
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.fragment import border_of
from sekerka._surgery.pieces import Mask, corners_of, qualities, widened
from sekerka._surgery.prepare.quality import USABLE_ANGLE, smallest_angles
from sekerka._surgery.prepare.thinning import thinned
from sekerka._surgery.refine import refine
from sekerka._surgery.surfaces import POOR_QUALITY, improve, iron
from sekerka_forms.kernel import Floats

# These are in wanted lengths. Edges stay shorter than SHORT where the surface bends, down to TINY.
TINY, SHORT, LONG = 0.4 * NUDGE, 0.7 * NUDGE, 1.4 * NUDGE
SLIVERS = 0.5 * NUDGE  # of the mean edge: in a contour, a shorter one shows nothing of the shape
GROWTH = 2.5 * NUDGE  # of the edges in one pass; a larger one would leave them uneven
# A surface is rough if keeping its creases leaves this share of its triangles with a tiny edge.
ROUGH_SHARE = 0.2 * NUDGE


def resized(front: Front, wanted: Floats, *, is_smooth: bool) -> Front:
    """With edges of about the length that is `wanted` for each label, and shorter where it bends.

    Creases and corners are kept, unless the shape `is_smooth`, and so are flat facets.
    """
    if not is_smooth:
        front = refine(front, LONG * wanted[front.labels], curved=False)[0]
    reach = SLIVERS * front.edge_lengths.mean()
    edit = partial(_coarsened, wanted=wanted, reach=reach, is_smooth=is_smooth)
    front = by_blocks("remeshing the interface", front, edit)
    if (front.edge_lengths > 2 * wanted[front.labels[front.cells]]).any():
        longest = LONG * wanted[front.labels]
        front = safely(
            front, lambda f, on: refine(f, np.where(on, longest, np.inf), curved=True)[0]
        )
        if is_smooth:
            mend = partial(safely, edit=partial(_rounded_off, wanted=wanted))
            front = by_blocks("remeshing the interface", front, mend, _has_poor_cell(front))
    # Slivers are left between creases that lie close together, as in a scan, and a few among a
    # million cells. They would cost the whole another attempt, so they go at a price to the shape.
    if (is_left := corners_of(front, _is_sliver(front))).any():
        front = by_blocks("remeshing the interface", front, partial(safely, edit=_ironed), is_left)
    return front


def _is_sliver(front: Front) -> Mask:
    return smallest_angles(front) < 2 * USABLE_ANGLE


def _ironed(front: Front, active: Mask) -> Front:
    return iron(front, _is_sliver) if active.all() else front


def _coarsened(front: Front, wanted: Floats, reach: float, is_smooth: bool) -> Front:
    """Edges below `reach` go first. Where there are creases to keep, the rest go in passes."""

    def merged(old: Front, active: Mask, share: float, reach: float = np.inf) -> Front:
        own = wanted[old.labels]
        return improve(old, active, np.minimum(share * own, reach), LONG * own, sharp=not is_smooth)

    def rounded(old: Front, active: Mask) -> Front:
        own = wanted[old.labels]
        return improve(old, active, TINY * own, LONG * own, soft=active)

    def thinned_and_merged(old: Front, active: Mask) -> Front:
        own = wanted[old.labels]
        new, kept = thinned(old, active, np.minimum(TINY * own, reach), SHORT * own, LONG * own)
        return merged(new, active[kept], SHORT)

    if is_smooth:
        front = safely(safely(front, thinned_and_merged), rounded)
        return safely(front, partial(_rounded_off, wanted=wanted))
    front = safely(front, partial(merged, share=TINY, reach=reach))
    while reach < SHORT * wanted[front.identities].max():
        reach *= GROWTH
        front = safely(front, partial(merged, share=SHORT, reach=reach))
    return front


def _has_poor_cell(front: Front) -> Mask:
    return corners_of(front, qualities(front) < POOR_QUALITY)


def _rounded_off(front: Front, active: Mask, wanted: Floats) -> Front:
    soft, own = active & widened(front, _has_poor_cell(front)), wanted[front.labels]
    return improve(front, soft, TINY * own, LONG * own, soft=soft, smooth=True)


def is_rough(given: Front, new: Front, length: float) -> bool:
    """On a surface from voxels or a noisy scan nearly every edge is sharp."""
    share = (new.edge_lengths.min(axis=1) < 0.75 * TINY * length).mean()
    return bool(given.edge_lengths.mean() < SHORT * length and share > ROUGH_SHARE)


def smoothed(front: Front) -> Front:
    """Without the roughness that is a few edges wide, by Taubin's filter, which does not shrink."""
    import pyvista

    if front.torus is not None:
        return by_blocks("smoothing the interface", front, smoothed)
    surface = pyvista.PolyData.from_regular_faces(front.points, front.cells)
    shifts = front.free * (surface.smooth_taubin(n_iter=40, pass_band=0.03).points - front.points)
    shifts[border_of(front)] = 0
    return safely(front, lambda f, active: f.moved_to(f.points + shifts * active[:, None]))
