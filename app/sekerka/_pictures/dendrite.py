"""A growing crystal: its outlines over its temperature, and its tip's speed."""

import logging
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sekerka._pictures import style
from sekerka._pictures.laws import tip_speed
from sekerka._pictures.mirrors import mirrored, mirrored_section, mirrors_of
from sekerka._pictures.potential import draw_outline, draw_potential
from sekerka._pictures.sections import Plane, section, segments
from sekerka._pictures.selection import evenly
from sekerka._results.read import Results, nearest
from sekerka._results.snapshot_file import SnapshotFile
from sekerka._results.tables import Table

log = logging.getLogger("sekerka")

MOST_OUTLINES = 11
MARGIN = 0.2  # of the crystal's extent, to show the layer ahead of it
SPANS = 60  # into which the run is cut, at most: the speed within one step shows the mesh


def dendrite_figure(results: Results, times: Sequence[float] | None) -> Figure | None:
    if len(results.tip.get("time", ())) < 2:
        return None
    figure, (picture, graph) = style.panels(2, (4.2, 4.4), 2)
    shown = evenly(results.interfaces, MOST_OUTLINES)
    _draw_crystal(
        figure, picture, results, shown if times is None else nearest(results.interfaces, times)
    )
    _draw_speed(graph, results.tip)
    return figure


def _draw_crystal(figure: Figure, axes: Axes, results: Results, shown: list[SnapshotFile]) -> None:
    """Up to the last of them that has a temperature, if any has."""
    stored = {snapshot.time: snapshot for snapshot in results.potentials}
    last = next((s for s in reversed(shown) if s.time in stored), shown[-1])
    plane = _plane(results, last) if results.dim == 3 else None
    within = [0, 1] if plane is None else plane.within
    mirrors = [(within.index(axis), at) for axis, at in mirrors_of(results) if axis in within]
    outlines = [mirrored(segments(s.front, plane), mirrors) for s in shown if s.time <= last.time]
    points = np.concatenate(outlines).reshape(-1, 2)
    window = np.array([points.min(axis=0), points.max(axis=0)])
    window += MARGIN * np.ptp(window, axis=0).max() * np.array([[-1], [1]])
    title = style.time_labels([last.time])[0]
    if last.time in stored:
        cut = mirrored_section(section(stored[last.time], last.front, plane), mirrors)
        window = np.clip(window, cut.points.min(axis=0), cut.points.max(axis=0))
        draw_potential(figure, axes, cut, window, 4 / np.ptp(window, axis=0).max())
        title += cut.place
    for outline in outlines:
        draw_outline(axes, outline, 1.0 if outline is outlines[-1] else 0.4)
    style.show_window(axes, window)
    axes.set_title(title + ", mirrored" * bool(mirrors))


def _plane(results: Results, last: SnapshotFile) -> Plane:
    """Through the tip, and along the way that it has come."""
    row = np.argmin(abs(results.tip["time"] - last.time))
    tip, points = np.array([results.tip[name][row] for name in "xyz"]), last.front.points
    seed, length = results.interfaces[0].front.points, float(np.ptp(points, axis=0).max())
    way = tip - seed[np.argmin(np.linalg.norm(seed - tip, axis=1))]
    across = 2 - int(np.argmin(np.round(abs(way[::-1]) / length, 2)))
    inward = 1e-4 * length  # so that a plane of symmetry is cut too
    centre = np.clip(tip, points.min(axis=0) + inward, points.max(axis=0) - inward)
    return Plane(across, centre, length)


def _draw_speed(axes: Axes, tip: Table) -> None:
    steps, advances = tip["time"], tip["advance"]
    ends = np.linspace(steps[0], steps[-1], min(SPANS, max(len(steps) // 3, 1)) + 1)
    speeds = np.diff(np.interp(ends, steps, advances)) / np.diff(ends)
    axes.plot((ends[1:] + ends[:-1]) / 2, speeds, color=style.BLUE, marker="." * (len(ends) < 9))
    if (speed := tip_speed(steps, advances)) is not None:
        label = f"${style.number(speed, 4)}$ in the last quarter"
        axes.axhline(speed, color=style.ORANGE, lw=1, zorder=1.9, label=label)
        axes.legend(loc="best")
        log.info(
            f"The tip has advanced by {advances[-1]:.5g}. Its speed in the last quarter of the "
            f"run is {speed:.4g}"
        )
    most = 3 * float(np.median(abs(speeds)))  # a seed starts without bound on its speed
    limits = np.clip([min(0, 1.05 * speeds.min()), max(0, 1.05 * speeds.max())], -most, most)
    if limits[0] < limits[1]:
        axes.set_ylim(*limits)
    axes.set_box_aspect(0.8)
    style.as_graph(axes, "time", "speed of the tip")
