"""New triangles for surfaces, by Mmg."""

from itertools import batched

import numpy as np

from sekerka._files.child import Arrays, ChildFailure, call_in_child
from sekerka._files.equal_rows import first_alike, first_equal
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.points import unit
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.validate import turned
from sekerka_forms.kernel import Floats, Ints

SHARP_EDGE = 29.9  # degrees between the normals of two triangles
TIP = 44.9  # degrees by which the angles round a vertex fall short of a full turn
_GRID = 10**7


def remesh_surfaces(
    parts: list[Front], lengths: list[float], detail: float
) -> tuple[list[Front], bool]:
    """Each component with edges of about its `length`, and shorter ones where it bends.

    A `detail` below 1 keeps closer to the old surface. The flag says whether one was smoothed.
    """
    frames = [(part.points.min(axis=0), np.ptp(part.points, axis=0).max()) for part in parts]
    jobs: Arrays = []
    for part, length, (origin, size) in zip(parts, lengths, frames, strict=True):
        # Mmg's choices hang on the last digit. So it gets the same numbers whatever the units.
        points = _rounded((part.points - origin) / size)
        pins = np.flatnonzero(np.bitwise_count(part.sides) > 1)  # on the edges of the box
        jobs += [points, part.cells, pins, _rounded(np.array(length / size))]
    work = sum(len(part.cells) + part.area / h**2 for part, h in zip(parts, lengths, strict=True))
    answers = call_in_child(_remesh_all, detail, *jobs, seconds=120 + work / 500)
    meshes = []
    for part, (origin, size), given, (points, cells, _) in zip(
        parts, frames, jobs[::4], batched(answers, 3), strict=True
    ):
        # Vertices that stayed, such as corners, get all their digits back.
        source = first_equal(_rounded(np.vstack([given, points])))[len(given) :]
        stayed = source < len(given)
        points = origin + size * points
        points[stayed] = part.points[source[stayed]]
        if part.is_open:
            _put_on_wall(points, cells, part)
        mesh = Front(points, cells, np.full(len(points), part.labels[0]), part.box)
        if mesh.euler_characteristic != part.euler_characteristic:
            raise ChildFailure("Mmg changed the genus of the surface")
        nearest = distances(part, points[cells].mean(axis=1))[1]
        is_turned = (mesh.area_normals * unit(part.area_normals[nearest])).sum() < 0
        meshes.append(turned(mesh, np.array([is_turned])))
    return meshes, any(answers[2::3])


def _put_on_wall(points: Floats, cells: Ints, old: Front) -> None:
    """Put each vertex of the new rim on the side of the nearest piece of the old one, in place."""
    assert old.box is not None
    rim = np.unique(cells[loose_facets(cells)])
    lines = Front(old.points, old.rim.vertices[:, [0, 1, 1]], old.labels)
    axes, ends = np.divmod(old.rim.sides[distances(lines, points[rim])[1]], 2)
    points[rim, axes] = old.box[ends, axes]


def _rounded(values: Floats) -> Floats:
    return np.floor(values * _GRID + 0.49371) / _GRID  # round numbers would hit a half exactly


def _remesh_all(detail: np.ndarray, *jobs: np.ndarray) -> Arrays:
    """In the child: points, cells, and whether they were smoothed, for each job."""
    answers = []
    for points, cells, pins, length in batched(jobs, 4):
        h = float(length)
        result = _run_mmg(points, cells, pins, h, float(detail), keep_features=True)
        # On a surface from voxels or a noisy scan nearly every edge is sharp. Keeping them all
        # would leave the mesh as fine as it was, and full of slivers.
        is_rough = _edge_lengths(points, cells).mean() < 0.699 * h and bool(
            (_edge_lengths(*result).min(axis=1) < 0.299 * h * detail).mean() > 0.199
        )
        if is_rough:
            result = _run_mmg(
                _smoothed(points, cells), cells, pins, h, float(detail), keep_features=False
            )
        answers += [*result, np.array(is_rough)]
    return answers


def _run_mmg(
    points: Floats, cells: Ints, pins: Ints, h: float, detail: float, *, keep_features: bool
) -> tuple[Floats, Ints]:
    from mmgpy import MmgMeshS

    tips = (np.union1d(pins, _tips(points, cells)) if keep_features else pins).astype(np.int32)
    points, cells = _bisect(points, cells, 2 * h)
    mesh = MmgMeshS(points, cells.astype(np.int32))
    if len(tips):
        mesh.set_corners(tips)
        mesh.set_required_vertices(tips)
    try:
        mesh.remesh(
            hmax=1.3 * h,  # edges come out at about three quarters of this
            hmin=0.6 * h * detail,
            hausd=0.05 * h * detail,
            ar=SHARP_EDGE if keep_features else 120.0,
            verbose=-1,
        )
    except RuntimeError as error:
        raise ChildFailure(f"Mmg failed ({error})") from None
    return mesh.get_vertices(), mesh.get_triangles().astype(np.int64)


def _edge_lengths(points: Floats, cells: Ints) -> Floats:
    return np.linalg.norm(points[cells] - points[np.roll(cells, -1, axis=1)], axis=2)


def _smoothed(points: Floats, cells: Ints) -> Floats:
    """Without the roughness that is a few edges wide, by Taubin's filter, which does not shrink."""
    import pyvista

    surface = pyvista.PolyData.from_regular_faces(points, cells)
    return np.array(surface.smooth_taubin(n_iter=40, pass_band=0.03).points, dtype=np.float64)


def _tips(points: Floats, cells: Ints) -> Ints:
    """Pointed vertices. Mmg finds only those on sharp edges, and would round off a cone."""
    ahead, back = (points[np.roll(cells, k, axis=1)] - points[cells] for k in (-1, 1))
    angles = np.arctan2(np.linalg.norm(np.cross(ahead, back), axis=2), (ahead * back).sum(axis=2))
    is_tip = np.bincount(cells.ravel(), angles.ravel()) < np.radians(360 - TIP)
    return np.setdiff1d(np.flatnonzero(is_tip), cells[loose_facets(cells)])


def _bisect(points: Floats, cells: Ints, longest: float) -> tuple[Floats, Ints]:
    """The same surface without long edges. Mmg would bulge a large flat triangle next to a bend."""
    while True:
        edges = np.stack([cells, np.roll(cells, -1, axis=1)], axis=2).reshape(-1, 2)
        lengths = _edge_lengths(points, cells).ravel()
        if lengths.max() <= longest:
            return points, cells
        # Cut the edges that are the longest of all their triangles; the very longest always is.
        names = first_alike(edges)
        ranks = np.argsort(np.lexsort([names, lengths])).reshape(-1, 3)
        sides = 3 * np.arange(len(cells)) + ranks.argmax(axis=1)
        is_cut = np.bincount(names[sides])[names[sides]] == np.bincount(names)[names[sides]]
        is_cut &= lengths[sides] > longest
        cut, middle = np.unique(names[sides[is_cut]], return_inverse=True)
        middle += len(points)
        (a, b), c = edges[sides[is_cut]].T, cells[is_cut, (sides[is_cut] + 2) % 3]
        points = np.vstack([points, points[edges[cut]].mean(axis=1)])
        halves = [np.column_stack([a, middle, c]), np.column_stack([middle, b, c])]
        cells = np.vstack([cells[~is_cut], *halves])
