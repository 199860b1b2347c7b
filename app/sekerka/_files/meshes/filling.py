"""The cells with which a mesh fills a volume, or an area in a plane."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sekerka._files.equal_rows import first_alike, first_equal, multiplicities
from sekerka._files.meshes.contents import Contents
from sekerka_forms.kernel import Floats, Ints

FACES = {
    "tetra": ("021", "013", "123", "203"),
    "pyramid": ("0321", "014", "124", "234", "304"),
    "wedge": ("012", "354", "0341", "1452", "2530"),
    "hexahedron": ("0321", "4567", "0154", "1265", "2376", "3047"),
}
FLAT = 1e-6  # the thickness, in diagonals, of a mesh that lies in a plane
_FULL = 1e-5  # the share of a box's volume or side that single precision may lose

type Flags = np.typing.NDArray[np.bool_]
type Blocks = list[tuple[str, Ints]]


def facets(blocks: Blocks) -> Iterator[tuple[Ints, Ints]]:
    """The faces of solids, or the edges of polygons, with the place of their cell in `blocks`."""
    start = 0
    for kind, cells in blocks:
        size = cells.shape[1]
        for corners in FACES.get(kind) or [(k, (k + 1) % size) for k in range(size)]:
            yield cells[:, [int(corner) for corner in corners]], start + np.arange(len(cells))
        start += len(cells)


def filled_dimension(contents: Contents) -> int:
    """3 for volume cells, 2 for faces in a plane of constant x, y or z, and 0 for anything else."""
    kinds = {kind for kind, _ in contents.blocks}
    if kinds & FACES.keys():
        return 3
    used = np.concatenate([cells.ravel() for _, cells in contents.blocks])
    extent = np.ptp(contents.points[used], axis=0)
    return 2 * int("polygon" in kinds and (extent <= FLAT * np.linalg.norm(extent)).sum() == 1)


class Filling:
    """The cells of the dimension `dim`, each once. Equal points count as the first of them."""

    def __init__(self, contents: Contents, dim: int) -> None:
        self.points, self.dim, self.count = contents.points, dim, 0
        self.merged = first_equal(contents.points)
        alike: dict[tuple[str, int], list[tuple[Ints, Ints]]] = {}
        for (kind, cells), numbers in zip(contents.blocks, contents.numbers, strict=True):
            if kind in (FACES if dim == 3 else ("polygon",)):
                alike.setdefault((kind, cells.shape[1]), []).append((cells, numbers))
        self.blocks: Blocks = []
        places = []
        for (kind, _), parts in alike.items():
            cells = self.merged[np.vstack([cells for cells, _ in parts])]
            kept, place = np.unique(first_alike(cells), return_inverse=True)
            self.blocks.append((kind, cells[kept]))
            places.append(self.count + place)
            self.count += len(kept)
        # The file's numbers of the cells, repeats included, and the place of each in `blocks`.
        self.numbers = np.concatenate([own for parts in alike.values() for _, own in parts])
        self.places = np.concatenate(places)
        self.is_used = self.corners_of(np.ones(self.count, dtype=bool))
        used = self.points[self.is_used]
        self.lower, self.upper = used.min(axis=0), used.max(axis=0)
        self.axes = np.sort(np.argsort(self.lower - self.upper)[:dim])

    def on_cells(self, by_number: Floats) -> Floats:
        """The value of each cell, from whichever of its repeats has one."""
        return _middle(self.places, by_number[self.numbers], self.count)

    def on_points(self, by_point: Floats) -> Floats:
        """One value for equal points, at the first of them."""
        return _middle(self.merged, by_point, len(by_point))

    def at_corners(self, on_cells: Floats) -> Floats:
        """The smooth field that has these values at the cells' centres, within their range."""
        means = self._averaged(on_cells)
        # Going to the corners blurs as much as coming back, so half of the round trip is undone.
        back = np.concatenate([means[cells].mean(axis=1) for _, cells in self.blocks])
        sharpened = means + np.nan_to_num(self._averaged(on_cells - back)) / 2
        lowest, highest = np.full((2, len(means)), np.nan)
        for cells, values in self._by_block(on_cells):
            for corner in cells.T:
                np.fmin.at(lowest, corner, values)
                np.fmax.at(highest, corner, values)
        return np.clip(sharpened, lowest, highest)

    def _averaged(self, on_cells: Floats) -> Floats:
        """At each point the mean over its cells, in which those with nearer centres count more."""
        total, weights = np.zeros((2, len(self.points)))
        for cells, values in self._by_block(on_cells):
            centres = self._centres(cells)
            for corner in cells.T:
                nearness = 1 / np.linalg.norm(self.points[corner] - centres, axis=1)
                total += np.bincount(corner, nearness * values, len(total))
                weights += np.bincount(corner, nearness, len(total))
        return total / np.where(weights > 0, weights, np.nan)

    def corners_of(self, is_chosen: Flags) -> Flags:
        """Which points belong to one of the chosen cells."""
        is_corner = np.zeros(len(self.points), dtype=bool)
        for cells, own in self._by_block(is_chosen):
            is_corner[cells[own]] = True
        return is_corner

    @cached_property
    def fills_box(self) -> bool:
        """Whether the cells' volume is that of their bounding box."""
        volume = 0.0
        for block in self.blocks:
            centres, cones = self._centres(block[1]), []
            for facet, _ in facets([block]):
                a, b, *more = ((self.points[k] - centres)[:, self.axes] for k in facet.T)
                if self.dim == 2:
                    cones.append((a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2)
                else:
                    middle = (a + b + sum(more)) / facet.shape[1]
                    cones.append((middle * np.cross(more[0] - a, more[-1] - b)).sum(axis=1) / 6)
            volume += np.abs(sum(cones) if self.dim == 2 else np.array(cones)).sum()
        return bool(abs(volume / (self.upper - self.lower)[self.axes].prod() - 1) < _FULL)

    @cached_property
    def is_on_edge(self) -> Flags:
        """Which points lie on the mesh's boundary."""
        if self.fills_box:  # then hanging nodes are not taken for a boundary
            room = np.minimum(self.points - self.lower, self.upper - self.points)
            is_near = room[:, self.axes] <= _FULL * (self.upper - self.lower)[self.axes]
            return self.is_used & is_near.any(axis=1)
        is_on_edge = np.zeros(len(self.points), dtype=bool)
        found = [facet for facet, _ in facets(self.blocks)]
        for size in {facet.shape[1] for facet in found}:
            alike = np.vstack([facet for facet in found if facet.shape[1] == size])
            is_on_edge[alike[multiplicities(alike) == 1]] = True
        return is_on_edge

    def _centres(self, cells: Ints) -> Floats:
        return np.asarray(sum(self.points[corner] for corner in cells.T)) / cells.shape[1]

    def _by_block(self, per_cell: np.ndarray) -> Iterator[tuple[Ints, np.ndarray]]:
        ends = np.cumsum([len(cells) for _, cells in self.blocks])
        for (_, cells), own in zip(self.blocks, np.split(per_cell, ends[:-1]), strict=True):
            yield cells, own


def _middle(places: Ints, values: Floats, count: int) -> Floats:
    """The middle of the values at each place, which does not round equal ones. NaN is missing."""
    lowest, highest = np.full((2, count), np.nan)
    np.fmin.at(lowest, places, values)
    np.fmax.at(highest, places, values)
    return lowest / 2 + highest / 2
