"""New triangles for the contour of an image, by the remesher of the run.

Mmg would take the contour's slivers for features, and keep several times as many vertices.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from sekerka._geometry.components import extract, join
from sekerka._geometry.crossing import find_crossing
from sekerka._geometry.front import Front
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.pieces import Mask, corners_of, qualities, widened
from sekerka._surgery.refine import refine
from sekerka._surgery.surfaces import POOR_QUALITY, improve
from sekerka_forms.kernel import Floats

# These are in wanted lengths. Edges stay shorter than SHORT where the surface bends, down to TINY.
TINY, SHORT, LONG = 0.4 * NUDGE, 0.7 * NUDGE, 1.4 * NUDGE
SLIVERS = 0.5 * NUDGE  # of the contour's mean edge: a shorter one shows nothing of the shape
GROWTH = 2.5 * NUDGE  # of the edges in one pass; a larger one would leave them uneven
EDGES_ACROSS = 10 * NUDGE  # a typical body: fewer would misplace over 1% of the voxels
_RETRIES = 4


def remesh_contours(parts: list[Front], lengths: list[float]) -> list[Front]:
    """Each component with edges of about its length. They are done together, so that none cross."""
    front, labels = join(parts), np.array([part.labels[0] for part in parts])
    wanted = np.zeros(labels.max() + 1)
    thickness = 6 * min(front.volume, front.box_volume - front.volume) / front.area
    wanted[labels] = np.clip(thickness / EDGES_ACROSS, SHORT * np.array(lengths), lengths)
    reach = SLIVERS * float(front.edge_lengths.mean())

    def coarsened(old: Front, active: Mask, share: float, is_soft: bool) -> Front:
        shortest = np.minimum(share * wanted[old.labels], reach)
        longest = np.minimum(LONG * wanted[old.labels], 4 * reach)
        return improve(old, active, shortest, longest, soft=active & is_soft)

    def mended(old: Front, active: Mask) -> Front:
        soft = active & widened(old, corners_of(old, qualities(old) < POOR_QUALITY))
        own = wanted[old.labels]
        return improve(old, soft, TINY * own, LONG * own, soft=soft, smooth=True)

    front = _uncrossed(front, partial(coarsened, share=TINY, is_soft=True))
    while reach < SHORT * wanted.max():
        reach *= GROWTH
        front = _uncrossed(front, partial(coarsened, share=SHORT, is_soft=False))
    front = _uncrossed(front, partial(coarsened, share=TINY, is_soft=True))
    if (front.edge_lengths > 2 * wanted[front.labels[front.cells]]).any():
        front = refine(front, LONG * wanted[front.labels], curved=True)[0]
    return extract(_uncrossed(front, mended), labels)


def _uncrossed(front: Front, edit: Callable[[Front, Mask], Front]) -> Front:
    """The edit, made wherever it does not take the surface across a thin part or gap."""
    from scipy.spatial import KDTree

    active = np.ones(len(front.points), dtype=bool)
    for retry in range(1, _RETRIES + 1):
        new = edit(front, active)
        if new is front or not len(places := _crossings(new)):
            return new
        active &= KDTree(places).query(front.points)[0] > retry * new.edge_lengths.max()
    return front


def _crossings(front: Front) -> Floats:
    places, first = [], 0
    while first < len(front.cells) and (found := find_crossing(front, front, slice(first, None))):
        places.append(found.place)
        first = found.cell + 1
    return np.array(places)
