"""Merging and pinch-off of curves.

Both are one operation: cut out the two arcs that face one another within a small disc, and join the
four ends the other way. Two curves become one, or one becomes two, and the orientation stays right.
"""

from collections.abc import Iterator

import numpy as np

from sekerka._geometry.components import join, walk
from sekerka._geometry.front import Front
from sekerka._geometry.points import unit
from sekerka._surgery.contact import Contact
from sekerka._surgery.pieces import lengths, polygon
from sekerka_forms.kernel import Floats, Ints

# Radii of the disc, in cells. The first three leave the new ends further apart than a contact, so
# that they do not join again. The others are for pieces that would fit into those discs.
RADII = (1.31, 1.97, 2.93, 0.83, 0.41, 0.19)
MOUTH = 1.19  # in cells: the disc grows until the gap is this wide at its rim


def cut_curves(front: Front, contact: Contact, cell_size: float) -> Iterator[tuple[Ints, Front]]:
    """Ways to cut, the best first: the labels of the curves that go, and the new curves."""
    starts = front.cells[list(contact.cells), 0]
    labels = np.unique(front.labels[starts])
    # Each path leaves one facing cell and ends on one.
    points, order = front.points, walk(front, starts[0])
    if is_merger := len(labels) == 2:
        paths = [points[np.concatenate([o, o[:2]])] for o in (order, walk(front, starts[1]))]
    else:
        middle = int(np.flatnonzero(order == starts[1])[0])
        paths = [points[order[: middle + 2]], points[np.concatenate([order[middle:], order[:2]])]]
    for kept in _trimmed(paths, contact.place, cell_size, may_swallow=not is_merger):
        if is_merger:
            first, second = kept
            loops = [np.concatenate([first, _cap(first, second), second, _cap(second, first)])]
        else:
            loops = [np.concatenate([path, _cap(path, path)]) for path in kept]
        yield labels, join([polygon(loop, k) for k, loop in enumerate(loops)])


def _trimmed(
    paths: list[Floats], place: Floats, cell_size: float, *, may_swallow: bool
) -> list[list[Floats]]:
    """The paths without their ends in the disc, for each radius that will do, best first.

    As a last resort, a lobe that lies wholly within the disc is left out.
    """
    options, ranks = [], []
    for radius in np.array(RADII) * cell_size:
        trimmed = [_trim(path, place, radius) for path in paths]
        kept = [path for path in trimmed if path is not None]
        if len(kept) == 2:
            leaving, arriving = (np.array([path[k] for path in kept]) for k in (0, -1))
            mouth = lengths(leaving[:, None] - arriving).min(axis=1).min()
            ranks.append((0, radius) if mouth > MOUTH * cell_size else (1, -radius))
            options.append(kept)
        elif kept and may_swallow and _is_within(paths[trimmed[1] is None], place, radius):
            ranks.append((2, abs(radius - RADII[0] * cell_size)))
            options.append(kept)
    return [options[k] for k in sorted(range(len(options)), key=ranks.__getitem__)]


def _is_within(path: Floats, place: Floats, radius: float) -> bool:
    return bool((lengths(path[1:-1] - place) < 1.3 * radius).all())


def _trim(path: Floats, place: Floats, radius: float) -> Floats | None:
    """From where the path leaves the disc to where it returns. Its end cells pass the centre."""
    for _ in range(2):
        offsets = path - place
        outside = np.flatnonzero(lengths(offsets[1:-1]) > radius)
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
        path = np.concatenate([rim[: 0 if leaves_stub else 1], path[first:]])[::-1]
    return path if len(path) >= 3 else None


def _cap(arriving: Floats, leaving: Floats) -> Floats:
    """Two points that round off the join from the end of one path to the start of another."""
    end, start = arriving[-1], leaving[0]
    chord = start - end
    normal = np.array([-chord[1], chord[0]])
    onward = (unit(end - arriving[-2]) + unit(start - leaving[1])) / 2
    bulge = 0.27 * (unit(normal) @ onward) * normal  # none where the two ends are in line
    return np.array([end + fraction * chord + bulge for fraction in (0.27, 0.73)])
