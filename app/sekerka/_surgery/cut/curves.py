"""Merging and pinch-off of curves.

Both are one operation: cut out the two arcs that face one another within a small disc, and join the
four ends the other way. Two curves become one, or one becomes two, and the orientation stays right.
An end that has no partner, as when a curve lands, goes straight to the wall.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sekerka._geometry.components import join, walk
from sekerka._geometry.front import Front
from sekerka._geometry.points import lengths, unit
from sekerka._geometry.rim import heights
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.contact import Contact
from sekerka._surgery.pieces import polygon
from sekerka_forms.kernel import Floats, Ints

# Radii of the disc, in cells. The first three leave the new ends further apart than a contact, so
# that they do not join again. The others are for pieces that would fit into those discs.
RADII = (1.31, 1.97, 2.93, 0.83, 0.41, 0.19)
MOUTH = 1.19  # in cells: the disc grows until the gap is this wide at its rim
APART = 0.9 * NUDGE  # in cells: and until the two new joins are further apart than a contact
CLEARANCE = 0.53  # in cells: a new join keeps further from the wall than a contact


class _Path(NamedTuple):
    """It `leaves` one cell of the contact and `arrives` at one, by number. None is an end."""

    points: Floats
    sources: Ints
    leaves: int | None = None
    arrives: int | None = None


def _made(points: Floats) -> _Path:
    return _Path(points, np.full(len(points), -1))


def cut_curves(front: Front, contact: Contact, cell_size: float) -> Iterator[tuple[Ints, Front]]:
    """Ways to cut, the best first: the labels of the curves that go, and the new curves."""
    starts = front.cells[list(dict.fromkeys(contact.cells)), 0]
    labels = np.unique(front.labels[starts])
    for kept in _trimmed(_paths(front, starts), contact, cell_size):
        lines = _linked(kept, contact, front.box, cell_size)
        curves = [
            polygon(line.points, k, front.box, has_ends).with_sources(line.sources)
            for k, (line, has_ends) in enumerate(lines)
        ]
        yield labels, join(curves).traced_back(front)


def _paths(front: Front, starts: Ints) -> list[_Path]:
    """The curves in pieces, which overlap in the cells that begin at the vertices `starts`."""
    paths, heads = [], np.setdiff1d(front.cells[:, 0], front.cells[:, 1])
    for label in dict.fromkeys(front.labels[starts].tolist()):
        own = np.flatnonzero(front.labels[starts] == label).tolist()
        head = heads[front.labels[heads] == label]
        order = walk(front, head[0] if len(head) else starts[own[0]])
        marks: list[tuple[int, int | None]] = [
            *sorted((int(np.argmax(order == starts[k])), k) for k in own)
        ]
        if len(head):
            marks = [(0, None), *marks, (len(order) - 2, None)]
        else:
            marks, order = [*marks, (len(order), own[0])], np.concatenate([order, order[:2]])
        for (i, a), (j, b) in pairwise(marks):
            paths.append(_Path(front.points[order[i : j + 2]], order[i : j + 2], a, b))
    return paths


def _trimmed(paths: list[_Path], contact: Contact, cell_size: float) -> list[list[_Path]]:
    """The paths without their ends in the disc, for each radius that will do, best first.

    A stub that ends on the wall within the disc is left out, and as a last resort a lobe is.
    """
    options, ranks, place = [], [], contact.place
    for radius in np.array(RADII) * cell_size:
        trimmed = [_trim(path, place, radius) for path in paths]
        kept = [path for path in trimmed if path is not None]
        lost = [path for path, new in zip(paths, trimmed, strict=True) if new is None]
        if not kept or not all(_may_go(path, place, radius) for path in lost):
            continue
        leaving = [path.points[0] for path in kept if path.leaves is not None]
        arriving = [path.points[-1] for path in kept if path.arrives is not None]
        mouth = min((lengths(a - b) for a in leaving for b in arriving), default=np.inf)
        is_open = mouth > MOUTH * cell_size and _between_caps(kept) > APART * cell_size
        if any(None not in (path.leaves, path.arrives) for path in lost):
            ranks.append((2, abs(radius - RADII[0] * cell_size)))
        elif is_open and (radius > cell_size or not contact.kind):
            ranks.append((0, radius))
        else:
            ranks.append((1, -radius))
        options.append(kept)
    return [options[k] for k in sorted(range(len(options)), key=ranks.__getitem__)]


def _between_caps(paths: list[_Path]) -> float:
    """At a short neck with steep sides, the new joins run close to one another."""
    pairs = [(a, b) for a in paths for b in paths if {a.arrives, b.leaves} == {0, 1}]
    middles = [_cap(a.points, b.points).mean(axis=0) for a, b in pairs]
    return float(lengths(middles[0] - middles[1])) if len(middles) == 2 else np.inf


def _may_go(path: _Path, place: Floats, radius: float) -> bool:
    """Whether it lies within the disc, and is not a whole closed curve."""
    own = path.points[path.leaves is not None : len(path.points) - (path.arrives is not None)]
    return path.leaves != path.arrives and bool((lengths(own - place) < 1.3 * radius).all())


def _trim(path: _Path, place: Floats, radius: float) -> _Path | None:
    """From where the path leaves the disc to where it returns. Its end cells pass the centre."""
    points, sources = path[:2]
    is_cut = [path.leaves is not None, path.arrives is not None]
    for here, there in (is_cut, is_cut[::-1]):
        if here:
            offsets = points - place
            outside = np.flatnonzero(lengths(offsets[1 : len(points) - there]) > radius)
            if len(outside) == 0:
                return None
            first = outside[0] + 1
            start, edge = offsets[first - 1], offsets[first] - offsets[first - 1]
            along, squared = start @ edge, edge @ edge
            discriminant = along**2 - squared * (start @ start - radius**2)
            if discriminant <= 0:
                return None
            fraction = (np.sqrt(discriminant) - along) / squared
            if not 0 <= fraction <= 1:
                return None
            rim = np.array([place + start + fraction * edge])
            leaves_stub = (1 - fraction) * np.sqrt(squared) < 0.23 * radius
            points = np.concatenate([rim[: 0 if leaves_stub else 1], points[first:]])
            sources = np.append(np.full(0 if leaves_stub else 1, -1), sources[first:])
        points, sources = points[::-1], sources[::-1]
    return path._replace(points=points, sources=sources) if len(points) > sum(is_cut) else None


def _linked(
    paths: list[_Path], contact: Contact, box: Floats | None, cell_size: float
) -> Iterator[tuple[_Path, bool]]:
    """The new curves, and whether each has ends.

    A path that arrives at one cell goes on with that which leaves the other.
    """
    by_cell = {1 - path.leaves: k for k, path in enumerate(paths) if path.leaves is not None}
    if contact.kind == "land":
        by_cell = {}
    onward = {k: by_cell[path.arrives] for k, path in enumerate(paths) if path.arrives in by_cell}
    left = sorted(range(len(paths)), key=lambda k: k in onward.values())  # open curves first
    while left:
        k, path = left[0], paths[left[0]]
        has_ends = k not in onward.values()
        is_loose = has_ends and path.leaves is not None
        parts = [_foot(path.points[0], contact, box)] if is_loose else []
        while k in left:
            left.remove(k)
            parts.append(paths[k])
            if k in onward:
                cap = _cap(paths[k].points, paths[onward[k]].points)
                parts.append(_made(cap if box is None else _off_wall(cap, box, cell_size)))
                k = onward[k]
            elif paths[k].arrives is not None:
                parts.append(_foot(paths[k].points[-1], contact, box))
        points, sources, *_ = zip(*parts, strict=True)
        yield _Path(np.concatenate(points), np.concatenate(sources)), has_ends


def _foot(point: Floats, contact: Contact, box: Floats | None) -> _Path:
    assert box is not None
    nearest = int(np.argmin(heights(box, contact.place[None])))
    axis, end = divmod(nearest if contact.wall is None else contact.wall, 2)
    return _made(np.where(np.arange(2) == axis, box[end], point)[None])


def _off_wall(points: Floats, box: Floats, cell_size: float) -> Floats:
    return np.clip(points, box[0] + CLEARANCE * cell_size, box[1] - CLEARANCE * cell_size)


def _cap(arriving: Floats, leaving: Floats) -> Floats:
    """Two points that round off the join from the end of one path to the start of another."""
    end, start = arriving[-1], leaving[0]
    chord = start - end
    normal = np.array([-chord[1], chord[0]])
    onward = (unit(end - arriving[-2]) + unit(start - leaving[1])) / 2
    bulge = 0.27 * (unit(normal) @ onward) * normal  # none where the two ends are in line
    return np.array([end + fraction * chord + bulge for fraction in (0.27, 0.73)])
