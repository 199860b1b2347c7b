"""Thinning out the vertices of a whole front, for a bulk mesh that has become coarser."""

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.components import extract, join, only, without
from sekerka._geometry.front import Front
from sekerka._surgery.blocks import safely
from sekerka._surgery.bounds import NUDGE, mean_edges
from sekerka._surgery.pieces import Mask, crosses
from sekerka._surgery.prepare import with_volumes
from sekerka._surgery.prepare.curves import resample_curve
from sekerka._surgery.prepare.surfaces import resized

FEWEST_CELLS = {2: 32, 3: 320}  # that a component keeps
WORTH_IT = 1.2 * NUDGE  # the least factor by which a component's edges must lengthen


def coarsened(front: Front, length: float) -> Front:
    """A `traced` front with edges of about this length and the same volumes, or else itself."""
    means = mean_edges(front)
    spare = (np.bincount(front.component_of_cell) / FEWEST_CELLS[front.dim]) ** (
        1 / (front.dim - 1)
    )
    wanted = np.zeros(front.identities[-1] + 1)
    wanted[front.identities] = np.minimum(length, spare * means)
    labels = front.identities[wanted[front.identities] > WORTH_IT * means]
    if len(labels) == 0:
        return front

    def resampled(old: Front, active: Mask) -> Front:
        chosen = np.setdiff1d(labels, old.labels[~active])
        curves = [resample_curve(part, wanted[part.labels[0]]) for part in extract(old, chosen)]
        return join([without(old, chosen), *curves])

    if front.dim == 2:
        new = safely(front, resampled)
    else:
        new = join([without(front, labels), resized(only(front, labels), wanted, is_smooth=False)])
    try:
        new = with_volumes(join(extract(new, new.identities)), front.volumes)
    except InputError:
        return front
    return front if crosses(new, front) else new
