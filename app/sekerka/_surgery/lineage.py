"""What a round of cuts did to the components, which no single site can tell: events and labels.

All that the cuts left alone is contracted to a few nodes. The sites then swap their old pieces for
the new ones in that small graph, one after another. A cut that does several things gets an event
for each, with equal shares of its energy. One that makes a handle and removes another counts by its
net effect.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from sekerka._geometry.cells import linked
from sekerka._geometry.components import compacted, is_among
from sekerka._geometry.front import Front
from sekerka._surgery.contact import Contact
from sekerka._surgery.event import Event
from sekerka._surgery.pieces import footing, ranked
from sekerka._surgery.sites import Fragment, Graft, kept_cells, spliced
from sekerka_forms.kernel import Floats, Ints


class _Ties(NamedTuple):
    """A site's `pieces`, and `rows` (vertex of the whole, piece) for its border."""

    rows: Ints
    pieces: Ints

    @staticmethod
    def of(cells: Ints, roots: Ints, joints: Ints) -> "_Ties":
        """`roots` are the vertices as these cells have `linked` them."""
        used = np.unique(cells)
        tied = used[joints[used] >= 0]
        return _Ties(np.column_stack([joints[tied], roots[tied]]), np.unique(roots[used]))


class Change(NamedTuple):
    """One cut. A piece goes by its lowest vertex, and each pair has the old, then the new.

    `ties` are for the front, and `lines` for its contact lines. `members` has a vertex of the whole
    in each old piece, and `cut` the pieces that changed. `successors` pairs the old ones with the
    new ones that keep some of their vertices.
    """

    graft: Graft
    ties: tuple[_Ties, _Ties]
    lines: tuple[_Ties, _Ties]
    members: Ints
    cut: tuple[Ints, Ints]
    successors: Ints
    euler_gain: int
    ends: tuple[list[int], list[int]]
    contact: Contact

    @staticmethod
    def of(
        fragment: Fragment,
        graft: Graft,
        sources: Ints,
        labels: tuple[Ints, Ints],
        contact: Contact,
    ) -> "Change":
        """`labels` are those of the pieces that changed, and `sources` the graft's old vertices."""
        old, new, joints = fragment.front, replace(graft.front), (fragment.joints, graft.joints)
        ties, lines, cut, roots = [], [], [], []
        for front, own, changed in zip((old, new), joints, labels, strict=True):
            count, rim = len(front.points), np.ascontiguousarray(front.rim.vertices)
            roots.append(linked(count, front.cells))
            ties.append(_Ties.of(front.cells, roots[-1], own))
            lines.append(_Ties.of(rim, linked(count, rim), own))
            cut.append(np.unique(roots[-1][is_among(front.labels, changed)]))
        successors = np.unique(roots[0][sources[sources >= 0]] << 32 | roots[1][sources >= 0])
        return Change(
            graft._replace(front=replace(new, labels=roots[1])),
            (ties[0], ties[1]),
            (lines[0], lines[1]),
            fragment.vertices[ties[0].pieces],
            (cut[0], cut[1]),
            np.column_stack(np.divmod(successors, 1 << 32)),
            new.euler_characteristic - old.euler_characteristic,
            (footing(old)[1:], footing(new)[1:]),
            contact,
        )


