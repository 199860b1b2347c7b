"""The interface in 2d: overlaid, or side by side where there are many particles."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from sekerka._geometry.components import curve_order, extract
from sekerka._geometry.front import Front
from sekerka._pictures import style
from sekerka._pictures.selection import filled_box, is_crowded
from sekerka._results.read import Results
from sekerka._results.snapshot_file import SnapshotFile, extent
from sekerka_forms.kernel import Floats


def default_count(results: Results) -> int:
    return 4 if _is_busy(results, [results.interfaces[0], results.interfaces[-1]]) else 8


def _is_busy(results: Results, shown: Sequence[SnapshotFile]) -> bool:
    """An image is shown filled, so that its first panel can be held against it."""
    return is_crowded(shown) or results.image is not None


def outline(front: Front) -> Path:
    """One path through all curves. Holes run the other way round, so filling leaves them empty."""
    paths = []
    for curve in extract(front, front.identities):
        points = curve.points[curve_order(curve)]
        paths.append(Path(points) if curve.is_open else Path([*points, points[0]], closed=True))
    return Path.make_compound_path(*paths)


def interface_figure(results: Results, shown: Sequence[SnapshotFile]) -> Figure:
    window = _window(results, shown)
    return _side_by_side(shown, window) if _is_busy(results, shown) else _overlaid(shown, window)


def frames(results: Results, shown: Sequence[SnapshotFile]) -> Iterator[Figure]:
    window = _window(results, shown)
    figure, (axes,) = style.panels(1, style.fitted(window, 5, 4), 1, extra=(0.6, 0.7))
    style.show_window(axes, window)
    for snapshot, label in zip(shown, style.time_labels([s.time for s in shown]), strict=True):
        patches = _fill(axes, snapshot, 1.2)
        axes.set_title(label)
        yield figure
        figure.set_layout_engine("none")  # or the axes would move with the title
        for patch in patches:
            patch.remove()


def _window(results: Results, shown: Sequence[SnapshotFile]) -> Floats:
    if (box := filled_box(results, shown)) is not None:
        return box
    corners = extent(shown)
    sides = np.ptp(corners, axis=0)
    half = np.maximum(sides + 0.1 * sides.max(), 0.3 * sides.max()) / 2
    return corners.mean(axis=0) + np.array([-half, half])


def _fill(axes: Axes, snapshot: SnapshotFile, width: float) -> list[Artist]:
    """The phase up to the wall, and a line along the free interface alone."""
    phase = PathPatch(outline(snapshot.solid), facecolor=style.PALE_BLUE, lw=0, snap=False)
    line = PathPatch(
        outline(snapshot.front), fill=False, edgecolor=style.BLUE, lw=width, snap=False
    )
    return [axes.add_artist(phase), axes.add_artist(line)]


def _overlaid(shown: Sequence[SnapshotFile], window: Floats) -> Figure:
    figure, (axes,) = style.panels(1, style.fitted(window, 5.4, 4.4), 1, extra=(1.9, 0.6))
    last = outline(shown[-1].solid)
    axes.add_artist(PathPatch(last, facecolor=style.PALE_BLUE, alpha=0.45, lw=0))
    labels = style.time_labels([snapshot.time for snapshot in shown])
    for snapshot, colour, label in zip(shown, style.time_colours(len(shown)), labels, strict=True):
        width = 1.8 if snapshot in (shown[0], shown[-1]) else 1.1
        curves = outline(snapshot.front)
        axes.add_artist(PathPatch(curves, fill=False, edgecolor=colour, lw=width, snap=False))
        axes.plot([], [], color=colour, lw=width, label=label)
    style.show_window(axes, window)
    axes.set(xlabel="$x$", ylabel="$y$")
    columns = 1 + (len(shown) - 1) // 14
    axes.legend(loc="center left", bbox_to_anchor=(1.01, 0.5), ncols=columns, handlelength=1.5)
    return figure


def _side_by_side(shown: Sequence[SnapshotFile], window: Floats) -> Figure:
    width, height = style.fitted(window, 2.4, 3)
    figure, row = style.panels(len(shown), (max(width, 1.8), height + 0.4), 4, extra=(0.4, 0.3))
    labels = style.time_labels([snapshot.time for snapshot in shown])
    for axes, snapshot, label in zip(row, shown, labels, strict=True):
        _fill(axes, snapshot, 0.6)
        style.show_window(axes, window)
        axes.set_title(f"{label},  $N = {snapshot.bodies}$")
        axes.locator_params(nbins=4)
        axes.label_outer()
    return figure
