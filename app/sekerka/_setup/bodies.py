"""The front of each `[[interface]]` entry, for a given bulk cell size.

The default cell size depends on the interface, and the default number of vertices on the cell size.
So each body first gives a draft that is fine enough to measure its features on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sekerka._case import entries
from sekerka._case.scaffold import Box
from sekerka._errors import InputError
from sekerka._geometry.front import Front
from sekerka._geometry.halve import halved_front
from sekerka._geometry.validate import build_front
from sekerka._memory import in_bytes, machine_bytes
from sekerka._setup.defaults import EDGE_LENGTH
from sekerka._setup.limits import MOST_VERTICES, check_vertices
from sekerka._shapes import boxes, curves, surfaces, volumes
from sekerka_forms.kernel import Floats, Ints

FEWEST_VERTICES = {2: 32, 3: 162}
DRAFT_VERTICES = {2: 256, 3: 642}
# The longest default edge, over the smallest extent of the shape.
EDGE_PER_WIDTH = 0.21
VERTICES_PER_WAVE = {2: 16, 3: 10}
OBSTACLE_FACTOR = 32
MOST_OBSTACLE_VERTICES = 100_000
BYTES_TO_REMESH = 2e3  # for each vertex of a file, with its checks

Shape = entries.Round | entries.Sized | entries.Polygon


class PixelGrid(NamedTuple):
    """An image's pixels along each axis, their box, and the volume that its front is to have.

    `pixel` is the least side of those that the front follows: in an enlarged image, the original's.
    """

    counts: tuple[int, ...]
    box: Floats
    volume: float | None
    pixel: float


@dataclass(frozen=True)
class Body:
    """An entry with its front, in the place and the units of the case.

    The draft of an image has `for_cells`, which gives the body as it is traced for a cell size.
    """

    name: str
    entry: entries.Entry
    front: Front
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    grid: PixelGrid | None = None
    for_cells: Callable[[float], "Body"] | None = None
    is_listed: bool = False
    is_united: bool = False

    @property
    def may_unite(self) -> bool:
        """With others of the kind that it meets. In a file's mesh that would be a fault."""
        return self.is_listed or isinstance(self.entry, Shape)


def placed(entry: entries.Entry, points: Floats, cells: Ints, name: str) -> Front:
    """The valid front after `scale` and `translate`."""
    return build_front(entry.scale * points + (entry.translate or 0.0), cells, name)


def vertices_for(area: float, edge: float, dim: int) -> float:
    return area / edge if dim == 2 else area / (surfaces.EQUILATERAL * edge**2)


def draft_body(index: int, entry: Shape) -> Body:
    name, dim = f"{entry.table}.{index} ({entry.shape})", entry.dimensions()[0][1]
    count = entry.vertices or max(_fewest_vertices(entry, dim), DRAFT_VERTICES[dim])
    check_vertices(dim, count, f"{entry.table}.{index}.vertices" if entry.vertices else name)
    return Body(name, entry, placed(entry, *_mesh(entry, count), name))


def obstacle_body(body: Body) -> Body:
    """A close likeness of a shape that is the same for any number of vertices."""
    entry = body.entry
    if not isinstance(entry, entries.Round | entries.Sized):
        return body
    count = min(OBSTACLE_FACTOR * _fewest_vertices(entry, body.front.dim), MOST_OBSTACLE_VERTICES)
    return Body(body.name, entry, placed(entry, *_mesh(entry, count), body.name))


def check_file_vertices(entry: entries.File, dim: int, count: int, name: str) -> None:
    """A file that may be remeshed need only fit for that: its run goes by `wanted_vertices`."""
    if entry.remesh is False or count > MOST_VERTICES[dim]:
        check_vertices(dim, count, name)
    elif (need := BYTES_TO_REMESH * count) > machine_bytes():
        raise InputError(
            f"{name} has {count:,} vertices: checking and remeshing them would take about "
            f"{in_bytes(need)} of memory, and this machine has {in_bytes(machine_bytes())}. "
            "Save a coarser version"
        )


def wanted_vertices(body: Body, cell_size: float) -> int:
    """How many vertices a draft will have at this cell size: if it is remeshed, roughly."""
    entry, front, dim = body.entry, body.front, body.front.dim
    wanted = vertices_for(front.area, EDGE_LENGTH * cell_size, dim)
    if isinstance(entry, Shape) and not entry.vertices:
        if wanted <= (fewest := _fewest_vertices(entry, dim)):
            return fewest
        if isinstance(entry, entries.Round):
            return max(fewest, _round_count(entry, wanted, dim))
        return max(fewest, 4 * round(wanted / 4))
    if not _may_be_remeshed(body):
        return len(front.points)
    if entry.remesh is True or body.grid:
        return round(wanted)
    from sekerka._surgery.prepare.quality import is_too_dense

    is_thinned = is_too_dense(front, cell_size)
    kept = np.count_nonzero(~is_thinned[front.component_of_vertex])
    return round(max(wanted, kept + wanted * front.areas[is_thinned].sum() / front.area))


