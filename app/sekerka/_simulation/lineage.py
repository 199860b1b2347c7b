"""Which bodies outside a scaffold come from which, by the vertices that they share."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from sekerka._geometry.components import groups
from sekerka._scaffold.outside import Outside
from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True, eq=False)
class Lineage:
    """Each old label and each new body has a family.

    `names` are the new bodies' labels, and `labels` the vertices'. A new speck has none: −1.
    A body that has most of one old body, and more of that than of any other, keeps its label.
    """

    old: Ints
    new: Ints
    names: Ints
    labels: Ints

    @classmethod
    def first(cls, outside: Outside, cell_size: float) -> Self:
        return cls.of(np.full(len(outside.bodies), -1), 0, outside, cell_size)

    @classmethod
    def of(cls, before: Ints, count: int, outside: Outside, cell_size: float) -> Self:
        """The vertices had the labels `before`, which are below `count`."""
        bodies, size = np.where(outside.is_free, outside.bodies, -1), len(outside.volumes)
        is_both = (before >= 0) & (bodies >= 0)
        pairs, votes = np.unique(before[is_both] * size + bodies[is_both], return_counts=True)
        olds, news = np.divmod(pairs[np.argsort(-votes, kind="stable")], size)
        heirs, parents = (np.unique(side, return_index=True)[1] for side in (olds, news))
        ties, mutual = np.union1d(heirs, parents), np.intersect1d(heirs, parents)
        families = groups(count + size, olds[ties], count + news[ties])
        old, new = families[:count], families[count:]
        names = np.full(size, -1)
        names[news[mutual]] = olds[mutual]
        is_new = outside.are_seen(cell_size) & (names < 0)
        names[is_new] = count + np.arange(np.count_nonzero(is_new))
        return cls(old, new, names, np.append(names, -1)[bodies])

    def inherited(self, by_label: Floats, volumes: Floats) -> Floats:
        """The bodies' `volumes`, with what each family lacks of its old ones shared among them."""
        size, weights = len(self.old) + len(self.new), abs(volumes) + 1e-300
        lacks = np.bincount(self.old, by_label, size) - np.bincount(self.new, volumes, size)
        shares = weights / np.bincount(self.new, weights)[self.new]
        return volumes + (self.new < len(self.old)) * shares * lacks[self.new]

    def by_label(self, values: Floats) -> Floats:
        """From a value for each body. There is one for each label that has ever been given."""
        return np.bincount(self.names + 1, values, len(self.old) + 1)[1:]

    def changes(self, before: Ints) -> Iterator[tuple[str, tuple[int, ...], tuple[int, ...]]]:
        """The kind of each, with the labels before and after. `before` are the old vertices'."""
        members: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for label in np.flatnonzero(np.bincount(before + 1)[1:]).tolist():
            members[self.old[label]][0].append(label)
        for body in np.flatnonzero(self.names >= 0).tolist():
            members[self.new[body]][1].append(int(self.names[body]))
        for old, new in members.values():
            kinds = {
                "appear": not old,
                "vanish": not new,
                "merge": len(old) > 1,
                "split": len(new) > 1,
            }
            yield from ((kind, tuple(old), tuple(sorted(new))) for kind in kinds if kinds[kind])