class _Graph:
    """Its nodes are first what the kept `cells` connect, and then all the sites' pieces.

    The cells count within these `vertices`, which ascend.
    """

    def __init__(self, vertices: Ints, cells: Ints, sites: Sequence[tuple[_Ties, _Ties]]) -> None:
        self._ties = [ties for pair in sites for ties in pair]
        joints = np.searchsorted(vertices, np.concatenate([ties.rows[:, 0] for ties in self._ties]))
        self.roots = linked(len(vertices), cells)
        self.kept, kept = np.unique(self.roots[joints], return_inverse=True)
        self.members = vertices[self.kept]
        self._firsts = np.cumsum([len(self.kept), *(len(ties.pieces) for ties in self._ties)])
        own = [self.nodes(k, ties.rows[:, 1]) for k, ties in enumerate(self._ties)]
        self._edges = np.column_stack(
            np.divmod(np.unique(np.concatenate(own) << 32 | kept), 1 << 32)
        )
        self._sides = np.searchsorted(self._firsts, self._edges[:, 0], side="right") - 1

    def nodes(self, side: int, pieces: Ints | None = None) -> Ints:
        """`side` is twice the site's number, and one more for its new pieces. By default all."""
        own = self._ties[side].pieces
        return self._firsts[side] + np.searchsorted(own, own if pieces is None else pieces)

    def groups(self, done: int) -> Ints:
        """For each node its component, once so many sites have changed."""
        is_there = self._sides % 2 == (self._sides // 2 < done)
        return linked(int(self._firsts[-1]), self._edges.compress(is_there, axis=0))

    def gain(self, site: int) -> int:
        """In the number of components."""
        old, new = (self.groups(site + k)[self.nodes(2 * site + k)] for k in (0, 1))
        return len(np.unique(new)) - len(np.unique(old))


def changed(
    front: Front, changes: Sequence[Change], next_label: int, time: float
) -> tuple[Front, Ints, list[Event]]:
    """As `spliced`, with the right labels; and the events."""
    grafts, count = [change.graft for change in changes], len(front.points)
    result, used = spliced(front, grafts)
    kept = result.cells[: len(front.cells) - sum(len(graft.cells) for graft in grafts)]
    graph, loops = _Graph(used, kept, [c.ties for c in changes]), _loops_gained(front, changes)
    nodes = np.full(len(used), -1)
    nodes[graph.kept] = np.arange(len(graph.kept))
    own = [graph.nodes(2 * k + 1, graft.front.labels) for k, graft in enumerate(grafts)]
    nodes, added = nodes[graph.roots], np.searchsorted(used, count)
    nodes[added:] = np.concatenate(own)[used[added:] - count]

    def named(names: Ints) -> Front:
        return replace(result, labels=np.where(nodes < 0, result.labels, names[nodes]))

    @cache
    def sizes() -> Floats:
        """Of the component in which each node ends up, and 0 for one that is gone."""
        groups = graph.groups(len(changes)) + next_label
        last, found = named(groups), np.zeros(next_label + len(groups))
        found[last.identities] = np.abs(last.volumes)
        return found[groups]

    family, events = _Family(front, graph, changes, next_label, sizes), list[Event]()
    for k, change in enumerate(changes):
        told = _story(change, *family.follow(k), loops[k])
        place, gain = tuple(change.contact.place.tolist()), change.graft.energy_gain / len(told)
        events += [Event(kind, time, place, before, after, gain) for kind, before, after in told]
    return named(family.names), used, events


def _loops_gained(front: Front, changes: Sequence[Change]) -> list[int]:
    """By how many closed contact lines each cut leaves the front the richer."""
    meets_wall = [any(len(ties.pieces) for ties in change.lines) for change in changes]
    if front.dim == 2 or not any(meets_wall):
        return [0] * len(changes)
    vertices, lines = compacted(len(front.points), front.rim.vertices)
    is_kept = kept_cells(front, [change.graft for change in changes])[front.rim.cells]
    graph = _Graph(vertices, lines[is_kept], [change.lines for change in changes])
    return [graph.gain(k) if meets else 0 for k, meets in enumerate(meets_wall)]


class _Family:
    """Has the label of each node in `names`, and follows them through the cuts."""

    def __init__(
        self,
        front: Front,
        graph: _Graph,
        changes: Sequence[Change],
        next_label: int,
        sizes: Callable[[], Floats],
    ) -> None:
        self._front, self._graph, self._changes, self._sizes = front, graph, changes, sizes
        self._next_label, self._resized = next_label, dict[int, float]()
        self.names = np.zeros_like(graph.groups(0))
        self.names[: len(graph.kept)] = front.labels[graph.members]
        for k, change in enumerate(changes):
            self.names[graph.nodes(2 * k)] = front.labels[change.members]

    def follow(self, site: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The labels before and after this cut.

        From the largest down, each component takes the label of its largest parent that is free.
        Its other parents have merged into it, so their labels are spent too.
        """
        graph, change, names = self._graph, self._changes[site], self.names
        old, new = (graph.nodes(2 * site + k, change.cut[k]) for k in (0, 1))
        parents, successors = (graph.nodes(2 * site + k, change.successors[:, k]) for k in (0, 1))
        names[successors], parents, groups = names[parents], names[parents], graph.groups(site + 1)
        before, parts, after = np.unique(names[old]).tolist(), np.unique(groups[new]).tolist(), []

        def size(part: int) -> float:
            return float(self._sizes()[groups == part].max())

        free = _largest_first(before, self._size_of)
        for part in _largest_first(parts, size):
            kept = parents[groups[successors] == part]
            own = [label for label in free if len(kept) == 0 or label in kept]
            after.append(own[0] if own else self._next_label)
            free = [label for label in free if label not in own]
            names[groups == part], self._next_label = after[-1], self._next_label + (not own)
            if len(parts) > 1:
                self._resized[after[-1]] = size(part)
        return tuple(before), tuple(sorted(after))

    def _size_of(self, label: int) -> float:
        if label in self._resized:
            return self._resized[label]
        return abs(float(self._front.volumes[np.searchsorted(self._front.identities, label)]))


def _largest_first(items: list[int], size: Callable[[int], float]) -> list[int]:
    if len(items) == 1:
        return items
    sizes = np.array([size(item) for item in items])
    return [items[k] for k in np.argsort(-ranked(sizes / sizes.max()), kind="stable")]


def _story(
    change: Change, before: tuple[int, ...], after: tuple[int, ...], loops: int
) -> list[tuple[str, tuple[int, ...], tuple[int, ...]]]:
    """All that one cut did, as kinds of event with their labels: mergers, handles, then splits."""
    kept = tuple(label for label in before if label in after)
    handles = -(change.euler_gain + loops) // 2 + len(after) - len(before)
    is_surface = change.graft.front.dim == 3
    told = [("merge", before, kept)] * (kept != before)
    told += [("genus+" if handles > 0 else "genus-", kept, kept)] * abs(handles) * is_surface
    told += [("split", kept, after)] * (kept != after)
    if told or (was := [0, *change.ends[0]]) == (now := [loops, *change.ends[1]]):
        return told or [("remesh", before, after)]
    kind = "land" if (len(now), now) > (len(was), was) else "leave"
    return [(change.contact.kind or kind, before, after)]
