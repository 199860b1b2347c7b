"""Merging and pinch-off of curves.

Both are one operation: cut out the two arcs that face one another within a small disc, and join the
four ends the other way. Two curves become one, or one becomes two, and the orientation stays right.
"""

from collections.abc import Iterator

import numpy as np

from sekerka._geometry.components import join, walk, without
from sekerka._geometry.crossing import first_crossing
from sekerka._geometry.front import Front
from sekerka._surgery.contact import Contact, contacts
from sekerka._surgery.event import Event
from sekerka._surgery.pieces import (
    Energy,
    dots,
    encloses,
    lengths,
    polygon,
    ranked,
    unit,
)
from sekerka._surgery.volume import dilation, with_volume
from sekerka_forms.kernel import Floats

# Radii of the disc, in cells. The first three leave the new ends further apart than a contact, so
# that they do not join again. The others are for pieces that would fit into those discs.
RADII = (1.31, 1.97, 2.93, 0.83, 0.41, 0.19)
MOUTH = 1.19  # in cells: the disc grows until the gap is this wide at its rim


def reconnect(
    front: Front, velocity: Floats, cell_size: float, next_label: int, energy: Energy, time: float
) -> tuple[Front, list[Event]]:
    """Cut through every closing neck, the narrowest first."""
    events: list[Event] = []
    while True:  # each cut leaves fewer cells that have a velocity, so this ends
        cuts = (
            (contact, *cut)
            for contact in contacts(front, velocity, cell_size)
            for cut in _cuts(front, velocity, contact, cell_size, next_label)
        )
        if (found := next(cuts, None)) is None:
            return front, events
        contact, new, velocity = found
        before = np.unique(front.labels[front.cells[list(contact.cells)]]).tolist()
        if len(before) == 2:
            kind, after = "merge", np.intersect1d(before, new.identities).tolist()
        elif next_label in new.identities:
            kind, after = "split", [*before, next_label]
            next_label += 1
        else:
            kind, after = "remesh", before
        place, change = tuple(contact.place.tolist()), energy(new) - energy(front)
        events.append(Event(kind, time, place, tuple(before), tuple(after), change))
        front = new


def _cuts(
    front: Front, velocity: Floats, contact: Contact, cell_size: float, new_label: int
) -> Iterator[tuple[Front, Floats]]:
    """The valid fronts that come of cutting at the contact, best first, and their velocities."""
    place = contact.place
    starts = front.cells[list(contact.cells), 0]
    labels = front.labels[starts]
    rest = without(front, labels)
    rest_velocity = velocity[~np.isin(front.labels, labels)]
    old = front.volumes[front.component_of_vertex[starts]]
    # Each path leaves one facing cell and ends on one. A row is a point and its velocity.
    rows = np.column_stack([front.points, velocity])
    order = walk(front, starts[0])
    if is_merger := labels[0] != labels[1]:
        orders = [order, walk(front, starts[1])]
        paths = [rows[np.concatenate([o, o[:2]])] for o in orders]
    else:
        middle = int(np.flatnonzero(order == starts[1])[0])
        paths = [rows[order[: middle + 2]], rows[np.concatenate([order[middle:], order[:2]])]]
    for kept in _trimmed(paths, place, cell_size, may_swallow=not is_merger):
        if is_merger:
            first, second = kept
            loops = [np.concatenate([first, _cap(first, second), second, _cap(second, first)])]
            names = labels[np.lexsort((labels, -ranked(np.abs(old) / np.abs(old).max())))]
        else:
            loops = [np.concatenate([path, _cap(path, path)]) for path in kept]
            sizes = np.abs([polygon(loop[:, :2], 0).volume for loop in loops])
            if np.argmax(ranked(sizes / sizes.max())) == 1:
                loops.reverse()
            names = np.array([labels[0], new_label])
        curves = join([polygon(loop[:, :2], names[k]) for k, loop in enumerate(loops)])
        ends = np.concatenate([path[[0, -1], :2] for path in kept])
        if curves.volumes[0] * old[np.argmax(np.abs(old))] <= 0 or _buries(rest, ends, place):
            continue
        offsets = (curves.points - place) / (8 * cell_size)
        nearness = 1 / (1 + dots(offsets, offsets))
        for shift in (nearness[:, None] * curves.vertex_normals, dilation(curves)):
            moved = with_volume(curves, shift, old.sum() if is_merger else old[0])
            if moved is not None and first_crossing(new := join([rest, moved])) is None:
                yield new, np.concatenate([rest_velocity, *(loop[:, 2] for loop in loops)])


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
            leaving, arriving = (np.array([path[k, :2] for path in kept]) for k in (0, -1))
            mouth = lengths(leaving[:, None] - arriving).min(axis=1).min()
            ranks.append((0, radius) if mouth > MOUTH * cell_size else (1, -radius))
            options.append(kept)
        elif kept and may_swallow and _is_within(paths[trimmed[1] is None], place, radius):
            ranks.append((2, abs(radius - RADII[0] * cell_size)))
            options.append(kept)
    return [options[k] for k in sorted(range(len(options)), key=ranks.__getitem__)]


def _is_within(path: Floats, place: Floats, radius: float) -> bool:
    return bool((lengths(path[1:-1, :2] - place) < 1.3 * radius).all())


def _trim(path: Floats, place: Floats, radius: float) -> Floats | None:
    """From where the path leaves the disc to where it returns. Its end cells pass the centre."""
    for _ in range(2):
        offsets = path[:, :2] - place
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
        rim = np.array([[*(place + start + fraction * edge), np.nan]])
        leaves_stub = (1 - fraction) * np.sqrt(squared) < 0.23 * radius
        path = np.concatenate([rim[: 0 if leaves_stub else 1], path[first:]])[::-1]
        if leaves_stub:
            path[-1, 2] = np.nan
    return path if len(path) >= 3 else None


def _cap(arriving: Floats, leaving: Floats) -> Floats:
    """Two points that round off the join from the end of one path to the start of another."""
    end, start = arriving[-1, :2], leaving[0, :2]
    chord = start - end
    normal = np.array([-chord[1], chord[0]])
    onward = (unit(end - arriving[-2, :2]) + unit(start - leaving[1, :2])) / 2
    bulge = 0.27 * (unit(normal) @ onward) * normal  # none where the two ends are in line
    return np.array([[*(end + fraction * chord + bulge), np.nan] for fraction in (0.27, 0.73)])


def _buries(rest: Front, ends: Floats, place: Floats) -> bool:
    """Whether another curve lies between the four ends, where the phase changes."""
    offsets = ends - place
    outline = polygon(ends[np.argsort(np.arctan2(offsets[:, 1], offsets[:, 0]))], 0)
    nearby = rest.points[lengths(rest.points - place) < lengths(offsets).max()]
    return any(encloses(outline, point) for point in nearby)
