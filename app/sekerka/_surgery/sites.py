"""Lifting many fragments out of a front at once, and putting new ones in their places."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.cells import corners, touching
from sekerka._geometry.components import numbered
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.parts import points_near
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import Torus, near
from sekerka._geometry.tree import as_boxes
from sekerka._surgery.fragment import border_of
from sekerka._surgery.pieces import Mask
from sekerka_forms.kernel import Floats, Ints, kernel


class Graft(NamedTuple):
    """`front` is to replace a fragment's `cells`. `joints` has the vertex of the whole for each of
    its own on the border, and otherwise −1. Its `sources` are vertices of the whole."""

    cells: Ints
    front: Front
    joints: Ints
    energy_gain: float = 0.0


@dataclass(frozen=True, eq=False)
class Fragment:
    """A part, `front`, that has these `cells` and `vertices` of the whole.

    It is `traced`. An edit must leave the vertices of the border, and the edges between them.
    """

    front: Front
    cells: Ints
    vertices: Ints

    @cached_property
    def border(self) -> Mask:
        return border_of(self.front)

    @property
    def joints(self) -> Ints:
        """As those of a graft."""
        return np.where(self.border, self.vertices, -1)

    def joints_in(self, new: Front) -> Ints:
        return np.where(new.vertex_map < 0, -1, self.joints[new.vertex_map])

    def graft(self, new: Front) -> Graft | None:
        """`new` in its place, or None if the border has changed."""
        joints, sources = self.joints_in(new), new.vertex_map
        held = np.flatnonzero(joints >= 0)
        has_moved = (new.points[held] != self.front.points[sources[held]]).any()
        if has_moved or len(held) != np.count_nonzero(self.border):
            return None
        sources = np.where(sources < 0, -1, self.vertices[sources])
        return Graft(self.cells, replace(new, sources=sources), joints)


class Site(NamedTuple):
    """Some `cells` of a front, ascending. The sites of one `spliced` have none in common.

    In a periodic box, one with a `centre` is lifted as a plain front, of the images round that.
    """

    whole: Front
    cells: Ints
    centre: Floats | None = None

    def round(self, centre: Floats) -> "Site":
        """In a periodic box, it lacks the cells that are half a period from there."""
        if (torus := self.whole.torus) is None:
            return self
        corners = torus.near(self.whole.points[self.whole.cells[self.cells]], centre)
        is_whole = ~torus.jumps(corners - corners[:, :1]).any(axis=(1, 2))
        return Site(self.whole, self.cells[is_whole], centre)

    def lifted(self, *, keep_labels: bool = False) -> Fragment:
        """By default with its pieces labelled from 0."""
        whole = self.whole
        vertices, local = np.unique(whole.cells[self.cells], return_inverse=True)
        points, cells = whole.points[vertices], local.reshape(len(self.cells), -1)
        torus = whole.torus
        if self.centre is not None:
            points, torus = near(torus, points, self.centre), None
        if keep_labels:
            front = Front(points, cells, whole.labels[vertices], whole.box)
        else:
            front = numbered(points, cells, whole.box)
        if torus is not None and len(torus.straddles(points, cells)):
            front = replace(front, torus=torus)
        return Fragment(front.traced(), self.cells, vertices)


def site_at(front: Front, vertices: Ints) -> Site:
    """The cells that have any of these vertices."""
    is_chosen = np.zeros(len(front.points), dtype=bool)
    is_chosen[vertices] = True
    return Site(front, np.flatnonzero(touching(front.cells, is_chosen)))


def normals_at(front: Front, vertices: Ints) -> Floats:
    """`vertex_normals` at a few."""
    fragment = site_at(front, vertices).lifted(keep_labels=True)
    return fragment.front.vertex_normals[np.searchsorted(fragment.vertices, vertices)]


def sites_by_number(front: Front, cells: Ints, numbers: Ints, count: int) -> list[Site]:
    """Each of these cells goes to the site with its number."""
    order = np.argsort(numbers, kind="stable")
    ends = np.searchsorted(numbers[order], np.arange(1, count))
    return [Site(front, own) for own in np.split(cells[order], ends)]


def nearest_centres(
    centres: Floats, points: Floats, radius: float, torus: Torus | None = None
) -> Ints:
    """For each point, which of the centres is nearest, or −1 if none is within the radius."""
    found = np.full(len(points), -1)
    if len(centres) == 0 or len(points) == 0:
        return found
    if torus is not None:
        images = (torus.wrapped(centres)[:, None] + torus.images).reshape(-1, points.shape[1])
        return nearest_centres(images, torus.wrapped(points), radius) // len(torus.images)
    dots = Surface(centres, np.repeat(np.arange(len(centres))[:, None], points.shape[1], axis=1))
    rows = points_near(points, as_boxes(centres - radius, centres + radius))
    found[rows] = distances(dots, points.take(rows, axis=0), radius)[1]
    return found


def sites_around(front: Front, centres: Floats, radius: float) -> list[Site]:
    """The cells with a vertex in each ball. The gaps between the balls must exceed any edge."""
    owners = nearest_centres(centres, front.points, radius, front.torus)
    cells = np.flatnonzero(touching(front.cells, owners >= 0))
    numbers = owners[front.cells.take(cells, axis=0).T.copy()].max(axis=0)
    sites = sites_by_number(front, cells, numbers, len(centres))
    return [site.round(centre) for site, centre in zip(sites, centres, strict=True)]


def kept_cells(front: Front, grafts: Sequence[Graft]) -> Mask:
    is_kept = np.ones(len(front.cells), dtype=bool)
    is_kept[np.concatenate([graft.cells for graft in grafts])] = False
    return is_kept


def spliced(front: Front, grafts: Sequence[Graft]) -> tuple[Front, Ints]:
    """With the labels of the grafts, and where each vertex is among the front's and then theirs."""
    parts, count = [graft.front for graft in grafts], len(front.points)
    added = []
    for _, part, joints, _ in grafts:
        added.append(np.where(joints < 0, count + np.arange(len(joints)), joints)[part.cells])
        count += len(joints)
    used, cells = _spliced(count, front.cells, kept_cells(front, grafts), np.concatenate(added))
    split = np.searchsorted(used, len(front.points))

    def gathered(old: NDArray[Any], new: list[NDArray[Any]]) -> NDArray[Any]:
        rows = np.empty((len(used), *old.shape[1:]), dtype=old.dtype)
        old.take(used[:split], axis=0, out=rows[:split], mode="clip")
        rows[split:] = np.concatenate(new)[used[split:] - len(old)]
        return rows

    points = gathered(front.points, [part.points for part in parts])
    labels = gathered(front.labels, [part.labels for part in parts])
    sources = front.sources
    if sources is not None:
        sources = gathered(sources, [part.traced_back(front).vertex_map for part in parts])
    return front.like(points, cells, labels, sources).joined_up(), used


@kernel
def _spliced(count: int, old: Ints, is_kept: Mask, added: Ints) -> tuple[Ints, Ints]:
    """As `compacted`, for the kept cells and then the added ones."""
    numbers, used, found = np.zeros(count, dtype=np.int32), np.empty(count, dtype=np.int64), 0
    for j in range(len(old)):
        if is_kept[j]:
            a, b, c = corners(old, j)
            numbers[a] = numbers[b] = numbers[c] = 1
    for vertex in added.ravel():
        numbers[vertex] = 1
    for k in range(count):
        used[found], is_used, numbers[k] = k, numbers[k], found
        found += is_used
    cells, row = np.empty((np.count_nonzero(is_kept) + len(added), old.shape[1]), np.int64), 0
    for j in range(len(old) + len(added)):
        if j >= len(old) or is_kept[j]:
            a, b, c = corners(old, j) if j < len(old) else corners(added, j - len(old))
            cells[row, 0], cells[row, 1], cells[row, -1] = numbers[a], numbers[b], numbers[c]
            row += 1
    return used[:found], cells
