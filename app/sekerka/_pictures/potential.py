"""The potential on its adaptive mesh. In 3d, a slice through both."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sekerka._pictures import style
from sekerka._pictures.sections import Section, sampled, section
from sekerka._pictures.selection import evenly, telling
from sekerka._results.read import Results
from sekerka_forms.kernel import Floats

FAR = 3.9  # a domain that is so many times wider than the interface is shown only near it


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
    outlines = np.concatenate([cut.interface for cut in sections]).reshape(-1, 2)
    if len(outlines) and FAR * (size := np.ptp(outlines, axis=0).max()) < np.ptp(window, 0).min():
        middle = (outlines.min(axis=0) + outlines.max(axis=0)) / 2
        window = np.clip(middle + size * np.array([[-1], [1]]), *window)
    side = 4.8 if len(shown) == 1 else 3
    width, height = style.fitted(window, side, side)
    figure, row = style.panels(len(shown), (max(width, 2) + 0.3, height + 1.3), 3, extra=(0.3, 0))
    labels = style.time_labels([snapshot.time for snapshot in shown])
    for axes, cut, label in zip(row, sections, labels, strict=True):
        style.show_window(axes, window)
        draw_potential(figure, axes, cut, window, scale := width / np.ptp(window[:, 0]))
        _draw_mesh(axes, cut, scale)
        draw_outline(axes, cut.interface, 0.9)
        axes.set_title(label + cut.place)
    return figure


def draw_potential(
    figure: Figure, axes: Axes, cut: Section, window: Floats, inches_per_unit: float
) -> None:
    # A steady state is constant up to the solver's tolerance, and its noise is not worth showing.
    middle = (cut.u.min() + cut.u.max()) / 2
    spread = max(np.ptp(cut.u) / 2, 1e-3 * abs(middle)) or 1.0
    colours = axes.imshow(
        sampled(cut, window, inches_per_unit * style.DPI),
        extent=(window[0, 0], window[1, 0], window[0, 1], window[1, 1]),
        interpolation="nearest",
        cmap="RdYlBu_r",
        vmin=middle - spread,
        vmax=middle + spread,
    )
    axes.set(xlabel=f"${cut.axis_names[0]}$", ylabel=f"${cut.axis_names[1]}$")
    axes.locator_params(nbins=5)
    bar = figure.colorbar(colours, ax=axes, location="bottom", label="$u$", shrink=0.8, pad=0.02)
    bar.ax.locator_params(nbins=4)
    bar.ax.ticklabel_format(useOffset=False)


def draw_outline(axes: Axes, segments: Floats, width: float) -> None:
    lines = LineCollection(list(segments), colors="black", lw=width, capstyle="round")
    axes.add_collection(lines, autolim=False).set(zorder=3, snap=False)


def _draw_mesh(axes: Axes, cut: Section, inches_per_unit: float) -> None:
    # Short edges get thin lines, or the refined band would be a blot.
    lengths = np.linalg.norm(cut.mesh[:, 1] - cut.mesh[:, 0], axis=1) * inches_per_unit * 72
    classes = np.clip(np.round(np.log2(np.maximum(lengths, 1e-3))), -1, 2)
    for size in np.unique(classes):
        gaps = np.pad(cut.mesh[classes == size], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        x, y = gaps.reshape(-1, 2).T
        axes.plot(
            x, y, color=style.INK, lw=0.13 * 1.4**size, alpha=0.55, snap=False, rasterized=True
        )
