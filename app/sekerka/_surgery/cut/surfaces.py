"""Cutting surfaces at a contact: a union with a ball or a difference, and then a tidy seam."""

from collections.abc import Iterator

import numpy as np

from sekerka._geometry.components import without
from sekerka._geometry.distance import squared_distance
from sekerka._geometry.front import Front
from sekerka._geometry.tree import overlaps
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.contact import Contact
from sekerka._surgery.cut.boolean import with_ball
from sekerka._surgery.pieces import lengths, new_cells, origins, qualities, widened
from sekerka._surgery.refine import refine
from sekerka._surgery.surfaces import improve, iron
from sekerka_forms.kernel import Floats, Ints

# Of the ball, in cells. All but the last two leave a gap or a bridge well wider than a contact.
RADII = NUDGE * np.array([1.5, 1.25, 1.9, 2.4, 1.0, 3.0, 0.7, 0.45])
SEAM_EDGE = 0.7 * NUDGE  # in cells, or in radii if those are less
FIT, USABLE = 0.3 * NUDGE, 0.1 * NUDGE  # qualities of the worst new triangle
CRUMB = 0.5 * NUDGE  # in radii: a piece this small that the ball leaves over goes with it


def cut_surfaces(front: Front, contact: Contact, cell_size: float) -> Iterator[tuple[Ints, Front]]:
    """Ways to cut, the best first: the labels of the surfaces that go, and the new surfaces.

    The best ball cuts this one thread or film, and meets nothing else. A film that lies
    wholly within it is a wrinkle, which goes with no change of topology.
    """
    others = []
    for radius in RADII * cell_size:
        edge = SEAM_EDGE * min(cell_size, radius)
        old = _touched(front, contact.place, radius)
        # Long edges would fan out from the seam as slivers.
        distances = np.maximum(lengths(old.points - contact.place) - radius, 0)
        fine = refine(old, 1.7 * edge + 0.7 * distances, curved=False)[0]
        if (raw := with_ball(fine, contact.place, radius, contact.side)) is None:
            continue
        is_crumb = raw.radii < CRUMB * min(cell_size, radius)
        if is_crumb.all():
            continue
        raw = without(raw, raw.identities[is_crumb])
        change = raw.euler_characteristic - old.euler_characteristic
        if change == 2 or (change in (-2, 0) and not contact.is_tube):
            new, quality = _tidied(raw, old, fine, edge)
            if quality > FIT:
                yield old.identities, new
                continue
        others.append((change == 0, raw, old, fine, edge))
    for _, raw, old, fine, edge in sorted(others, key=lambda other: other[0]):
        new, quality = _tidied(raw, old, fine, edge)
        if quality > USABLE:
            yield old.identities, new


def _touched(front: Front, centre: Floats, radius: float) -> Front:
    """The components that reach into the ball."""
    near = overlaps(front.tree, np.array([[*(centre - radius), *(centre + radius)]]))[1]
    labels = front.labels[front.cells[near, 0]]
    is_in = [squared_distance(front.points, front.cells, j, *centre) < radius**2 for j in near]
    return without(front, np.setdiff1d(front.identities, labels[is_in]))


def _tidied(raw: Front, old: Front, fine: Front, edge: float) -> tuple[Front, float]:
    """With the seam collapsed and rounded, and the quality of its worst triangle."""
    soft = origins(raw, fine) < 0
    active = widened(raw, origins(raw, old) < 0)
    shortest, longest = np.outer([0.6 * edge, 2.5 * edge], np.ones(len(raw.points)))
    new = improve(raw, active, shortest, longest, soft=soft, smooth=True)
    new = iron(new, lambda front: new_cells(front, old) & (qualities(front) < FIT))
    return new, qualities(new)[new_cells(new, old)].min(initial=1)
