"""What both renderers draw: coloured triangles, seen in parallel projection."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyvista

from sekerka._geometry.front import Front
from sekerka._geometry.points import unit
from sekerka._geometry.rim import box_corners, outer_normals, side_measures, sides_of
from sekerka._geometry.solid import closed
from sekerka_forms.kernel import Floats

type Colour = tuple[float, float, float]

OUTSIDE = (0.40, 0.64, 0.92)
INSIDE = (0.86, 0.90, 0.95)
HOLE = (0.98, 0.64, 0.30)
CUT = (0.74, 0.85, 0.98)
# Beside a scaffold, the enclosed phase keeps a strong colour on the sides too.
PHASE, SCAFFOLD = ((0.22, 0.48, 0.86), (0.45, 0.68, 0.96)), ((0.68,) * 3, (0.84,) * 3)
PALER = (-0.3, 0.5, 0.3)  # turns the sides of the box towards the light
# The shares of the box, and of its near sides, above which the enclosed phase is seen from within.
MOST_FILLED, MOST_HIDDEN = 0.7 * 1.003, 0.9 * 1.003
CREASE = np.cos(np.radians(22))


def _view_axes(azimuth: float, elevation: float) -> Floats:
    """As rows: right, up, and towards the viewer."""
    a, e = np.radians([azimuth, elevation])
    right = np.array([np.cos(a), np.sin(a), 0])
    towards = np.array([np.sin(a) * np.cos(e), -np.cos(a) * np.cos(e), np.sin(e)])
    return np.array([right, np.cross(towards, right), towards])


VIEW = _view_axes(azimuth=30, elevation=24)


@dataclass(frozen=True)
class Camera:
    """`window` holds the lower left and upper right corner of the picture, in the view's axes."""

    window: Floats
    depth: float
    pixels_per_unit: float

    @property
    def pixels(self) -> tuple[int, int]:
        width, height = np.ceil(np.ptp(self.window, axis=0) * self.pixels_per_unit)
        return int(width), int(height)

    def project(self, points: Floats) -> Floats:
        """To pixels from the lower left corner. The third coordinate grows towards the viewer."""
        return (points @ VIEW.T - [*self.window[0], self.depth]) * self.pixels_per_unit


@dataclass(frozen=True)
class Scene:
    """`corners`, in pixels, and `normals` have shape (J, 3, 3), and `colours` has shape (J, 3).

    `mesh_opacity` says how strongly the edges are drawn, which those of the last `flat` are not.
    """

    corners: Floats
    normals: Floats
    colours: Floats
    mesh_opacity: float
    flat: int = 0


class Solid(NamedTuple):
    """A closed front. Its second colour is for its faces on the sides of the box `cut_at`."""

    front: Front
    cut_at: Floats
    colours: tuple[Colour, Colour]


def build_scene(front: Front, camera: Camera) -> Scene:
    if front.is_open or front.fills_box:
        parts = _in_box(front, camera)
        flat = len(parts[-1][0])
    else:
        parts, flat = [_shade(*part) for part in _parts(front, camera)], 0
    # Edges that are a few pixels long would only darken the surface.
    edge_pixels = float(np.median(front.edge_lengths)) * camera.pixels_per_unit
    return _joined(parts, flat, float(np.interp(edge_pixels, [4, 14], [0, 0.3])))


def scene_of_solids(solids: Sequence[Solid], box: Floats, camera: Camera) -> Scene:
    """All lie within the box. No mesh is drawn."""
    parts, depth = [], np.ptp(camera.project(box_corners(box))[:, 2])
    for front, cut_at, paints in solids:
        points = camera.project(front.points)
        is_cut, is_outer = (
            np.bitwise_and.reduce(sides_of(sides, front.points)[front.cells], axis=1) > 0
            for sides in (cut_at, box)
        )
        for layer, chosen in enumerate((~is_cut, is_cut & ~is_outer, is_cut & is_outer)):
            part = Front(points, front.cells[chosen], front.labels)
            corners, normals, colours = _shade(part, False, False)
            corners[..., 2] += 2 * depth * (layer == 2)  # as in `_in_box`
            colours[:] = paints[layer > 0]
            parts.append((corners, unit(normals + PALER) if layer else normals, colours))
    return _joined(parts, 0, 0.0)


