"""Before the first step: the specks, gaps and handles that the bulk mesh can't resolve."""

from collections import Counter

from sekerka._geometry.front import Front
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.by_region import remove_by_region
from sekerka._surgery.event import Event
from sekerka._surgery.reconnect import reconnect
from sekerka._surgery.rules import Rules

SPECK = 0.5 / NUDGE  # a radius, in cells
SPECKS_SHARE = 0.05 * NUDGE  # of the volume: with more, they are what the case is about
PASSES = 4  # a cut may leave new specks, and new necks of the other phase
_BODY = 0.3 * NUDGE  # of the mean radius by area: a smaller component is a crumb
_AREA_MATTERS, _COUNT_MATTERS = 0.01 * NUDGE, 0.02 * NUDGE
_WORDS = {
    "vanish": "specks removed",
    "merge": "mergers",
    "split": "splits",
    "genus+": "handles made",
    "genus-": "handles removed",
    "land": "gaps to the wall closed",
    "leave": "contacts with the wall ended",
    "remesh": "lobes smoothed away",
}


def settle(front: Front, rules: Rules) -> tuple[Front, list[Event]]:
    """The surgery of a time step, but whichever way things move, which is not yet known.

    A thin closed shell is opened in one place. An equally thin plate stays, as it has no neck.
    """
    events: list[Event] = []
    next_label = int(front.labels.max()) + 1
    for _ in range(PASSES):
        is_speck, sizes = front.radii < SPECK * rules.cell_size, abs(front.volumes)
        if 0 < sizes[is_speck].sum() < SPECKS_SHARE * sizes.sum():
            front, gone = remove_by_region(front, front.identities[is_speck], rules, 0.0, events)
            events += gone
        front, cuts = reconnect(front, None, rules, next_label, 0.0, earlier=events)
        if not cuts:
            break
        events += cuts
        next_label = max(next_label, *(max(event.after) + 1 for event in cuts))
    return front, events


def account(events: tuple[Event, ...]) -> str:
    """What `settle` did, in words for the log."""
    counts = Counter(event.kind for event in events)
    done = ", ".join(f"{words}: {counts[kind]}" for kind, words in _WORDS.items() if counts[kind])
    return (
        f"the interface has details finer than the bulk mesh, which were resolved before the first "
        f"step ({done}); events.csv has their places"
    )


def loss(given: Front, settled: Front, events: tuple[Event, ...]) -> str | None:
    """A warning, if that has changed the area or the number of bodies by enough to matter."""
    least = _BODY * float(given.radii @ given.areas) / given.area
    before, after = (int((front.radii > least).sum()) for front in (given, settled))
    change = settled.area / given.area - 1
    if abs(change) < _AREA_MATTERS and abs(after - before) <= _COUNT_MATTERS * before:
        return None
    bodies = f", and the number of bodies from {before} to {after}" * (before != after)
    return (
        f"{account(events)}. That has changed the area by {change:+.1%}{bodies}. A larger "
        "domain.fine would keep them"
    )
