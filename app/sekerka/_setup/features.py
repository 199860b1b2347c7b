"""The small lengths of an interface, which the bulk mesh should resolve."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry.distance import distances
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.torus import apart
from sekerka._geometry.wall import wall_distances, wall_gaps
from sekerka_forms.kernel import Floats

# Two cells face each other, rather than meet in a corner, if their normals' product is below this.
FACING = -0.8
MOST_PROBES = 20_000
THIN_SHEET = "a thin part of some extent"


class Feature(NamedTuple):
    kind: str
    width: float
    place: Floats


def narrow_features(
    domain: Domain, front: Front, width: float, share: float, landed: float = 0.0
) -> list[Feature]:
    """The narrowest feature of each kind that is below `width`.

    Thin parts count only if they make up `share` of the area: every sharp tip is thin somewhere.
    That much of the area is no thicker than the one called `THIN_SHEET`.
    A gap below `landed` to the mirror image in a side that may be met does not count.
    """
    found = []
    smallest = int(np.argmin(front.radii))
    if 2 * front.radii[smallest] < width:
        found.append(Feature("a component", 2 * front.radii[smallest], front.centroids[smallest]))
    chosen = np.arange(0, len(front.cells), 1 + len(front.cells) // MOST_PROBES)
    normals = front.area_normals / front.measures[:, None]
    centres = front.corners(chosen).mean(axis=1)
    for kind, side in (("a thin part", -1), ("a gap", 1)):
        widths = np.full(len(chosen), np.inf)
        owner = front.component_of_cell[chosen]
        across_two = np.zeros(len(chosen), dtype=bool)
        # From just past the middle of a narrow place, the nearest cell is on its other side.
        for depth in (width / 2, width / 8):
            nearest = distances(front, centres + side * depth * normals[chosen], 0.999 * depth)[1]
            facing = (nearest >= 0) & (np.sum(normals[nearest] * normals[chosen], axis=1) < FACING)
            heights = np.sum(
                apart(front.torus, centres - front.points[front.cells[nearest, 0]])
                * normals[nearest],
                1,
            )
            facing &= (side * heights > 0) & (side * heights < np.minimum(widths, width))
            widths[facing] = side * heights[facing]
            across_two |= facing & (front.component_of_cell[nearest] != owner)
        is_narrow = np.isfinite(widths) & (across_two | (2 * front.radii[owner] >= width))
        areas = front.measures[chosen]
        if areas[is_narrow].sum() < share * areas.sum():
            is_narrow &= across_two
        elif side < 0:
            order = np.flatnonzero(is_narrow)[np.argsort(widths[is_narrow])]
            typical = order[np.argmax(areas[order].cumsum() >= share * areas.sum())]
            found.append(Feature(THIN_SHEET, widths[typical], centres[typical]))
        if is_narrow.any():
            narrowest = np.flatnonzero(is_narrow)[np.argmin(widths[is_narrow])]
            found.append(Feature(kind, widths[narrowest], centres[narrowest]))
    kind, room = "a gap to the wall", wall_distances(domain, front.points, width)
    if front.box is not None:  # the wedge beside a contact line is no gap
        vertices, sides, gaps = wall_gaps(front, width)
        gaps[(2 * gaps < landed) & ~np.isin(sides, domain.held)] = np.inf
        kind, room = "a gap to the mirror image in the wall", np.full(len(room), np.inf)
        np.minimum.at(room, vertices, 2 * gaps)
    if room.min() < width:
        found.append(Feature(kind, room.min(), front.points[np.argmin(room)]))
    return found
