"""With unequal conductivities, a component's volume stays within its region of the good phase."""

from collections.abc import Sequence

import numpy as np

from sekerka._geometry.components import groups, only, without
from sekerka._geometry.crossing import first_crossing
from sekerka._geometry.front import Front
from sekerka._geometry.rays import nesting
from sekerka._surgery.event import Event
from sekerka._surgery.rules import Rules
from sekerka._surgery.vanish import remove
from sekerka_forms.kernel import Ints


def remove_by_region(
    front: Front, labels: Ints, rules: Rules, time: float, cuts: Sequence[Event] = ()
) -> tuple[Front, list[Event]]:
    """`remove` these components, with the others of their region as the only receivers.

    Regions that the `cuts` have just parted count as one. A region with no receivers of its own
    leaves its volume to all the others, but if nothing conducts between them it stays.
    """
    if (contrast := rules.contrast) is None or len(labels) == 0:
        return remove(front, labels, rules, time)
    names, holds_good = front.identities, contrast.holds_good(front)
    splits = [event for event in cuts if len(event.after) > 1]
    families, goes = _families(names, contrast.regions(front), splits), np.isin(names, labels)
    # The holes within a region are no receivers for it, but the rest of one that has just split is.
    is_whole = holds_good & ~np.isin(names, [label for split in splits for label in split.after])
    is_orphan = goes & (is_whole | ~np.isin(families, families[~goes]))
    if contrast.is_one_sided:
        is_orphan &= holds_good  # a region that stays takes the volume of its holes after all
    # A component shares the fate of all that lie within it.
    inner, outer = nesting(front)
    is_orphan[outer[is_orphan[inner] & goes[outer]]] = True
    if contrast.is_one_sided:
        goes, is_orphan = goes & ~is_orphan, np.zeros_like(goes)
    is_orphan[inner[is_orphan[outer] & goes[inner]]] = True

    events: list[Event] = []
    for family in np.unique(families[goes & ~is_orphan]):
        is_kin = (families == family) & ~is_orphan
        if goes[is_kin].all():
            continue
        receivers, told = remove(only(front, names[is_kin]), names[is_kin & goes], rules, time)
        if told:
            rest = without(front, names[is_kin & goes])
            points = rest.points.copy()
            points[np.isin(rest.labels, receivers.identities)] = receivers.points
            if first_crossing(rest := rest.moved_to(points)) is None:
                front, events = rest, events + told
    front, told = remove(front, names[is_orphan], rules, time)
    return front, events + told


def _families(names: Ints, regions: Ints, cuts: Sequence[Event]) -> Ints:
    """The regions, with those joined that come from one. A cut's labels may be gone by now."""
    pairs = [(cut.before[0], label) for cut in cuts for label in (*cut.before, *cut.after)]
    first = np.unique(regions, return_index=True)[1]
    pairs += zip(names[first][regions].tolist(), names.tolist(), strict=True)
    tails, heads = np.array(pairs).T.copy()
    return groups(int(np.max(pairs)) + 1, tails, heads)[names]
