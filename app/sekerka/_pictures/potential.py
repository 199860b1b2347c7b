"""The potential on its adaptive mesh. In 3d, a slice through both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyvista
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sekerka._geometry.front import Front
from sekerka._pictures import style
from sekerka._pictures.raster import rasterise
from sekerka._pictures.results import Results, Snapshot
from sekerka._pictures.selection import evenly, telling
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


def potential_figure(results: Results, times: Sequence[float] | None) -> Figure | None:
    interfaces = {snapshot.time: snapshot for snapshot in results.interfaces}
    stored = [snapshot for snapshot in results.potentials if snapshot.time in interfaces]
    if not stored:
        return None
    if times is None:
        shown = telling(results, stored, 3)
    else:  # there is no potential at time 0
        shown = evenly([snapshot for snapshot in stored if snapshot.time in times] or stored[:1], 6)
    sections = [section(snapshot, interfaces[snapshot.time].front) for snapshot in shown]

    points = np.concatenate([cut.points for cut in sections])
    window = np.array([points.min(axis=0), points.max(axis=0)])
    if results.box is not None:  # the mesh leaves out a phase that does not conduct
        window = results.box[:, ["xyz".index(name) for name in sections[0].axis_names]]
    side = 4.8 if len(shown) == 1 else 3
    width, height = style.fitted(window, side, side)
    figure, row = style.panels(len(shown), (max(width, 2) + 0.3, height + 1.3), 3, extra=(0.3, 0))
    labels = style.time_labels([snapshot.time for snapshot in shown])
    for axes, cut, label in zip(row, sections, labels, strict=True):
        style.show_window(axes, window)
        _draw(figure, axes, cut, window, width / np.ptp(window[:, 0]))
        axes.set_title(label + cut.place)
    return figure


def section(potential: Snapshot, front: Front) -> Section:
    bulk = potential.read("u")
    if front.dim == 3:
        return _slice(bulk, front)
    points = np.array(bulk.points[:, :2])
    triangles = np.array(bulk.cell_connectivity).reshape(-1, 3)
    mesh = points[_edges(triangles.ravel(), np.arange(0, triangles.size + 1, 3))]
    return Section(points, triangles, np.array(bulk["u"]), mesh, front.points[front.cells])


def _slice(bulk: Any, front: Front) -> Section:
    """Cut through the largest component, along the interface's longest and shortest extent."""
    size = np.ptp(front.points, axis=0)
    # The weights settle ties, so that a sphere is cut the same way at all times.
    across = int(np.argsort(size * [1.1, 1, 0.9])[1])
    within = [axis for axis in range(3) if axis != across]
    centre, length = front.centroids[np.abs(front.volumes).argmax()], size.max()

    def cut(mesh: Any) -> Any:
        # VTK's tolerances are absolute, and a plane that holds whole facets loses some of them.
        mesh.points = (mesh.points - centre) / length
        return mesh.slice(normal=np.eye(3)[across], origin=np.full(3, 1.2345e-5))

    def flat(mesh: Any) -> Floats:
        return (np.array(mesh.points, dtype=float) * length + centre)[:, within]

    polygons = cut(bulk)
    curves = cut(pyvista.PolyData.from_regular_faces(front.points.copy(), front.cells))
    triangles = polygons.triangulate()
    polys = polygons.GetPolys()
    corners, offsets = np.array(polys.GetConnectivityArray()), np.array(polys.GetOffsetsArray())
    level = 0 if abs(centre[across]) < 1e-3 * length else centre[across]
    return Section(
        points=flat(triangles),
        triangles=np.array(triangles.regular_faces),
        u=np.array(triangles["u"]),
        mesh=flat(polygons)[_edges(corners, offsets)],
        interface=flat(curves)[curves.lines.reshape(-1, 3)[:, 1:]],
        axis_names="".join("xyz"[axis] for axis in within),
        place=f",  ${'xyz'[across]} = {style.number(level)}$",
    )


def _edges(corners: Ints, offsets: Ints) -> Ints:
    """Each edge once, of the polygons `corners[offsets[i] : offsets[i + 1]]`."""
    following = np.roll(corners, -1)
    following[offsets[1:] - 1] = corners[offsets[:-1]]
    return np.unique(np.sort(np.column_stack([corners, following])), axis=0)


def _sampled(cut: Section, window: Floats, pixels_per_unit: float) -> Floats:
    """u at each pixel. Gouraud shading would interpolate colours, and falsify the coarse cells."""
    sides = np.ptp(window, axis=0)
    pixels = np.ceil(sides * pixels_per_unit).astype(int)
    corners = ((cut.points - window[0]) / sides * pixels)[cut.triangles]
    slivers_first = np.argsort(np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])))
    raster = rasterise(corners, slivers_first, *pixels)
    image = np.full(raster.covered.shape, np.nan)
    image[raster.covered] = (raster.weights * cut.u[cut.triangles[raster.triangle]]).sum(axis=1)
    return image


def _draw(figure: Figure, axes: Axes, cut: Section, window: Floats, inches_per_unit: float) -> None:
    # A steady state is constant up to the solver's tolerance, and its noise is not worth showing.
    middle = (cut.u.min() + cut.u.max()) / 2
    spread = max(np.ptp(cut.u) / 2, 1e-3 * abs(middle)) or 1.0
    colours = axes.imshow(
        _sampled(cut, window, inches_per_unit * style.DPI),
        extent=(window[0, 0], window[1, 0], window[0, 1], window[1, 1]),
        interpolation="nearest",
        cmap="RdYlBu_r",
        vmin=middle - spread,
        vmax=middle + spread,
    )
    # Short edges get thin lines, or the refined band would be a blot.
    lengths = np.linalg.norm(cut.mesh[:, 1] - cut.mesh[:, 0], axis=1) * inches_per_unit * 72
    classes = np.clip(np.round(np.log2(np.maximum(lengths, 1e-3))), -1, 2)
    for size in np.unique(classes):
        gaps = np.pad(cut.mesh[classes == size], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        x, y = gaps.reshape(-1, 2).T
        axes.plot(x, y, color=style.INK, lw=0.13 * 1.4**size, alpha=0.55, snap=False)
    interface = LineCollection(list(cut.interface), colors="black", lw=0.9, capstyle="round")
    axes.add_collection(interface, autolim=False).set(zorder=3, snap=False)
    axes.set(xlabel=f"${cut.axis_names[0]}$", ylabel=f"${cut.axis_names[1]}$")
    axes.locator_params(nbins=5)
    bar = figure.colorbar(colours, ax=axes, location="bottom", label="$u$", shrink=0.8, pad=0.02)
    bar.ax.locator_params(nbins=4)
    bar.ax.ticklabel_format(useOffset=False)
