"""The statistics of coarsening: count, mean radius, its growth law, and the size distribution."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sekerka._pictures import style
from sekerka._pictures.coarsening import length_powers
from sekerka._pictures.laws import GrowthLaw, NoLaw, draw_law, fit_law, window
from sekerka._pictures.selection import evenly
from sekerka._results.read import Results
from sekerka._shapes.lsw import shares_below
from sekerka_forms.kernel import Floats

_LOWER_SIDES = 0b010101


class Sizes(NamedTuple):
    """The radii of the particles at one time, and for how much of a particle each counts."""

    radii: Floats
    weights: Floats

    @property
    def mean(self) -> float:
        return float(np.average(self.radii, weights=self.weights))


def sizes_by_time(results: Results) -> dict[float, Sizes]:
    """At each snapshot. A hole is no particle, and nor is what reaches across the box.

    The wall is taken as a mirror: what meets k sides is 1 / 2^k of a particle that much larger.
    """
    table, found = results.particles, {}
    fronts = {snapshot.time: snapshot for snapshot in results.interfaces}
    for time in np.unique(table.get("time", ())).tolist():
        row = {name: column[table["time"] == time] for name, column in table.items()}
        met = row.get("on_wall", np.zeros(len(row["time"]))).astype(np.int64)
        winds, met = met == 2, met % 2
        if met.any():
            if time not in fronts:  # deleted, and only the snapshot says which sides are met
                continue
            front = fronts[time].free
            sides = np.zeros(front.labels.max() + 1, dtype=np.int64)
            np.bitwise_or.at(sides, front.labels, front.sides)
            met = sides[row["component"].astype(np.int64)]
            if (torus := fronts[time].torus) is not None:
                met &= np.repeat(~torus.axes, 2) @ (1 << np.arange(2 * results.dim))
        is_particle = (row["volume"] > 0) & (met & met >> 1 & _LOWER_SIDES == 0) & ~winds
        total = results.recorded("volume", time)
        # Beside a connected body, particles are only the crumbs that break off it.
        is_clear = not (met | winds).any() and row["volume"].sum() > 0  # or else it covers the wall
        if is_particle.any() and (is_clear or row["volume"][is_particle].sum() > total / 2):
            weights = 0.5 ** np.bitwise_count(met[is_particle])
            found[time] = Sizes(row["radius"][is_particle] * weights ** (-1 / results.dim), weights)
    return found


def fit_growth_law(results: Results, sizes: dict[float, Sizes]) -> GrowthLaw | NoLaw:
    """Of ⟨R⟩³, or ⟨R⟩⁴ without a bulk, over the snapshots with two or more particles.

    Sizes spread until half of the particles are gone. The fit begins then, if that leaves it half
    of the time and enough snapshots.
    """
    rows = [
        (time, own.mean**results.material.power, own.weights.sum())
        for time, own in sizes.items()
        if len(own.radii) > 1
    ]
    times, powers, counts = np.reshape(rows, (-1, 3)).T
    (begin, end), halved = window(*length_powers(results)), _halving_time(times, counts)
    if halved <= end / 2 and np.count_nonzero((times >= halved) & (times <= end)) >= 3:
        begin = halved
    law = fit_law(times, powers, (begin, end), "snapshots of several particles", "output.every")
    if isinstance(law, NoLaw):
        return law
    first, last = np.interp([law.begin, law.end], times, counts)
    return replace(law, doubts=_doubts(round(first - last), is_early=law.begin < halved))


def _halving_time(times: Floats, counts: Floats) -> float:
    """From when on at most half of the largest count is left, between two snapshots."""
    half = counts.max(initial=0) / 2
    if len(counts) == 0 or counts[-1] > half:
        return np.inf
    k = np.flatnonzero(counts > half)[-1]
    return float(np.interp(half, counts[[k + 1, k]], times[[k + 1, k]]))


def _doubts(lost: int, *, is_early: bool) -> tuple[str, ...]:
    """The rate counts the `lost` particles, in effect, so it scatters as such a count does."""
    if lost < 2:
        return ("Hardly a particle is lost in that time, so this is no ripening rate.",)
    scatter = (
        f"It rests on the loss of {lost} particles, so samples differ by about {lost**-0.5:.0%}."
    )
    early = (
        "The fit begins before half of the particles are gone, so the rate may be too low by a "
        "tenth or more. Run until a sixth are left."
    )
    return (scatter, early) if is_early else (scatter,)


def particles_figure(results: Results) -> Figure | None:
    sizes = sizes_by_time(results)
    if not (several := {time: own for time, own in sizes.items() if len(own.radii) > 1}):
        return None
    times, counts = list(sizes), [own.weights.sum() for own in sizes.values()]
    means = np.array([own.mean for own in sizes.values()])
    is_cut = any(own.weights.min() < 1 for own in sizes.values())
    figure, (count, mean, law, distribution) = style.panels(4, (3.6, 2.6), 2)
    size = 3.5 if len(times) <= 50 else 2

    count.plot(times, counts, "o-", color=style.BLUE, ms=size)
    count.set_ylim(0, 1.08 * max(counts))
    count.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    style.as_graph(count, "time", "particles" + ", cut ones in part" * is_cut)

    mean.plot(times, means, "o-", color=style.BLUE, ms=size)
    style.as_graph(mean, "time", r"mean radius $\langle R\rangle$")

    law.plot(times, means**results.material.power, "o", color=style.BLUE, ms=size)
    draw_law(law, fit_growth_law(results, sizes), f"<R>^{results.material.power}")
    style.as_graph(law, "time", rf"$\langle R\rangle^{results.material.power}$")

    _draw_distribution(distribution, several, results)
    figure.align_ylabels()
    return figure


def _draw_distribution(axes: Axes, sizes: dict[float, Sizes], results: Results) -> None:
    times = evenly(list(sizes), 3)
    relative = [sizes[time].radii / sizes[time].mean for time in times]
    # 1 is the middle of a bin, so that rounding does not split particles of equal size.
    width = 2 / 9 if len(relative[0]) >= 100 else 2 / 7
    edges = np.arange(0, max(2, *(radii.max() for radii in relative)) + width, width)
    colours = [style.GREY, style.ORANGE, style.BLUE][-len(times) :]
    labels = style.time_labels(times)
    for time, radii, colour, label in zip(times, relative, colours, labels, strict=True):
        density = np.histogram(radii, edges, weights=sizes[time].weights, density=True)[0]
        axes.stairs(density, edges, color=colour, fill=True, alpha=0.13)
        axes.stairs(density, edges, color=colour, lw=1.3, label=label)
    if results.material.power == 3:
        radii, shares = shares_below(results.dim)
        axes.plot(radii, np.gradient(shares, radii), "k--", lw=0.9, label="LSW")
    style.as_graph(axes, r"$R\,/\,\langle R\rangle$", "probability density")
    axes.legend(loc="best", handlelength=1.2)
