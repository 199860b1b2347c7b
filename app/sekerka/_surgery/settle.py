"""Before the first step: the specks, gaps and handles that the bulk mesh can't resolve."""

from sekerka._geometry.front import Front
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.by_region import remove_by_region
from sekerka._surgery.event import Event
from sekerka._surgery.reconnect import reconnect
from sekerka._surgery.rules import Rules

SPECK = 0.5 / NUDGE  # a radius, in cells
SPECKS_SHARE = 0.05 * NUDGE  # of the volume: with more, they are what the case is about
PASSES = 4  # a cut may leave new specks, and new necks of the other phase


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