def _may_be_remeshed(body: Body) -> bool:
    """What we have meshed ourselves is only remeshed on request."""
    is_given = isinstance(body.entry, entries.File) and not (body.is_listed or body.is_united)
    return body.entry.remesh is True or (body.entry.remesh == "auto" and is_given)


def finished_body(body: Body, cell_size: float) -> Body:
    """A shape with its number of vertices chosen."""
    entry = body.entry
    if not isinstance(entry, Shape) or entry.vertices:
        return body
    count, front = wanted_vertices(body, cell_size), body.front
    if count != len(front.points):
        front = placed(entry, *_mesh(entry, count), body.name)
    return Body(body.name, entry.model_copy(update={"vertices": count}), front)


def true_to_volume(body: Body) -> Body:
    """A smooth shape's mesh is inscribed in it, and so too small. This one has its volume."""
    entry, front = body.entry, body.front
    match entry:
        case entries.Round():
            unit = volumes.wavy_ball(front.dim, entry.mode or 0, entry.amplitude or 0.0)
            volume = unit * entry.radius**front.dim
        case entries.Ellipse() | entries.Ellipsoid():
            volume = volumes.ellipsoid(entry.size)
        case entries.Capsule():
            volume = volumes.capsule(entry.size)
        case entries.RoundedDisc():
            volume = volumes.rounded_disc(entry.size)
        case _:
            return body
    centre = entry.scale * np.array(entry.center or 0.0) + (entry.translate or 0.0)
    stretch = entry.scale * (volume / front.volume) ** (1 / front.dim)
    return replace(body, front=front.moved_to(centre + stretch * (front.points - centre)))


def remeshed_body(body: Body, cell_size: float) -> Body:
    """Remesh an image, a poor file, or any entry that asks for it."""
    if not _may_be_remeshed(body):
        return body
    from sekerka._surgery.prepare import prepare

    pixel, volume = (body.grid.pixel, body.grid.volume) if body.grid else (0.0, None)
    try:
        front, notes = prepare(body.front, cell_size, body.entry.remesh, pixel, volume)
    except InputError as error:
        raise InputError(f"{body.name}: {error}") from None
    return replace(body, front=front, notes=(*body.notes, *notes))


def halved_body(body: Body, halvings: int) -> Body:
    """The same polygons or polyhedra, with each edge halved so often."""
    for _ in range(halvings):
        body = replace(body, front=halved_front(body.front))
    return body


def halved_count(vertices: int, dim: int, halvings: int) -> int:
    """The vertices of a circle or sphere once its edges are halved so often."""
    return int(vertices * 2**halvings if dim == 2 else (vertices - 2) * 4**halvings + 2)


def _round_count(entry: entries.Round, wanted: float, dim: int) -> int:
    """The nearest count that keeps the shape's symmetry."""
    if dim == 3:
        return surfaces.geodesic_count(wanted)
    multiple = math.lcm(4, 2 * (entry.mode or 1))
    return multiple * max(1, round(wanted / multiple))


def _fewest_vertices(entry: Shape, dim: int) -> int:
    if isinstance(entry, entries.Polygon):
        return max(FEWEST_VERTICES[2], len(entry.distinct_corners))
    if isinstance(entry, entries.Round):
        waves = VERTICES_PER_WAVE[dim] * (entry.mode or 1)
        wanted = vertices_for(2 * (dim - 1) * math.pi, 2 * math.pi / waves, dim)
        return _round_count(entry, max(FEWEST_VERTICES[dim], wanted), dim)
    size = np.array(entry.size) / min(entry.size)
    area = math.pi / (2 * dim) * 2 * (size.prod() / size).sum()  # of the box, cut down to a ball's
    area *= 1.0 if dim == 2 else 1.3
    return max(FEWEST_VERTICES[dim], 4 * round(vertices_for(area, EDGE_PER_WIDTH, dim) / 4))


def _mesh(entry: Shape, count: int) -> tuple[Floats, Ints]:
    if isinstance(entry, entries.Polygon):
        return curves.polygon(np.array(entry.distinct_corners), count), curves.loop(count)
    match entry:
        case Box():
            points, cells = boxes.box(entry.size)
        case entries.Circle():
            unit = curves.circle(count, entry.mode or 0, entry.amplitude or 0.0)
            points, cells = entry.radius * unit, curves.loop(count)
        case entries.Sphere():
            unit, cells = surfaces.sphere(count, entry.mode or 0, entry.amplitude or 0.0)
            points = entry.radius * unit
        case entries.Ellipse():
            points, cells = curves.ellipse(entry.size, count), curves.loop(count)
        case entries.Ellipsoid():
            points, cells = surfaces.ellipsoid(entry.size, count)
        case entries.Capsule() if len(entry.size) == 2:
            points, cells = curves.capsule(entry.size, count), curves.loop(count)
        case entries.Capsule():
            points, cells = surfaces.capsule(entry.size, count)
        case entries.RoundedDisc():
            points, cells = surfaces.rounded_disc(entry.size, count)
    return points + (entry.center or 0.0), cells