def _joined(parts: list[tuple[Floats, Floats, Floats]], flat: int, mesh_opacity: float) -> Scene:
    corners, normals, colours = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    return Scene(corners, normals, colours, mesh_opacity, flat)


def _in_box(front: Front, camera: Camera) -> list[tuple[Floats, Floats, Floats]]:
    """A phase that meets the wall is a solid, whose cut faces on the near sides are pale.

    One that would so hide its interface is seen from within: with no near sides, and orange.
    """
    assert front.box is not None
    is_near = outer_normals(3) @ VIEW[2] > 0
    hidden = front.covers[is_near].sum() / side_measures(front.box)[is_near].sum()
    is_hollow = bool(front.volume > MOST_FILLED * front.box_volume or hidden > MOST_HIDDEN)
    solid, step = closed(front), -1 if is_hollow else 1
    points = camera.project(solid.points)
    free, caps = (
        Front(points, np.ascontiguousarray(cells[:, ::step]), solid.labels)
        for cells in np.split(solid.cells, [len(front.cells)])
    )
    corners, normals, colours = _shade(caps, False, False)
    # The sides lie before or behind all else. Moved further that way, they are also sorted so.
    corners[..., 2] += 2 * step * np.ptp(points[:, 2])
    colours[:] = INSIDE if is_hollow else CUT
    normals = unit(normals + PALER)
    interface = _shade(free, is_hollow, is_hollow)
    interface[2][:] = HOLE if is_hollow else OUTSIDE  # from either side
    return [interface, (corners, normals, colours)]


def _parts(front: Front, camera: Camera) -> list[tuple[Front, bool, bool]]:
    """Each component in pixels, whether it is a hole, and whether it was cut open.

    The near half is cut off a component that encloses another.
    """
    is_hole = front.volumes < 0
    members = [front.points[front.labels == label] for label in front.identities]
    lower = np.array([points.min(axis=0) for points in members])
    upper = np.array([points.max(axis=0) for points in members])
    projected = camera.project(front.points)
    parts = []
    for i, hole in enumerate(is_hole):
        cells = front.cells[front.component_of_cell == i]
        used, cells = np.unique(cells[:, ::-1] if hole else cells, return_inverse=True)
        points, cells = projected[used], cells.reshape(-1, 3)
        enclosed = (is_hole != hole) & (lower > lower[i]).all(1) & (upper < upper[i]).all(1)
        if enclosed.any():
            farthest = np.flatnonzero(enclosed)[(lower + upper)[enclosed, 1].argmax()]
            origin = camera.project((lower[farthest] + upper[farthest]) / 2)
            surface = pyvista.PolyData.from_regular_faces(points, cells)
            surface = surface.clip(normal=-VIEW[:, 1], origin=origin).triangulate()
            points, cells = np.array(surface.points, dtype=float), np.array(surface.regular_faces)
        part = Front(points, cells.astype(np.int64), np.zeros(len(points), np.int64))
        parts.append((part, bool(hole), bool(enclosed.any())))
    return parts


def _shade(part: Front, is_hole: bool, is_open: bool) -> tuple[Floats, Floats, Floats]:
    """The corners, normals and colours of the triangles that can be seen."""
    flat = unit(part.area_normals)
    smooth = unit(np.column_stack([part.lump(n) for n in part.area_normals.T]))[part.cells]
    is_smooth = np.einsum("jki,ji->jk", smooth, flat) > CREASE
    normals = np.where(is_smooth[..., None], smooth, flat[:, None])
    corners = part.points[part.cells]
    away = flat[:, 2] < 0
    corners[away], normals[away] = corners[away, ::-1], -normals[away, ::-1]
    colours = np.where(away[:, None], INSIDE, HOLE if is_hole else OUTSIDE)
    seen = (np.abs(flat[:, 2]) > 1e-9) & (is_open | ~away)
    return corners[seen], normals[seen], colours[seen]
