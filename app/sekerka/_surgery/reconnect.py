"""Changes of topology: which contacts are cut, which result stands, and what it is called.

This is the same for curves and surfaces. `contact.py` finds the places, and `cut/` cuts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sekerka._geometry.components import join, only, without
from sekerka._geometry.distance import within
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.rays import is_hole
from sekerka._geometry.regions import Contrast
from sekerka._geometry.wall import first_outside
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.contact import NARROWEST_GAP, Contact, contacts, is_wrinkle
from sekerka._surgery.cut import cuts
from sekerka._surgery.event import CUTS, Event
from sekerka._surgery.pieces import Energy, crosses, dots, footing, origins, ranked, rim_loops
from sekerka._surgery.volume import dilation, with_volume
from sekerka._surgery.wall_contact import wall_contacts
from sekerka_forms.kernel import Floats, Ints

# In cells: the volume goes back within the first of these distances that has room for it.
REACHES = NUDGE * np.array([8, 16, 32])
CUTS_PER_CONTACT = 8  # at most, after one step: a broad film needs several balls


class _Result(NamedTuple):
    """`old` components became `new` ones, which with the `rest` make the `whole` front.

    `sources` gives for each of its vertices the one before the cut, or −1.
    """

    old: Front
    new: Front
    rest: Front
    whole: Front
    sources: Ints


def reconnect(
    front: Front,
    velocity: Floats | None,
    cell_size: float,
    next_label: int,
    energy: Energy,
    time: float,
    domain: Domain | None = None,
    contrast: Contrast | None = None,
    forced: Contact | None = None,
    earlier: Sequence[Event] = (),
) -> tuple[Front, list[Event]]:
    """Cut through every closing neck, the narrowest first. With no `velocity`, every neck.

    A contact is left as it is if no cut gives a valid front within the `domain`, or if it lies
    where one of the `earlier` events has cut. One that is `forced` comes first, and stands in for
    all that were there before it.
    """
    events: list[Event] = []
    at_rest = velocity is None
    speeds = np.zeros(len(front.points)) if velocity is None else velocity
    refused = [np.array(event.place) for event in earlier if event.kind in CUTS]
    fast = 1 + 2 * np.abs(speeds).max()
    held = np.empty(0, dtype=np.int64) if domain is None else domain.held

    def due() -> list[Contact]:
        inner = contacts(front, speeds, cell_size, at_rest=at_rest)
        return inner + wall_contacts(front, speeds, cell_size, held, at_rest=at_rest)

    pending = [forced] if forced else due()
    for _ in range(CUTS_PER_CONTACT * len(pending)):
        for contact in pending:
            if any(np.linalg.norm(contact.place - place) < cell_size for place in refused):
                continue
            is_new = (np.abs(speeds[front.cells[list(contact.cells)]]) == fast).any()
            if (at_rest or is_new) and is_wrinkle(front, contact, cell_size):
                continue  # it is not known to close, and the next step will most likely smooth it
            results = _results(front, contact, cell_size, next_label, domain)
            if contrast is not None and (contact.side < 0) == contrast.is_good_inside:
                results = _within_one_region(results, front, contrast)
            if found := _best(results, cell_size):
                break
            refused.append(contact.place)
        else:
            break
        old, new, _, whole, sources = found
        told, place = _story(old, new, contact.kind), tuple(contact.place.tolist())
        change = (energy(new) - energy(old)) / len(told)
        events += [Event(kind, time, place, before, after, change) for kind, before, after in told]
        # What the ball leaves of the thin phase counts as closing, and what it made as opening.
        # So a thread beside it is cut as well, before it can collapse, and no cut is undone.
        front, speeds = whole, np.where(sources < 0, contact.side * fast, speeds[sources])
        next_label = max(next_label, int(new.identities[-1]) + 1)
        pending = due()
    return front, events


def _results(
    front: Front, contact: Contact, cell_size: float, next_label: int, domain: Domain | None
) -> Iterator[_Result]:
    """The valid cuts, best first."""
    for labels, cut in cuts(front, contact, cell_size):
        old, rest = only(front, labels), without(front, labels)
        cut = _labelled(cut, old, next_label)
        for new in _with_volume(cut, old.volume, contact.place, cell_size):
            if domain is not None and first_outside(domain, new) is not None:
                continue
            whole = join([rest, new])
            if not crosses(whole, front) and (is_hole(whole) == (whole.volumes < 0)).all():
                yield _Result(old, new, rest, whole, origins(join([rest, cut]), front))
                break


def _within_one_region(
    results: Iterator[_Result], front: Front, contrast: Contrast
) -> Iterator[_Result]:
    """A cut through the good conductor must not bite into another region of it, and mix volumes."""
    regions = contrast.regions(front)
    for result in results:
        if np.ptp(regions[np.isin(front.identities, result.old.identities)]) == 0:
            yield result


def _best(results: Iterator[_Result], cell_size: float) -> _Result | None:
    """The first, unless it makes a contact with a third body and a like cut makes none."""

    def crowds(result: _Result) -> bool:
        _, _, rest, whole, sources = result
        reach = 2 * NARROWEST_GAP * cell_size  # a cell may be nearer than its vertices
        if len(rest.cells) == 0 or len(within(rest, whole.points[sources < 0], reach)) == 0:
            return False
        left = contacts(whole, np.zeros(len(sources)), cell_size, at_rest=True)
        return any((sources[whole.cells[list(c.cells)]] < 0).any() for c in left)

    if (first := next(results, None)) is None or not crowds(first):
        return first
    story = _story(first.old, first.new)
    return next((r for r in results if _story(r.old, r.new) == story and not crowds(r)), first)


def _labelled(new: Front, old: Front, next_label: int) -> Front:
    """From the largest down, each component takes the label of its largest parent that is free.

    Its other parents have merged into it, so their labels are spent too.
    """
    sources, names = origins(new, old), np.empty_like(new.identities)
    free = old.identities[_by_size(old)].tolist()
    for k in _by_size(new):
        kept = sources[(new.component_of_vertex == k) & (sources >= 0)]
        parents = [label for label in free if len(kept) == 0 or label in old.labels[kept]]
        if parents:
            names[k] = parents[0]
            free = [label for label in free if label not in parents]
        else:
            names[k], next_label = next_label, next_label + 1
    return replace(new, labels=names[new.component_of_vertex])


def _by_size(front: Front) -> Ints:
    if len(front.identities) == 1:
        return np.zeros(1, dtype=np.int64)
    sizes = np.abs(front.volumes)
    return np.argsort(-ranked(sizes / sizes.max()), kind="stable")


def _with_volume(cut: Front, volume: float, place: Floats, cell_size: float) -> Iterator[Front]:
    """Ways to give the volume back, from the most local to the most robust."""
    squares = dots(cut.points - place, cut.points - place)
    for reach in REACHES * cell_size:
        nearness = np.maximum(1 - squares / reach**2, 0) ** 2
        if moved := with_volume(cut, nearness[:, None] * cut.vertex_normals, volume):
            yield moved
    if moved := with_volume(cut, dilation(cut), volume):
        yield moved


def _story(
    old: Front, new: Front, on_wall: str = ""
) -> list[tuple[str, tuple[int, ...], tuple[int, ...]]]:
    """All that one cut did, as kinds of event with their labels: mergers, handles, then splits.

    Where it only changed how the front meets the wall, `on_wall` is its kind.
    """
    before, after = (tuple(part.identities.tolist()) for part in (old, new))
    kept = tuple(label for label in before if label in after)
    sums = [part.euler_characteristic + rim_loops(part) for part in (old, new)]
    handles = (sums[0] - sums[1]) // 2 + len(after) - len(before)
    told = [("merge", before, kept)] * (kept != before)
    told += [("genus+" if handles > 0 else "genus-", kept, kept)] * abs(handles) * (old.dim == 3)
    told += [("split", kept, after)] * (kept != after)
    if told or (was := footing(old)) == (now := footing(new)):
        return told or [("remesh", before, after)]
    return [(on_wall or ("land" if (len(now), now) > (len(was), was) else "leave"), before, after)]
