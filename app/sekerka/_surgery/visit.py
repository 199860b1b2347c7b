"""Cutting one contact, with nothing but its surroundings in view: which result stands."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sekerka._geometry.components import is_among, join, numbered, only, without
from sekerka._geometry.distance import distances, within
from sekerka._geometry.front import Front
from sekerka._geometry.points import dots, lengths
from sekerka._geometry.torus import apart
from sekerka._geometry.unroll import unrolled
from sekerka._geometry.wall import first_outside
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.contact import NARROWEST_GAP, Contact, contacts, is_wrinkle
from sekerka._surgery.cut import cuts
from sekerka._surgery.fragment import border_of, energy_gain, swallows, volume_gain
from sekerka._surgery.lineage import Change
from sekerka._surgery.pieces import Mask, crosses, footing
from sekerka._surgery.rules import Rules
from sekerka._surgery.sites import Fragment, Site
from sekerka._surgery.volume import dilation, is_gentle, swollen
from sekerka._surgery.wall_contact import wall_contacts
from sekerka_forms.kernel import Floats, Ints

# In cells: the volume goes back within the first of these distances that has room for it.
REACHES = NUDGE * np.array([8, 16, 32, np.inf])
SAME_PLACE = NUDGE  # in cells: a contact may have moved so far since it was found
AFFECTED = 4 * NUDGE  # in cells: within this, a cut may have made or ended other contacts
_MARGIN = 3 * NUDGE  # in cells, beyond a periodic side: enough to tell a neck from a tip


class Call(NamedTuple):
    """A place with a contact, whose site has the reach of this `level`.

    If the `contact` is not known, it is sought there. `middles` are those of its two cells.
    """

    place: Floats
    contact: Contact | None = None
    middles: Floats | None = None
    level: int = 0


class Cut(NamedTuple):
    """`speeds` are those of the graft's vertices, and `calls` the contacts that it has round it."""

    change: Change
    speeds: Floats
    calls: list[Call]


class Refusal(NamedTuple):
    """No cut at `place` is valid, or none has room for its volume within the site."""

    place: Floats
    lacks_room: bool


class _Result(NamedTuple):
    """`old` pieces became `new` ones, which with the `rest` make the `whole` site."""

    old: Front
    new: Front
    rest: Front
    whole: Front


