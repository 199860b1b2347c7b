"""With unequal conductivities, a component's volume stays within its region of the good phase.

Without a bulk, each component is such a region.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sekerka._geometry.components import extract, groups, join, without
from sekerka._geometry.crossing import all_crossings
from sekerka._geometry.front import Front
from sekerka._geometry.rays import nesting
from sekerka._surgery.event import Event
from sekerka._surgery.pieces import new_cells
from sekerka._surgery.rules import Rules
from sekerka._surgery.vanish import remove
from sekerka._team import shared
from sekerka_forms.kernel import Ints


def remove_by_region(
    front: Front, labels: Ints, rules: Rules, time: float, cuts: Sequence[Event] = ()
) -> tuple[Front, list[Event]]:
    """`remove` these components, with the others of their region as the only receivers.

    Regions that the `cuts` have just parted count as one. A region with no receivers of its own
    leaves its volume to all the others, but if nothing conducts between them it stays.
    """
    if ((contrast := rules.contrast) is None and rules.has_bulk) or len(labels) == 0:
        return remove(front, labels, rules, time)
    names, is_one_sided = front.identities, contrast is None or contrast.is_one_sided
    holds_good = names >= 0 if contrast is None else contrast.holds_good(front)
    regions = np.arange(len(names)) if contrast is None else contrast.regions(front)
    splits = [event for event in cuts if len(event.after) > 1]
    families, goes = _families(names, regions, splits), np.isin(names, labels)
    # The holes within a region are no receivers for it, but the rest of one that has just split is.
    is_whole = holds_good & ~np.isin(names, [label for split in splits for label in split.after])
    is_orphan = goes & (is_whole | ~np.isin(families, families[~goes]))
    if is_one_sided:
        is_orphan &= holds_good  # a region that stays takes the volume of its holes after all
    # A component shares the fate of all that lie within it.
    inner, outer = nesting(front)
    is_orphan[outer[is_orphan[inner] & goes[outer]]] = True
    if is_one_sided:
        goes, is_orphan = goes & ~is_orphan, np.zeros_like(goes)
    is_orphan[inner[is_orphan[outer] & goes[inner]]] = True

    is_kin = np.isin(families, families[goes & ~is_orphan]) & ~is_orphan
    is_kin &= np.isin(families, families[~goes])
    kin: dict[int, list[Front]] = defaultdict(list)
    for family, piece in zip(families[is_kin], extract(front.traced(), names[is_kin]), strict=True):
        kin[family].append(piece)
    job = partial(_removed, names[goes], rules, time)
    results = shared("removing specks", job, [kin[family] for family in sorted(kin)], 32)
    front, events = _all_at_once(front, [result for result in results if result[1]])
    front, told = remove(front, names[is_orphan], rules, time)
    return front, events + told


def _removed(
    labels: Ints, rules: Rules, time: float, kin: list[Front]
) -> tuple[Front, list[Event]]:
    family = join(kin)
    new, told = remove(family, np.intersect1d(family.identities, labels), rules, time)
    return replace(new), told  # without what it has cached


def _all_at_once(
    front: Front, results: list[tuple[Front, list[Event]]]
) -> tuple[Front, list[Event]]:
    """Each family's removal, unless its receivers then cross another's component."""
    while results:
        points, events = front.points.copy(), [event for _, told in results for event in told]
        for receivers, _ in results:
            points[receivers.vertex_map] = receivers.points
        new = without(front.traced().moved_to(points), [event.before[0] for event in events])
        cells = [one.cell for one in all_crossings(new, np.flatnonzero(new_cells(new, front)))]
        if not cells:
            return new.traced_back(front), events
        clashing = new.labels[new.cells[cells, 0]]
        results = [each for each in results if not np.isin(each[0].identities, clashing).any()]
    return front, []


def _families(names: Ints, regions: Ints, cuts: Sequence[Event]) -> Ints:
    """The regions, with those joined that come from one. A cut's labels may be gone by now."""
    pairs = [(cut.before[0], label) for cut in cuts for label in (*cut.before, *cut.after)]
    first = np.unique(regions, return_index=True)[1]
    pairs += zip(names[first][regions].tolist(), names.tolist(), strict=True)
    tails, heads = np.array(pairs).T.copy()
    return groups(int(np.max(pairs)) + 1, tails, heads)[names]
