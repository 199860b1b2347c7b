"""Cutting surfaces at a contact: a union with a ball or a difference, and then a tidy seam."""

from collections.abc import Iterator

import numpy as np

from sekerka._geometry.components import only, without
from sekerka._geometry.front import Front
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.contact import Contact, is_wrinkle
from sekerka._surgery.cut.boolean import with_ball
from sekerka._surgery.pieces import cells_near, lengths, new_cells, origins, qualities, widened
from sekerka._surgery.refine import refine
from sekerka._surgery.surfaces import improve, iron
from sekerka_forms.kernel import Ints

# Of the ball, in cells. All but the last two leave a gap or a bridge well wider than a contact.
RADII = NUDGE * np.array([1.5, 1.25, 1.9, 2.4, 1.0, 3.0, 0.7, 0.45])
SEAM_EDGE = 0.7 * NUDGE  # in cells, or in radii if those are less
FIT, USABLE = 0.3 * NUDGE, 0.1 * NUDGE  # qualities of the worst new triangle
CRUMB = 0.5 * NUDGE  # in radii: a piece this small that the ball leaves over goes with it


def cut_surfaces(front: Front, contact: Contact, cell_size: float) -> Iterator[tuple[Ints, Front]]:
    """Ways to cut, the best first: the labels of the surfaces that go, and the new surfaces.

    The best ball cuts this one thread or film, and meets nothing else. A wrinkle or a
    tiny lobe lies wholly within it, and goes with no change of topology.
    """
    wanted = [2] if contact.is_tube else [2, -2]  # changes of the Euler characteristic
    if is_wrinkle(front, contact, cell_size):
        wanted.append(0)
    others = []
    for radius in RADII * cell_size:
        edge = SEAM_EDGE * min(cell_size, radius)
        touched = front.labels[front.cells[cells_near(front, contact.place, radius), 0]]
        old = only(front, touched)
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
        if change in wanted:
            new, quality = _tidied(raw, old, fine, edge)
            if quality > FIT:
                yield old.identities, new
                continue
        others.append((raw, old, fine, edge))
    others.sort(key=lambda other: other[0].euler_characteristic == other[1].euler_characteristic)
    for raw, old, fine, edge in others:
        new, quality = _tidied(raw, old, fine, edge)
        if quality > USABLE:
            yield old.identities, new


def _tidied(raw: Front, old: Front, fine: Front, edge: float) -> tuple[Front, float]:
    """With the seam collapsed and rounded, and the quality of its worst triangle."""
    soft = origins(raw, fine) < 0
    active = widened(raw, origins(raw, old) < 0)
    shortest, longest = np.outer([0.6 * edge, 2.5 * edge], np.ones(len(raw.points)))
    new = improve(raw, active, shortest, longest, soft=soft, smooth=True)
    new = iron(new, lambda front: new_cells(front, old) & (qualities(front) < FIT))
    return new, qualities(new)[new_cells(new, old)].min(initial=1)
