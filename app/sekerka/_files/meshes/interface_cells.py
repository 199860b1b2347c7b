"""The curve or surface that the cells of a mesh file describe."""

import numpy as np

from sekerka._files.equal_rows import distinct, first_equal, multiplicities, uncollapsed
from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.meshes.filling import FACES, FLAT
from sekerka._files.meshes.triangulation import split_polygons, without_flat_triangles
from sekerka._files.repairs.pinches import parted
from sekerka._files.repairs.repeated_cells import without_doubles
from sekerka._geometry.components import groups
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats, Ints

# Distances, in diagonals of the bounding box, within which points are merged. Each is tried only
# if the one before leaves the interface open, so a sound mesh keeps even its tiniest cells.
MERGE_TOLERANCES = (1e-12, 1e-9, 1e-7, 1e-5)
_SEAM = 1e-7  # for filled meshes, whose boundary is closed even where it runs along a seam
_NO_LINES = np.empty((0, 2), dtype=np.int64)


def extract_interface(
    contents: Contents, *, may_be_film: bool = False
) -> tuple[Floats, Ints, list[str]]:
    """Points (K, d), segments or triangles (J, d), and notes on what was done to get them.

    With `may_be_film`, planar faces are a surface in 3d, and not the area of a shape in 2d.
    """
    notes = list(contents.notes)
    if contents.is_curved:
        notes.append("only the corners of its higher-order cells are used")
    contents = _without_duplicates(contents, notes)
    points, extent = contents.points, np.ptp(contents.points, axis=0)
    is_flat = extent <= FLAT * np.linalg.norm(extent)
    solids = {kind: cells for kind in FACES for cells in contents.of_kind(kind)}
    polygons = contents.of_kind("polygon")
    lines = np.vstack([_NO_LINES, *contents.of_kind("line")])
    if is_flat.sum() > 1:
        raise FormatError("all its points lie on one line")
    if is_flat.any() and not solids and not (may_be_film and polygons):
        if not is_flat[2]:
            first, second = np.array(["x", "y", "z"])[~is_flat]
            notes.append(f"it is planar, so its {first} and {second} are taken as x and y")
        points = np.ascontiguousarray(points[:, ~is_flat])
        cells = _outline(points, polygons, lines, notes) if polygons else lines
        blocks = _close_gaps(points, [cells], notes)
    elif solids or polygons:
        if solids:
            polygons = _skin(points, solids, polygons)
            notes.append("the interface is the boundary of its volume cells")
        if loose := len(_apart(lines, [*solids.values(), *polygons])):
            notes.append(f"{loose:,} line elements that touch no surface are left out")
        blocks = _close_gaps(points, polygons, notes)
        if count := sum(len(block) for block in blocks if block.shape[1] > 3):
            notes.append(f"{count:,} polygons were split into triangles")
        blocks = [split_polygons(points, block) for block in blocks]
    else:
        raise FormatError(
            "it holds only lines, and they do not lie in a plane of constant x, y or z"
        )
    cells = _without_collapsed(points, np.vstack(blocks), notes)
    # The boundary of filled cells cannot be that of bodies which overlap.
    may_overlap = not solids and not (polygons and cells.shape[1] == 2)
    if len(cells):
        cells = without_doubles(points, cells, notes, may_overlap=may_overlap)
    if not len(cells):
        raise FormatError("its cells enclose nothing")
    if cells.shape[1] == 3:
        flawed, cells = cells, without_flat_triangles(points, cells)
        if not np.array_equal(flawed, cells):
            notes.append("triangles without area were mended")
    points, cells = parted(points, cells, notes, may_overlap=may_overlap)
    used, renumbered = np.unique(cells, return_inverse=True)
    return points[used], renumbered.reshape(cells.shape).astype(np.int64), notes


def _without_duplicates(contents: Contents, notes: list[str]) -> Contents:
    """The same cells on only the points that they use, each position once."""
    is_used = np.zeros(len(contents.points), dtype=bool)
    for _, cells in contents.blocks:
        is_used[cells] = True
    # In a format without counts, this is the only sign that cells are missing.
    if not is_used.all() and not contents.is_curved:
        notes.append(f"{(~is_used).sum():,} points that belong to no cell are left out")
    points = contents.points[is_used]
    kept, new = np.unique(first_equal(points), return_inverse=True)
    new = new[np.cumsum(is_used) - 1]
    return Contents(points[kept], [(kind, new[cells]) for kind, cells in contents.blocks])


