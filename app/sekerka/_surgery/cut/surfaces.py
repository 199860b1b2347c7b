"""Cutting surfaces at a contact: a union with a ball or a difference, and then a tidy seam."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.components import is_among, numbered, only, without
from sekerka._geometry.front import Front
from sekerka._geometry.points import lengths
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.wall import first_flaw
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.contact import Contact, is_wrinkle
from sekerka._surgery.cut.boolean import with_ball
from sekerka._surgery.pieces import cells_near, connected, footing, new_cells, qualities, widened
from sekerka._surgery.refine import refine
from sekerka._surgery.sites import Fragment, Site, spliced
from sekerka._surgery.surfaces import improve, iron
from sekerka_forms.kernel import Ints

# Of the ball, in cells. The small ones leave a gap or a bridge that is little wider than a contact.
RADII, SMALL_RADII = (
    NUDGE * np.array([1.5, 1.25, 1.9, 2.4, 1.0, 3.0]),
    NUDGE * np.array([0.7, 0.45]),
)
SEAM_EDGE = 0.7 * NUDGE  # in cells, or in radii if those are less
FIT, USABLE = 0.3 * NUDGE, 0.1 * NUDGE  # qualities of the worst new triangle
CRUMB = 0.5 * NUDGE  # in radii: a piece this small that the ball leaves over goes with it


class _Cut(NamedTuple):
    """A `fragment` of the components `old` was refined to `fine`, and cut to `raw`.

    Its seam is to get edges of length `edge`. `whole` is the components with `raw` in its place.
    """

    old: Front
    fragment: Fragment
    fine: Front
    raw: Front
    whole: Front
    edge: float


def cut_surfaces(front: Front, contact: Contact, cell_size: float) -> Iterator[tuple[Ints, Front]]:
    """Ways to cut, the best first: the labels of the surfaces that go, and the new surfaces.

    The best ball cuts this one thread or film, and meets nothing else. A wrinkle or a tiny lobe
    lies wholly within it, and goes with no change of topology. The ball passes through other
    components as if they were not there, and takes them in only as a last resort.
    """
    wanted = [2] if contact.is_tube else [2, -2]  # changes of the Euler characteristic
    if is_wrinkle(front, contact, cell_size):
        wanted.append(0)
    own = np.unique(front.labels[front.cells[list(contact.cells), 0]])
    others, crowded = [], []
    for radii in (RADII, SMALL_RADII):
        usable = []
        for radius in radii * cell_size:
            near = cells_near(front, contact.place, radius)
            labels = front.labels[front.cells[near, 0]]
            if not is_among(labels, own).all():
                crowded.append((np.union1d(labels, own), radius))
            if (cut := _cut(front, own, contact, radius, cell_size)) is None:
                continue
            change = cut.whole.euler_characteristic - cut.old.euler_characteristic
            has_moved = footing(cut.whole) != footing(cut.old)
            if not ((change or has_moved) if contact.kind else change in wanted):
                others.append((1 if change or has_moved else 2, cut))
            elif _meets_another_sheet(front, near[is_among(labels, own)], contact):
                others.append((0, cut))
            elif (tidied := _tidied(cut))[1] > FIT:
                yield own, tidied[0]
            else:
                usable.append(tidied)
        yield from ((own, new) for new, quality in usable if quality > USABLE)
    last = (_cut(front, labels, contact, radius, cell_size) for labels, radius in crowded)
    for cut in chain((cut for _, cut in sorted(others, key=lambda other: other[0])), last):
        if cut is not None and (tidied := _tidied(cut))[1] > USABLE:
            yield cut.old.identities, tidied[0]


def _meets_another_sheet(front: Front, near: Ints, contact: Contact) -> bool:
    """Whether some of the cells in the ball are not joined to the contact within it."""
    cells = front.cells[np.append(contact.cells, near)]
    sheets = connected(cells)[cells[:, 0]]
    return not np.isin(sheets, sheets[:2]).all()


def _cut(
    front: Front, labels: Ints, contact: Contact, radius: float, cell_size: float
) -> _Cut | None:
    edge = SEAM_EDGE * min(cell_size, radius)
    is_own = is_among(front.labels[front.cells[:, 0]], labels)
    near = cells_near(front, contact.place, radius + edge)
    if not is_own[near].any():
        return None
    old = only(front, labels)
    fragment = _fragment_around(old, (np.cumsum(is_own) - 1)[near[is_own[near]]])
    # Long edges would fan out from the seam as slivers.
    distances = np.maximum(lengths(fragment.front.points - contact.place) - radius, 0)
    longest = np.where(fragment.border, np.inf, 1.7 * edge + 0.7 * distances)
    fine = refine(fragment.front, longest, curved=False)[0]
    if (raw := with_ball(fine.traced(), contact.place, radius, contact.side)) is None:
        return None
    border = fragment.joints_in(raw.traced_back(fine)) >= 0
    if first_flaw(raw, border) is not None:
        return None
    if len(loose := np.setdiff1d(raw.identities, raw.labels[border])):
        crumbs = loose[only(raw, loose).radii < CRUMB * min(cell_size, radius)]
        if len(crumbs) == len(raw.identities):
            return None
        raw = without(raw, crumbs)
    whole = _put_back(old, fragment, raw.traced_back(fine))
    return None if whole is None else _Cut(old, fragment, fine, raw, whole, edge)


def _fragment_around(whole: Front, cells: Ints) -> Fragment:
    """These cells and their neighbours, with as many more as make a surface with a simple edge."""
    is_inner = np.zeros(len(whole.points), dtype=bool)
    is_inner[whole.cells[cells]] = True
    while True:
        site = Site(whole, np.flatnonzero(touching(whole.cells, is_inner)))
        fragment = site.lifted(keep_labels=True)
        front, count = fragment.front, len(fragment.vertices)
        # A vertex may join two fans, or lie on a side of the box without a piece of the rim there.
        is_pinched = np.bincount(front.cells[loose_facets(front.cells)], minlength=count) > 1
        flawed = fragment.vertices[is_pinched | (front.rim.sides_at(count) != front.sides)]
        if is_inner[flawed].all():
            return fragment
        is_inner[flawed] = True


def _put_back(whole: Front, fragment: Fragment, new: Front) -> Front | None:
    """The whole with `new` for the fragment, labelled anew. None if the border has changed."""
    if (graft := fragment.graft(new)) is None:
        return None
    front, _ = spliced(whole, [graft])
    return numbered(front.points, front.cells, front.box, front.sources)


def _tidied(cut: _Cut) -> tuple[Front, float]:
    """The whole with the seam collapsed and rounded, and the quality of its worst triangle."""
    old, fragment, fine, raw, whole, edge = cut
    soft, raw = raw.vertex_map < 0, raw.traced_back(fine)
    active = widened(raw, raw.vertex_map < 0)
    shortest, longest = np.outer([0.6 * edge, 2.5 * edge], np.ones(len(raw.points)))
    new = improve(raw, active, shortest, longest, soft=soft, smooth=True)
    new = iron(new, lambda front: new_cells(front, fragment.front) & (qualities(front) < FIT))
    if (tidy := _put_back(old, fragment, new)) is None:
        return whole, 0.0
    return tidy, qualities(new)[new_cells(new, fragment.front)].min(initial=1)
