"""Find points in a distributed bulk mesh."""

import numpy as np

from sekerka._bulk.nearby import PADDING
from sekerka._bulk.patch import Patch
from sekerka._errors import StepFailure
from sekerka._geometry.tree import bounding_boxes, overlaps
from sekerka._parallel import Comm, large, total
from sekerka_forms.kernel import Floats, Ints, kernel
from sekerka_forms.simplex import facet_plane, height
from sekerka_forms.triples import corner

_INSIDE = -1e-9  # the least barycentric coordinate of a point in a cell


def locate(patch: Patch, points: Floats) -> tuple[Ints, Floats]:
    """For each point, the cell that holds it most deeply, or −1, and its hat functions there."""
    boxes = bounding_boxes(points, np.arange(len(points))[:, None], PADDING)
    tree, firsts, members = patch.bundles
    return _locate(points, patch.points, patch.cells, firsts, members, *overlaps(tree, boxes))


def interpolated(comm: Comm, patch: Patch, rows: Floats, points: Floats) -> Floats:
    """At this rank's `points`, the functions whose values on each rank's `patch` are its `rows`.

    A point is sent to the ranks whose parts of the mesh may hold it. Collective.
    """
    own = patch.points.min(axis=0, initial=np.inf), patch.points.max(axis=0, initial=-np.inf)
    asked = [
        np.flatnonzero(((points >= low - PADDING) & (points <= high + PADDING)).all(axis=1))
        for low, high in comm.allgather(own)
    ]

    def answer(places: Floats) -> tuple[Ints, Floats]:
        if len(places) == 0:
            return np.empty(0, dtype=np.int64), rows[:, :0]
        homes, hats = locate(patch, places)
        found = np.flatnonzero(homes >= 0)
        return found, np.einsum("rki,ki->rk", rows[:, patch.cells[homes[found]]], hats[found])

    questions = large(comm).alltoall([points[which] for which in asked])
    values = np.full((len(rows), len(points)), np.nan)
    for which, (found, part) in zip(
        asked, large(comm).alltoall(list(map(answer, questions))), strict=True
    ):
        values[:, which[found]] = part
    if total(comm, np.isnan(values).sum()):
        raise StepFailure("the new bulk mesh reaches beyond the old one")
    return values


@kernel
def _locate(
    x: Floats, points: Floats, cells: Ints, firsts: Ints, members: Ints, starts: Ints, found: Ints
) -> tuple[Ints, Floats]:
    corners = cells.shape[1]
    homes, hats = np.full(len(x), -1), np.zeros((len(x), corners))
    trial = np.empty(corners)
    for k in range(len(x)):
        best = _INSIDE
        for bundle in found[starts[k] : starts[k + 1]]:
            for c in members[firsts[bundle] : firsts[bundle + 1]]:
                depth = np.inf
                for i in range(corners):
                    origin, normal = facet_plane(points, cells, c, i)
                    top = height(corner(points, cells[c, i]), origin, normal)
                    trial[i] = height(corner(x, k), origin, normal) / top
                    depth = min(depth, trial[i])
                if depth > best:
                    best, homes[k] = depth, c
                    for i in range(corners):
                        hats[k, i] = trial[i]
    return homes, hats
