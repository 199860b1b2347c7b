"""The statistics of coarsening: count, mean radius, its cube, and the size distribution."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sekerka._pictures import style
from sekerka._pictures.results import Results, Table
from sekerka._pictures.selection import evenly
from sekerka_forms.kernel import Floats


@dataclass(frozen=True)
class GrowthLaw:
    """⟨R⟩³ = start + rate · t, fitted up to the time `end`, with its R² as `quality`."""

    start: float
    rate: float
    quality: float
    end: float


def radii_by_time(particles: Table) -> dict[float, Floats]:
    """The radii at each snapshot. A hole is no particle."""
    solid = particles["volume"] > 0
    times, radii = particles["time"][solid], particles["radius"][solid]
    return {float(time): radii[times == time] for time in np.unique(times)}


def fit_growth_law(radii: dict[float, Floats]) -> GrowthLaw | None:
    """Least squares over the snapshots with two or more particles, if there are three of those."""
    rows = [(time, sizes.mean() ** 3) for time, sizes in radii.items() if len(sizes) > 1]
    if len(rows) < 3:
        return None
    times, cubes = np.array(rows).T
    if np.ptp(cubes) <= 1e-9 * cubes.max():
        return None
    line = np.polynomial.Polynomial.fit(times, cubes, 1)
    quality = 1 - np.var(cubes - line(times)) / np.var(cubes)
    return GrowthLaw(float(line(0)), float(line.deriv()(0)), float(quality), float(times[-1]))


def particles_figure(results: Results) -> Figure | None:
    radii = radii_by_time(results.particles) if results.particles else {}
    counts = [len(sizes) for sizes in radii.values()]
    if max(counts, default=0) < 2:
        return None
    times = list(radii)
    means = np.array([sizes.mean() for sizes in radii.values()])
    figure, (count, mean, cube, distribution) = style.panels(4, (3.6, 2.6), 2)
    size = 3.5 if len(times) <= 50 else 2

    count.plot(times, counts, "o-", color=style.BLUE, ms=size)
    count.set_ylim(0, 1.08 * max(counts))
    count.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    style.as_graph(count, "time", "particles")

    mean.plot(times, means, "o-", color=style.BLUE, ms=size)
    style.as_graph(mean, "time", r"mean radius $\langle R\rangle$")

    cube.plot(times, means**3, "o", color=style.BLUE, ms=size)
    if law := fit_growth_law(radii):
        _draw_law(cube, law)
    style.as_graph(cube, "time", r"$\langle R\rangle^3$")

    _draw_distribution(distribution, {t: sizes for t, sizes in radii.items() if len(sizes) > 1})
    figure.align_ylabels()
    return figure


def _draw_law(axes: Axes, law: GrowthLaw) -> None:
    sign = "+" if law.rate >= 0 else "-"
    formula = rf"${style.number(law.start)} {sign} {style.number(abs(law.rate))}\,t$"
    ends = np.array([0, law.end])
    label = f"{formula}\n$r^2 = {law.quality:.4f}$"
    axes.plot(ends, law.start + law.rate * ends, color=style.ORANGE, zorder=1.9, label=label)
    axes.legend(loc="best")


def _draw_distribution(axes: Axes, radii: dict[float, Floats]) -> None:
    times = evenly(list(radii), 3)
    relative = [radii[time] / radii[time].mean() for time in times]
    # 1 is the middle of a bin, so that rounding does not split particles of equal size.
    width = 2 / 9 if len(relative[0]) >= 100 else 2 / 7
    edges = np.arange(0, max(2, *(sizes.max() for sizes in relative)) + width, width)
    colours = [style.GREY, style.ORANGE, style.BLUE][-len(times) :]
    for sizes, colour, label in zip(relative, colours, style.time_labels(times), strict=True):
        density = np.histogram(sizes, edges, density=True)[0]
        axes.stairs(density, edges, color=colour, fill=True, alpha=0.13)
        axes.stairs(density, edges, color=colour, lw=1.3, label=label)
    style.as_graph(axes, r"$R\,/\,\langle R\rangle$", "probability density")
    axes.legend(loc="best", handlelength=1.2)
