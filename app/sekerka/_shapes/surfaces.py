"""Closed surfaces in space, each with exactly the number of vertices asked for."""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from sekerka._shapes.curves import ellipse_curve, stadium_quarter
from sekerka._shapes.icosahedron import geodesic_sphere
from sekerka._shapes.spacing import Curve, along, apportion, arc_table, fan, stitch
from sekerka_forms.kernel import Floats, Ints

# The area per vertex of a mesh of equilateral triangles with unit edges, and the rows' distance.
EQUILATERAL = math.sqrt(3) / 2


def sphere(count: int, mode: int = 0, amplitude: float = 0.0) -> tuple[Floats, Ints]:
    """r = 1 + amplitude P_mode(cos θ), with θ measured from the +z axis."""
    doublings, divisions = round(math.log((count - 2) / 12, 4)), math.isqrt((count - 2) // 10)
    if count == 12 * 4**doublings + 2:
        points, cells = _bisected_cube(2 * doublings)
    elif count == 10 * divisions**2 + 2:
        points, cells = geodesic_sphere(divisions)
    else:
        points, cells = ellipsoid((2, 2, 2), count)
    if amplitude:
        legendre = np.polynomial.Legendre.basis(mode)(points[:, 2])
        points = points * (1 + amplitude * legendre)[:, None]
    return points, cells


def geodesic_count(wanted: float) -> int:
    """The nearest number of vertices for which `sphere` gives its most regular mesh."""
    return 10 * max(2, round(math.sqrt(wanted / 10))) ** 2 + 2


def _bisected_cube(sweeps: int) -> tuple[Floats, Ints]:
    """The paper's spheres: a cube of 24 triangles, bisected by newest vertex and projected."""
    corners = np.array(list(product((-1.0, 1.0), repeat=3)))
    centres = np.concatenate([np.eye(3), -np.eye(3)])
    on_face = corners @ centres.T > 0
    is_edge = np.triu(corners @ corners.T == 1)
    # A triangle lists the edge that is cut next, and then its newest vertex.
    cells: Ints = np.argwhere(is_edge[:, :, None] & on_face[:, None] & on_face[None])
    cells[:, 2] += len(corners)
    points = np.concatenate([corners / math.sqrt(3), centres])
    for _ in range(sweeps):
        a, b, newest = cells.T
        keys = np.minimum(a, b) * len(points) + np.maximum(a, b)
        _, firsts, edges = np.unique(keys, return_index=True, return_inverse=True)
        middles, new = points[a[firsts]] + points[b[firsts]], len(points) + edges
        points = np.concatenate([points, middles / np.linalg.norm(middles, axis=1)[:, None]])
        cells = np.column_stack([newest, a, new, b, newest, new]).reshape(-1, 3)
    return points, cells


def ellipsoid(size: Sequence[float], count: int) -> tuple[Floats, Ints]:
    small, middle, large = sorted(size)
    # Rings go round the axis across which the section is most like a circle.
    axis = list(size).index(large if middle / small < large / middle * 1.001 else small)
    section = np.roll(size, 2 - axis)[:2]
    width = float(section.mean())
    meridian = ellipse_curve((size[axis], width))
    return _ringed(lambda t: meridian(t / 4), ellipse_curve(2 * section / width), axis, count)


def capsule(size: Sequence[float], count: int) -> tuple[Floats, Ints]:
    """A cylinder with two half balls."""
    meridian = stadium_quarter(max(size), min(size))
    return _ringed(meridian, ellipse_curve((2, 2)), int(np.argmax(size)), count)


def rounded_disc(size: Sequence[float], count: int) -> tuple[Floats, Ints]:
    """A flat disc whose rim has a half circle as its section."""
    quarter = stadium_quarter(max(size), min(size))
    axis = int(np.argmin(size))
    return _ringed(lambda t: quarter(1 - t)[:, ::-1], ellipse_curve((2, 2)), axis, count)


def _ringed(meridian: Curve, section: Curve, axis: int, count: int) -> tuple[Floats, Ints]:
    """Rings of vertices round an axis. An even count is symmetric about the origin.

    `meridian` gives (height, radius) from the pole to the equator; `section` is a ring of radius 1.
    """
    length = arc_table(meridian)[1][-1]
    mean_radius = along(meridian, (np.arange(256) + 0.5) / 256)[:, 1].mean()
    area = 2 * length * mean_radius * arc_table(section)[1][-1]
    edge = math.sqrt(area / (EQUILATERAL * (count - 2)))
    rows = max(2, min(round(length / (EQUILATERAL * edge)), (count - 6) // 6 + 1))
    heights, radii = along(meridian, np.arange(1, rows + 1) / rows).T
    share = radii[-1] / (2 * radii.sum() - radii[-1])
    equator = 2 * max(2, min(round((count - 2) * share / 2), (count - 2) // 2 - 3 * (rows - 1)))
    rest = count - 2 - equator

    def half(total: int) -> tuple[Floats, Ints]:
        """The equator's vertices come first, and the pole's last."""
        sizes = np.append(equator, apportion(total, radii[-2::-1], 3))
        rings = np.split(np.arange(sizes.sum()), np.cumsum(sizes)[:-1])
        row = np.repeat(np.arange(rows), sizes)
        shares = np.concatenate([(np.arange(n) + k % 2 / 2) / n for k, n in enumerate(sizes)])
        across = along(section, shares) * radii[::-1][row, None]
        points = np.column_stack([across, np.where(row, heights[::-1][row], 0.0)])
        bands = [stitch(a, b, k % 2, 1 - k % 2) for k, (a, b) in enumerate(pairwise(rings))]
        pole = [[0, 0, meridian(np.zeros(1))[0, 0]]]
        return np.concatenate([points, pole]), np.concatenate([*bands, fan(len(row), rings[-1])])

    (upper, upper_cells), (lower, lower_cells) = half(rest - rest // 2), half(rest // 2)
    numbers = np.arange(len(lower)) + len(upper) - equator
    numbers[:equator] = np.roll(np.arange(equator), equator // 2)
    points = np.roll(np.concatenate([upper, -lower[equator:]]), axis - 2, axis=1)
    return points, np.concatenate([upper_cells, numbers[lower_cells]])