@dataclass(frozen=True)
class Visitor:
    """`fast` is a speed above all others. With no velocities yet, the front is `at_rest`.

    `regions` has that of the good conductor at each vertex, and `good_side` is the side of a
    contact whose thin matter is that conductor.
    """

    rules: Rules
    at_rest: bool
    fast: float
    speeds: Floats
    refused: Floats
    regions: Ints | None = None
    good_side: int = 0

    def due(
        self,
        front: Front,
        speeds: Floats,
        near: tuple[Floats, float] | None = None,
        border: Mask | None = None,
        horizon: float | None = None,
    ) -> list[Contact]:
        """Those not refused: all, or those in the ball `near` of a fragment with this `border`."""
        size, domain, at_rest = self.rules.cell_size, self.rules.domain, self.at_rest
        held = np.empty(0, dtype=np.int64) if domain is None else domain.held
        if front.torus is not None:
            return self._due_in_torus(front, speeds, horizon)
        found = contacts(front, speeds, size, at_rest=at_rest, near=near, horizon=horizon)
        found += wall_contacts(
            front, speeds, size, held, at_rest=at_rest, border=border, horizon=horizon
        )
        if near is not None:
            found = [contact for contact in found if lengths(contact.place - near[0]) <= near[1]]
        return [c for c in found if not self._is_refused(c.place)]

    def _due_in_torus(self, front: Front, speeds: Floats, horizon: float | None) -> list[Contact]:
        """Those of the box's own cells, on a plain front that reaches well beyond it."""
        size, domain, at_rest = self.rules.cell_size, self.rules.domain, self.at_rest
        assert domain is not None and front.torus is not None
        copy = unrolled(front.torus, front.points, front.cells, _MARGIN * size + front.longest_edge)
        plain = numbered(copy.points, copy.cells, front.box, copy.vertices)
        speeds, labels = speeds[plain.vertex_map], front.labels[plain.vertex_map]
        found = contacts(
            replace(plain, labels=labels), speeds, size, at_rest=at_rest, horizon=horizon
        )
        if not front.torus.axes.all():
            border = border_of(plain)
            found += wall_contacts(
                plain, speeds, size, domain.held, at_rest=at_rest, border=border, horizon=horizon
            )
        return [
            c._replace(cells=(c.cells[0], int(copy.origins[c.cells[1]])))
            for c in found
            if c.cells[0] < len(front.cells) and not self._is_refused(c.place)
        ]

    def _is_refused(self, place: Floats) -> bool:
        torus = self.rules.domain.torus if self.rules.domain else None
        return bool((lengths(apart(torus, self.refused - place)) < self.rules.cell_size).any())

    def __call__(self, site: Site, call: Call) -> Cut | Refusal | None:
        """None if there is nothing to cut any more."""
        size = self.rules.cell_size
        if len(site.cells) == 0:
            return None
        fragment, cramped = site.lifted(), list[Front]()
        front, vertices = fragment.front, fragment.vertices
        if (contact := self._contact(fragment, call)) is None:
            return None
        results = self._results(fragment, contact, call.level, cramped)
        if self.regions is not None and contact.side == self.good_side:
            results = _within_one_region(results, front, self.regions[vertices])
        if (found := _best(results, size)) is None:
            return Refusal(contact.place, bool(cramped) and call.level < len(REACHES) - 1)
        (old, new, _, whole), sources = found, found.whole.vertex_map
        # What the ball leaves of the thin phase counts as closing, and what it made as opening.
        # So a thread beside it is cut as well, before it can collapse, and no cut is undone.
        speeds = np.where(sources < 0, contact.side * self.fast, self.speeds[vertices[sources]])
        graft = fragment.graft(whole)
        assert graft is not None, "the border has moved"
        left = self.due(whole, speeds, (contact.place, AFFECTED * size), graft.joints >= 0)
        graft = graft._replace(energy_gain=energy_gain(old, new, self.rules.energy))
        pieces = old.identities, new.identities
        change = Change.of(fragment, graft, sources, pieces, contact)
        return Cut(change, speeds, [Call(one.place) for one in left])

    def _contact(self, fragment: Fragment, call: Call) -> Contact | None:
        front, speeds = fragment.front, self.speeds[fragment.vertices]
        if call.contact is None or call.middles is None:
            found = self.due(
                front, speeds, (call.place, SAME_PLACE * self.rules.cell_size), fragment.border
            )
        else:
            a, b = distances(front, call.middles)[1].tolist()
            found = [call.contact._replace(cells=(a, b))]
        for contact in found:
            # A wrinkle that is not known to close will most likely be smoothed by the next step.
            is_new = (np.abs(speeds[front.cells[list(contact.cells)]]) == self.fast).any()
            if not ((self.at_rest or is_new) and is_wrinkle(front, contact, self.rules.cell_size)):
                return contact
        return None

    def _results(
        self, fragment: Fragment, contact: Contact, level: int, cramped: list[Front]
    ) -> Iterator[_Result]:
        """The valid cuts, best first. Those with no room for their volume are `cramped`."""
        front, domain = fragment.front, self.rules.domain
        for labels, cut in cuts(front, contact, self.rules.cell_size):
            old, rest = only(front, labels), without(front, labels)
            cut = replace(cut, labels=cut.labels + len(front.identities))
            raw = join([rest, cut])
            if (graft := fragment.graft(raw)) is None or swallows(front, raw, contact.place):
                continue
            own, owed = graft.joints[len(rest.points) :] >= 0, -volume_gain(old, cut)
            reaches = REACHES[: level + 1 if own.any() else -1] * self.rules.cell_size
            for shift in _shifts(cut, own, contact.place, reaches):
                new = swollen(cut, shift, owed)
                if new is None or not is_gentle(cut, new, own):
                    continue
                if domain is not None and first_outside(domain, new, own) is not None:
                    continue
                if not crosses(whole := join([rest, new]), front):
                    yield _Result(old, new, rest, whole)
                    break
            else:
                cramped += [cut] * bool(own.any() and not crosses(raw, front))


def _shifts(cut: Front, border: Mask, place: Floats, reaches: Floats) -> Iterator[Floats]:
    """Ways to give the volume back, from the most local to the most robust."""
    squares = dots(cut.points - place, cut.points - place)
    for reach in reaches:
        nearness = np.maximum(1 - squares / reach**2, 0) ** 2 * ~border
        yield nearness[:, None] * cut.vertex_normals
    if not border.any():
        yield dilation(cut)


def _within_one_region(
    results: Iterator[_Result], front: Front, regions: Ints
) -> Iterator[_Result]:
    """A cut through the good conductor must not bite into another region of it, and mix volumes."""
    return (r for r in results if np.ptp(regions[is_among(front.labels, r.old.identities)]) == 0)


def _best(results: Iterator[_Result], cell_size: float) -> _Result | None:
    """The first, unless it makes a contact with a third sheet and a like cut makes none."""

    def crowds(result: _Result) -> bool:
        rest, whole, sources = result.rest, result.whole, result.whole.vertex_map
        reach = 2 * NARROWEST_GAP * cell_size  # a cell may be nearer than its vertices
        if len(rest.cells) == 0 or len(within(rest, whole.points[sources < 0], reach)) == 0:
            return False
        left = contacts(whole, np.zeros(len(sources)), cell_size, at_rest=True)
        return any((sources[whole.cells[list(c.cells)]] < 0).any() for c in left)

    def effect(result: _Result) -> list[int]:
        old, new = result[:2]
        return [*old.identities, len(new.identities), new.euler_characteristic, *footing(new)]

    if (first := next(results, None)) is None or not crowds(first):
        return first
    return next((r for r in results if effect(r) == effect(first) and not crowds(r)), first)
