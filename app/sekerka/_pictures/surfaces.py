"""The interface in 3d: a row of renders, all at one scale."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from sekerka._geometry.front import Front
from sekerka._geometry.rim import box_corners
from sekerka._pictures import style
from sekerka._pictures.mirrors import mirrored_surface, mirrors_of
from sekerka._pictures.render import render
from sekerka._pictures.scene import VIEW, Camera, build_scene
from sekerka._pictures.selection import filled_box, is_crowded
from sekerka._results.read import Results
from sekerka._results.snapshot_file import SnapshotFile
from sekerka_forms.kernel import Floats

TITLE_INCHES = 0.3


def default_count(results: Results) -> int:
    return 4


def interface_figure(results: Results, shown: Sequence[SnapshotFile]) -> Figure:
    fronts, box = _subjects(results, shown)
    side = {1: 4.5, 2: 3.6, 3: 3.0}.get(len(shown), 2.5)
    camera = _camera(fronts, box, side, style.DPI)
    width, height = np.array(camera.pixels) / style.DPI
    size = (max(width, 1.6) + 0.1, height + TITLE_INCHES)
    figure, row = style.panels(len(shown), size, 5, extra=(0, 0.35))
    for axes, image, title in zip(row, _render(fronts, camera), _titles(shown), strict=True):
        _show(axes, image, title, camera, box)
    _draw_scale_bar(row[-1], camera)
    return figure


def frames(results: Results, shown: Sequence[SnapshotFile]) -> Iterator[Figure]:
    fronts, box = _subjects(results, shown)
    camera = _camera(fronts, box, 4.2, style.FRAME_DPI)
    width, height = np.array(camera.pixels) / style.FRAME_DPI
    figure, (axes,) = style.panels(1, (max(width, 2), height + TITLE_INCHES), 1)
    for image, title in zip(_render(fronts, camera), _titles(shown), strict=True):
        axes.clear()
        _show(axes, image, title, camera, box)
        yield figure
        figure.set_layout_engine("none")  # or the axes would move with the title


def _subjects(results: Results, shown: Sequence[SnapshotFile]) -> tuple[list[Front], Floats | None]:
    """The surfaces, and any box round them. A part of a crystal in a wide melt is shown whole."""
    box = filled_box(results, shown)
    mirrors = mirrors_of(results) if results.tip and box is None else []
    return [mirrored_surface(snapshot.front, mirrors) for snapshot in shown], box


def _render(fronts: Sequence[Front], camera: Camera) -> list[Image.Image]:
    return render([build_scene(front, camera) for front in fronts], camera.pixels)


def _titles(shown: Sequence[SnapshotFile]) -> list[str]:
    labels = style.time_labels([snapshot.time for snapshot in shown])
    if not is_crowded(shown):
        return labels
    return [f"{label},  $N = {one.bodies}$" for label, one in zip(labels, shown, strict=True)]


def _camera(fronts: Sequence[Front], box: Floats | None, inches: float, dpi: int) -> Camera:
    subjects = [front.points for front in fronts] if box is None else [box_corners(box)]
    points = np.concatenate(subjects) @ VIEW.T
    lower, upper = points.min(axis=0), points.max(axis=0)
    margin = 0.025 * (upper - lower)[:2].max()
    window = np.array([lower[:2] - margin, upper[:2] + margin])
    return Camera(window, lower[2], inches * dpi / np.ptp(window, axis=0).max())


def _show(axes: Axes, image: Image.Image, title: str, camera: Camera, box: Floats | None) -> None:
    width, height = camera.pixels
    axes.imshow(image, extent=(0, width, 0, height), zorder=2, interpolation="lanczos")
    if box is not None:
        corners = camera.project(box_corners(box))
        hidden = corners[:, 2].argmin()
        for i, j in combinations(range(8), 2):
            if (i ^ j).bit_count() == 1:
                x, y, _ = corners[[i, j]].T
                axes.plot(x, y, color=style.GREY, lw=0.6, zorder=1 if hidden in (i, j) else 3)
    axes.set(xlim=(0, width), ylim=(0, height), title=title)
    axes.set_axis_off()


def _draw_scale_bar(axes: Axes, camera: Camera) -> None:
    room = 0.35 * np.ptp(camera.window[:, 0])
    power = 10 ** np.floor(np.log10(room))
    length = power * max(factor for factor in (1, 2, 5) if factor == 1 or factor * power <= room)
    start = 0.97 - length * camera.pixels_per_unit / camera.pixels[0]
    y = -0.02
    axes.plot([start, 0.97], [y, y], transform=axes.transAxes, color=style.INK, clip_on=False)
    axes.annotate(
        f"${style.number(length)}$",
        ((start + 0.97) / 2, y),
        (0, -4),
        xycoords="axes fraction",
        textcoords="offset points",
        ha="center",
        va="top",
    )
