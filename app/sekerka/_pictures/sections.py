"""The bulk and the interface in a plane: in 3d, a slice through both."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista

from sekerka._geometry.front import Front
from sekerka._pictures import style
from sekerka._pictures.raster import rasterise
from sekerka._results.snapshot_file import SnapshotFile
from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True)
class Section:
    """A plane picture: `u` at the `points` of `triangles`, and segments of shape (n, 2, 2)."""

    points: Floats
    triangles: Ints
    u: Floats
    mesh: Floats
    interface: Floats
    axis_names: str = "xy"
    place: str = ""


@dataclass(frozen=True)
class Plane:
    """Through `centre`, `across` an axis, for a body of about this `length`."""

    across: int
    centre: Floats
    length: float

    @staticmethod
    def through(front: Front) -> "Plane":
        """Through the largest component, along the interface's longest and shortest extent."""
        size = np.ptp(front.points, axis=0)
        # The weights settle ties, so that a sphere is cut the same way at all times.
        across = int(np.argsort(size * [1.1, 1, 0.9])[1])
        return Plane(across, front.centroids[np.abs(front.volumes).argmax()], size.max())

    @property
    def within(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.across]

    def cut(self, mesh: Any) -> Any:
        # VTK's tolerances are absolute, and a plane that holds whole facets loses some of them.
        mesh.points = (mesh.points - self.centre) / self.length
        return mesh.slice(normal=np.eye(3)[self.across], origin=np.full(3, 1.2345e-5))

    def flat(self, mesh: Any) -> Floats:
        return (np.array(mesh.points, dtype=float) * self.length + self.centre)[:, self.within]


def segments(front: Front, plane: Plane | None) -> Floats:
    if plane is None:
        return front.points[front.cells]
    curves = plane.cut(pyvista.PolyData.from_regular_faces(front.points.copy(), front.cells))
    return plane.flat(curves)[curves.lines.reshape(-1, 3)[:, 1:]]


def section(potential: SnapshotFile, front: Front, plane: Plane | None = None) -> Section:
    bulk = potential.read("u")
    if front.dim == 3:
        return _slice(bulk, front, plane or Plane.through(front))
    points = np.array(bulk.points[:, :2])
    triangles = np.array(bulk.cell_connectivity).reshape(-1, 3)
    mesh = points[_edges(triangles.ravel(), np.arange(0, triangles.size + 1, 3))]
    return Section(points, triangles, np.array(bulk["u"]), mesh, segments(front, None))


def _slice(bulk: Any, front: Front, plane: Plane) -> Section:
    polygons = plane.cut(bulk)
    triangles = polygons.triangulate()
    polys = polygons.GetPolys()
    corners, offsets = np.array(polys.GetConnectivityArray()), np.array(polys.GetOffsetsArray())
    level = plane.centre[plane.across]
    level = 0 if abs(level) < 1e-3 * plane.length else level
    return Section(
        points=plane.flat(triangles),
        triangles=np.array(triangles.regular_faces),
        u=np.array(triangles["u"]),
        mesh=plane.flat(polygons)[_edges(corners, offsets)],
        interface=segments(front, plane),
        axis_names="".join("xyz"[axis] for axis in plane.within),
        place=f",  ${'xyz'[plane.across]} = {style.number(level)}$",
    )


def _edges(corners: Ints, offsets: Ints) -> Ints:
    """Each edge once, of the polygons `corners[offsets[i] : offsets[i + 1]]`."""
    following = np.roll(corners, -1)
    following[offsets[1:] - 1] = corners[offsets[:-1]]
    return np.unique(np.sort(np.column_stack([corners, following])), axis=0)


def sampled(cut: Section, window: Floats, pixels_per_unit: float) -> Floats:
    """u at each pixel. Gouraud shading would interpolate colours, and falsify the coarse cells."""
    sides = np.ptp(window, axis=0)
    pixels = np.ceil(sides * pixels_per_unit).astype(int)
    corners = ((cut.points - window[0]) / sides * pixels)[cut.triangles]
    slivers_first = np.argsort(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])))
    raster = rasterise(corners, slivers_first, *pixels)
    image = np.full(raster.covered.shape, np.nan)
    image[raster.covered] = (raster.weights * cut.u[cut.triangles[raster.triangle]]).sum(axis=1)
    return image
