"""The mesh of a disc or ball from which refinement starts."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from sekerka._geometry.domain import Domain
from sekerka._shapes.curves import loop, on_circle
from sekerka._shapes.icosahedron import geodesic_ball
from sekerka._shapes.spacing import fan, stitch, uniforms
from sekerka_forms.kernel import Floats, Ints

# Refinement never moves the wall. These keep its error in volume below 0.05% in 2d and 1% in 3d.
FEWEST_SIDES = 128
FEWEST_SHELLS = 8
# In 2d, cells grow by this much per unit of distance from the wall.
GROWTH = 0.45
# Vertices move by this share of an edge of the wall, so that no edges tie for the longest:
# rounding would break such ties, and the refined mesh would depend on the unit of length.
JITTER = 0.01


def ball_domain(center: Sequence[float], radius: float, coarse: int, held: bool) -> Domain:
    """A disc or ball with cells of about 2 radius / coarse, and u fixed on all the wall or none."""
    points, cells, wall = _disc(coarse) if len(center) == 2 else _ball(coarse)
    offsets = 2 * uniforms(np.random.PCG64(0), *points.shape) - 1
    points = points + JITTER * np.linalg.norm(points[wall[0, 0]] - points[wall[0, 1]]) * offsets
    on_wall = np.unique(wall)
    points[on_wall] /= np.linalg.norm(points[on_wall], axis=1)[:, None]
    return Domain(
        bounds=np.array(center) + np.array([[-radius], [radius]]),
        held=np.arange(len(wall) if held else 0),
        points=np.array(center) + radius * points,
        cells=cells,
        wall=wall,
    )


def _disc(coarse: int) -> tuple[Floats, Ints, Ints]:
    """Rings of vertices, from the wall inwards."""
    largest = min(2 / coarse, 0.4)
    smallest = min(largest, 2 * math.pi / FEWEST_SIDES)

    def edge(depth: float) -> float:
        return min(largest, smallest + GROWTH * depth)

    depths = [0.0]
    while depths[-1] < 1 - largest / 2:
        depths.append(depths[-1] + math.sqrt(3) / 2 * edge(depths[-1] + edge(depths[-1]) / 2))
    radii = 1 - np.array(depths[:-1]) / depths[-1]
    sizes = [max(5, round(2 * math.pi * r / edge(1 - r))) for r in radii]
    rings = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    circles = [radii[k] * on_circle((np.arange(n) + k % 2 / 2) / n) for k, n in enumerate(sizes)]
    bands = [stitch(a, b, k % 2, 1 - k % 2) for k, (a, b) in enumerate(pairwise(rings))]
    cells = np.concatenate([*bands, fan(sum(sizes), rings[-1])])
    return np.concatenate([*circles, np.zeros((1, 2))]), cells, loop(sizes[0])


def _ball(coarse: int) -> tuple[Floats, Ints, Ints]:
    shells = max(FEWEST_SHELLS, math.ceil(coarse / 2))
    points, cells = geodesic_ball(shells)
    on_wall = np.linalg.norm(points, axis=1) > 1 - 0.5 / shells
    outer = cells[on_wall[cells].sum(axis=1) == 3]
    return points, cells, outer[on_wall[outer]].reshape(-1, 3)
