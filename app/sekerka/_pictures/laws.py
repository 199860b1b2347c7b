"""Laws that are fitted to a run: the cube of a length, and a tip's advance, grow linearly."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sekerka._pictures import style
from sekerka_forms.kernel import Floats

FITTED_TIMES = 100  # at equal intervals, since steps crowd where something happens


@dataclass(frozen=True)
class GrowthLaw:
    """L³ = start + rate · t, fitted from the time `begin` to `end`, with its R² as `quality`."""

    start: float
    rate: float
    quality: float
    begin: float
    end: float

    def in_words(self, cube: str) -> str:
        return (
            f"{cube} grows at the rate {self.rate:.4g}, fitted from time {self.begin:.4g} to "
            f"{self.end:.4g} with r^2 = {self.quality:.4f}"
        )


def fit_cubes(times: Floats, cubes: Floats) -> GrowthLaw | None:
    """By least squares, if there are three values and they change."""
    if len(times) < 3 or np.ptp(cubes) <= 1e-9 * cubes.max():
        return None
    line = np.polynomial.Polynomial.fit(times, cubes, 1)
    quality = 1 - np.var(cubes - line(times)) / np.var(cubes)
    return GrowthLaw(*map(float, (line(0), line.deriv()(0), quality, times[0], times[-1])))


def tip_speed(times: Floats, advances: Floats) -> float | None:
    """By least squares over the last quarter of the time, if any has passed."""
    if len(times) < 2:
        return None
    late = np.linspace(times[-1] - (times[-1] - times[0]) / 4, times[-1], FITTED_TIMES)
    return float(np.polynomial.Polynomial.fit(late, np.interp(late, times, advances), 1).deriv()(0))


def draw_law(axes: Axes, law: GrowthLaw) -> None:
    sign = "+" if law.rate >= 0 else "-"
    formula = rf"${style.number(law.start)} {sign} {style.number(abs(law.rate))}\,t$"
    ends = np.array([law.begin, law.end])
    label = f"{formula}\n$r^2 = {law.quality:.4f}$"
    axes.plot(ends, law.start + law.rate * ends, color=style.ORANGE, zorder=1.9, label=label)
    axes.legend(loc="best")