def _outline(points: Floats, polygons: list[Ints], lines: Ints, notes: list[str]) -> Ints:
    """The boundary of a planar mesh, and the lines that lie apart from it."""
    merged = _merge(points, _SEAM)
    polygons = [distinct(merged[block]) for block in polygons]
    lines, edges = merged[lines], _edges(polygons)
    notes.append("it is planar, so the interface is the boundary of its faces")
    return np.vstack([edges[multiplicities(edges) == 1], _apart(lines, polygons)])


def _skin(points: Floats, solids: dict[str, Ints], polygons: list[Ints]) -> list[Ints]:
    """The boundary of the volume cells, and the faces that lie apart from them."""
    merged = _merge(points, _SEAM)
    solids = {kind: distinct(merged[cells]) for kind, cells in solids.items()}
    # A triangle is written as a quadrilateral with its last corner twice.
    faces = np.vstack(
        [
            cells[:, [int(corner) for corner in face.ljust(4, face[-1])]]
            for kind, cells in solids.items()
            for face in FACES[kind]
        ]
    )
    keys = np.sort(faces, axis=1)
    keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = -1
    outer = faces[multiplicities(keys) == 1]
    is_triangle = outer[:, 2] == outer[:, 3]
    others = [_apart(merged[block], list(solids.values())) for block in polygons]
    return [block for block in (outer[is_triangle, :3], outer[~is_triangle], *others) if len(block)]


def _apart(cells: Ints, blocks: list[Ints]) -> Ints:
    """The cells that have a vertex outside `blocks`; the others only mark parts of those."""
    if not len(cells):
        return cells
    return cells[~np.isin(cells, np.concatenate([block.ravel() for block in blocks])).all(axis=1)]


def _without_collapsed(points: Floats, cells: Ints, notes: list[str]) -> Ints:
    """Merging may collapse some cells of a body, but must not make a whole body disappear."""
    proper = uncollapsed(cells)
    if len(proper) < len(cells):
        if len(lost := _apart(cells, [proper])) > cells.shape[1]:
            raise FormatError(
                f"{len(lost):,} cells at {place(points[lost[0, 0]])} have no extent: the file is "
                "damaged, or holds a body too small to tell from a point"
            )
        notes.append(f"{len(cells) - len(proper):,} cells without extent were dropped")
    return proper


def _edges(blocks: list[Ints]) -> Ints:
    pairs = [np.stack([block, np.roll(block, -1, axis=1)], axis=2) for block in blocks]
    return uncollapsed(np.vstack([_NO_LINES, *(block.reshape(-1, 2) for block in pairs)]))


def _close_gaps(points: Floats, blocks: list[Ints], notes: list[str]) -> list[Ints]:
    """The blocks with nearby points merged: as few as will close the interface, if any will."""
    diagonal = np.linalg.norm(np.ptp(points, axis=0))
    edges = _edges(blocks)
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    if not len(edges) or (lengths.min() > MERGE_TOLERANCES[0] * diagonal and _is_closed(blocks)):
        return blocks
    for tolerance in MERGE_TOLERANCES:
        merged = _merge(points, tolerance)
        mended = [merged[block] for block in blocks]
        if _is_closed(mended):
            break
    if count := (merged != np.arange(len(points))).sum():
        notes.append(f"{count:,} points within {tolerance * diagonal:.1e} of another were merged")
    return mended


def _is_closed(blocks: list[Ints]) -> bool:
    if blocks[0].shape[1] == 2:
        return bool((np.bincount(distinct(uncollapsed(blocks[0])).ravel()) != 1).all())
    return bool((multiplicities(_edges(blocks)) > 1).all())


def _merge(points: Floats, tolerance: float) -> Ints:
    """For each point, the first of the cluster that it is in."""
    from scipy.spatial import KDTree

    reach = tolerance * np.linalg.norm(np.ptp(points, axis=0))
    # A few neighbours each are enough to link a cluster, and all pairs could be far too many.
    _, near = KDTree(points).query(points, k=12, distance_upper_bound=reach)
    links = np.flatnonzero(near < len(points))
    return groups(len(points), links // near.shape[1], near.ravel()[links])
