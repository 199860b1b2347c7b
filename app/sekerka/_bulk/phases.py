"""Which cells and points of the split mesh belong to the phase that conducts better.

A point is in a region of that good phase, or is POOR. A cell is good if all its corners are in one
region. So no good cell joins two regions, however near they come.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sekerka._algebra import Halo
from sekerka._bulk.enrichment import Split
from sekerka._errors import StepFailure
from sekerka._geometry.components import groups
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.rays import is_inside
from sekerka._geometry.regions import Contrast
from sekerka._parallel import Comm, reduce
from sekerka._sparse import Entries
from sekerka_forms.kernel import Floats, Ints

POOR = -1
_NUDGE = 1.013
# In cells. An edge gets no cut within a thousandth of its end, so such an end is on the interface.
_ON = 2e-3 * _NUDGE
_FAR = 2.0  # in cells: no edge at the interface is longer
# An interface vertex that sees less than this share of its own region is in a feature that is too
# thin for the mesh. The points that it does see then join the region.
_LEAST_SHARE = 0.1 * _NUDGE
_SEEN = 1e-6  # a smaller share may be mere rounding


@dataclass(frozen=True, eq=False)
class Phases:
    """`of_points` is the region of each point of the split mesh, and `of_vertices` that which each
    vertex of the interface borders. `is_held` says which regions reach a wall where u is held.

    `cells` are those of the plain mesh that are `far` from the interface, then the pieces of the
    others. `depths` are the points' distances from the interface, within bounds. `traces` is
    this rank's part of B.
    """

    contrast: Contrast
    of_points: Ints
    of_vertices: Ints
    is_held: NDArray[np.bool_]
    far: Ints
    cells: Ints
    is_good: NDArray[np.bool_]
    depths: Floats
    traces: Entries

    def weighed_traces(self) -> Entries:
        """The coupling, with each point's share in proportion to its conductivity.

        The interface strays from the facets of the pieces by O(h²). Were it to see the poor points
        there in full, it could not move: they would have to carry its flux.
        """
        traces = self.traces
        is_own = self.of_points[traces.columns] == self.of_vertices[traces.rows]
        if self.contrast.is_one_sided:
            return traces.take(is_own)
        return traces._replace(values=traces.values * np.where(is_own, 1, self.contrast.ratio))


def find_phases(
    comm: Comm,
    split: Split,
    halo: Halo,
    front: Front,
    traces: Entries,
    sums: Floats,
    contrast: Contrast,
    of_vertices: Ints,
    cell_size: float,
) -> Phases:
    """`halo` is for the split's points, and `sums` are those of the rows of all ranks' `traces`.

    Raises StepFailure if a region has no point of its own.
    """
    plain, points = split.plain, split.patch.points
    of_elements = of_vertices[front.cells[:, 0]]
    is_far = np.ones(len(plain.patch.cells), dtype=bool)
    is_far[split.near] = False
    cells = np.vstack([plain.patch.cells[is_far], split.patch.cells])

    def is_in_good(places: Floats) -> NDArray[np.bool_]:
        return is_inside(front, places) == contrast.is_good_inside

    # Cells that the interface does not meet are in one region with all their like neighbours.
    hubs, *spokes = cells[: np.count_nonzero(is_far)].T.astype(np.int64)
    roots = groups(len(points), np.tile(hubs, front.dim), np.concatenate(spokes))
    is_asked = roots == np.arange(len(points))
    is_asked[split.patch.cells] = True
    asked = np.flatnonzero(is_asked)
    depths, regions = np.full(len(points), _FAR * cell_size), np.full(len(points), POOR)
    found, nearest = distances(front, points[asked])
    depths[asked] = np.clip(found, _ON * cell_size, _FAR * cell_size)
    is_on = depths == _ON * cell_size
    regions[asked] = of_elements[nearest]
    doubtful = np.flatnonzero((roots == np.arange(len(points))) & ~is_on)
    doubtful = np.union1d(doubtful, np.flatnonzero(np.bincount(roots) > 1))
    sides = regions.copy()
    sides[doubtful[~is_in_good(points[doubtful])]] = POOR
    sides = halo.greatest(np.where(is_on, regions, sides[roots]))
    depths = -halo.greatest(-depths)
    is_on = depths == _ON * cell_size

    for is_last in (False, True):
        is_good = _are_alike(sides, cells) & (sides[cells[:, 0]] != POOR)
        flat = np.flatnonzero(is_good & is_on[cells[:, 0]])
        flat = flat[is_on[cells[flat]].all(axis=1)]
        is_good[flat] = is_in_good(points[cells[flat]].mean(axis=1))
        is_touched = np.zeros(len(points), dtype=bool)
        is_touched[cells[is_good]] = True
        of_points = np.where(halo.greatest(is_touched), sides, POOR)

        own = traces.take(of_points[traces.columns] == of_vertices[traces.rows])
        shares = reduce(comm, own.row_sums(len(of_vertices))) / sums
        if is_last or shares.min() >= _LEAST_SHARE:
            break
        wanted = traces.take((shares < _LEAST_SHARE)[traces.rows])
        wanted = wanted.take(wanted.values > _SEEN * sums[wanted.rows])
        claims = np.full(len(points), POOR)
        np.maximum.at(claims, wanted.columns, of_vertices[wanted.rows])
        claims[plain.held] = POOR  # or the wall would feed a region that does not reach it
        claims = halo.greatest(claims)
        is_claimed = claims != POOR
        sides = np.where(is_claimed & (of_points == POOR), claims, sides)
        is_on &= ~is_claimed
    if contrast.is_one_sided and shares.min() < _SEEN:
        what = "the bulk mesh is too coarse to tell two pieces of the conducting phase apart"
        if comm.allreduce(len(plain.held)):
            what += ", or one from the wall where u is held"
        raise StepFailure(what, front.points[np.argmin(shares)])

    held = np.bincount(of_points[plain.held] + 1, minlength=of_vertices.max() + 2)[1:]
    is_held, far = reduce(comm, held) > 0, np.flatnonzero(is_far)
    return Phases(contrast, of_points, of_vertices, is_held, far, cells, is_good, depths, traces)


def _are_alike(values: Ints, cells: Ints) -> NDArray[np.bool_]:
    first, *others = (values[corner] for corner in cells.T)
    return np.logical_and.reduce([first == other for other in others])
