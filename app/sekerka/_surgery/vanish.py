"""Removing components that have become too small, and handing their volume to the others."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.components import extract, only, without
from sekerka._geometry.distance import distances_of_few
from sekerka._geometry.front import Front
from sekerka._geometry.parts import cells_in_boxes
from sekerka._geometry.points import bounds_of, dots
from sekerka._geometry.rays import component_probes, is_inside
from sekerka._geometry.torus import apart, near
from sekerka._geometry.tree import as_boxes
from sekerka._geometry.wall import first_outside
from sekerka._surgery.event import Event
from sekerka._surgery.pieces import crosses, ranked
from sekerka._surgery.rules import Rules
from sekerka._surgery.sites import Site
from sekerka._surgery.volume import (
    dilation,
    is_gentle,
    swept_volume,
    swollen,
    volume_rates,
    with_volume,
)
from sekerka_forms.kernel import Floats, Ints

SMALLEST_RADIUS = 0.97  # in cells; not 1, which a circle given in round numbers might hit
AT_REST = 1e-6  # a slower normal velocity is the solver's noise
_WETTING_SPECK = 0.1  # of its area: handing on the volume of a speck on the wall may cost so much


def too_small(front: Front, cell_size: float) -> NDArray[np.bool_]:
    return front.radii < SMALLEST_RADIUS * cell_size


def vanishing(front: Front, velocity: Floats, smallest: float) -> Ints:
    """The labels of those that shrink and are below this radius, and of all that they enclose.

    The largest stays if no other would, since their volume must go somewhere.
    """
    if not (is_small := front.radii < smallest).any():
        return front.identities[is_small]
    small = only(front.traced(), front.identities[is_small])
    rates = np.sign(front.volumes[is_small]) * small.means(velocity[small.vertex_map])
    going = small.identities[rates < -AT_REST]
    going = np.union1d(going, enclosed(front, going))
    if len(going) < len(front.identities):
        return going
    sizes = (-1 if front.fills_box else 1) * front.volumes
    return np.delete(going, np.argmax(ranked(sizes / sizes.max())))


def _cells_in_boxes(front: Front, lows: Floats, highs: Floats) -> list[Ints]:
    starts, found = cells_in_boxes(front, as_boxes(lows, highs))
    return np.split(found, starts[1:-1])


def enclosed(front: Front, labels: Ints) -> Ints:
    """The labels of the components that lie within these."""
    if len(labels) == 0:
        return labels
    inside, probes = [], component_probes(front)
    for piece in extract(front, labels):
        is_near = front.identities != piece.labels[0]
        if not piece.is_open:
            lower, upper = bounds_of(piece.points)
            images = near(front.torus, probes, (lower + upper) / 2)
            is_near &= ((lower < images) & (images < upper)).all(axis=1)
        if is_near.any():
            is_within = is_inside(piece, probes[is_near]) != piece.fills_box
            inside += front.identities[is_near][is_within].tolist()
    return np.array(inside, dtype=np.int64)


def remove(front: Front, labels: Ints, rules: Rules, time: float) -> tuple[Front, list[Event]]:
    """The front without these components, with the same volume and no more energy.

    It stays as it is if the others have no room for the volume, or could only take it at a cost.
    """
    if len(labels) == 0:
        return front, []
    pieces, others = extract(front, labels), without(front, labels)
    rest, energy, domain = others.traced(), rules.energy, rules.domain
    places = np.concatenate([piece.centroids for piece in pieces])
    volumes = np.array([piece.volumes[0] for piece in pieces])
    released = np.array([energy(piece) for piece in pieces])
    # In a corner that it wets, a speck may have less than no energy. Yet no step can carry it on.
    least = [_WETTING_SPECK * piece.area if piece.is_open else -np.inf for piece in pieces]
    rest_energy, budget = energy(rest), np.maximum(released, least).sum()
    for receivers in _handovers(rest, places, volumes, rules.cell_size):
        cost = energy(receivers) - rest_energy
        if domain is not None and first_outside(domain, receivers) is not None:
            continue
        if cost <= budget and not crosses(receivers, rest):
            changes = cost * np.abs(volumes) / np.abs(volumes).sum() - released
            return receivers.traced_back(others), [
                Event("vanish", time, tuple(place.tolist()), (int(label),), (), float(change))
                for label, place, change in zip(labels, places, changes, strict=True)
            ]
    return front, []


def _handovers(rest: Front, places: Floats, volumes: Floats, cell_size: float) -> Iterator[Front]:
    """Ways to add the volumes to the rest, from the most local to the most robust."""
    # The reach is wide against the volume's own size, so that no receiver grows a bump.
    reaches = 2.5 * distances_of_few(rest, places, 4 * cell_size)[0] + 6 * cell_size
    reaches += 4 * np.abs(volumes) ** (1 / rest.dim)
    nearby = _cells_in_boxes(rest, places - reaches[:, None], places + reaches[:, None])
    fragment = Site(rest, np.unique(np.concatenate(nearby))).lifted(keep_labels=True)
    part, border = fragment.front, fragment.border
    rates = volume_rates(part, part.vertex_normals)
    heights, spread = np.zeros((2, len(part.points)))
    for place, volume, reach, cells in zip(places, volumes, reaches, nearby, strict=True):
        vertices = np.searchsorted(fragment.vertices, np.unique(rest.cells[cells]))
        offsets = apart(rest.torus, part.points[vertices] - place) / reach
        weights = np.maximum(1 - dots(offsets, offsets), 0) ** 3
        weights *= volume / (weights @ rates[vertices])
        heights[vertices] += weights
        spread[vertices] += np.abs(weights)
    shifted = part.moved_to(part.points + heights[:, None] * part.vertex_normals)
    if is_gentle(part, shifted, border):
        owed = volumes.sum() - swept_volume(part, shifted)
        moved = swollen(shifted, spread[:, None] * part.vertex_normals, owed)
        if moved is not None and is_gentle(shifted, moved, border):
            points = rest.points.copy()
            points[fragment.vertices] = moved.points
            yield rest.moved_to(points)
    target, owner = rest.volume + volumes.sum(), rest.component_of_vertex
    shares = np.bincount(owner[fragment.vertices], spread * rates, len(rest.identities))
    shares = shares / np.bincount(owner, volume_rates(rest, rest.vertex_normals))
    for speeds in (shares, rest.radii**2, rest.radii**2 * (rest.volumes * volumes.sum() > 0)):
        receivers = with_volume(rest, speeds[owner, None] * dilation(rest), target)
        if receivers is not None:
            yield receivers
