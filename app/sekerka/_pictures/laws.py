"""Laws that are fitted to a run: a power of a length, and a tip's advance, grow linearly."""

import logging
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from sekerka._pictures import style
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")

FITTED_TIMES = 100  # at equal intervals, since steps crowd where something happens
START = 0.25  # the share of the time before any rest in which corners and sizes settle
REST = 0.02  # a run rests once no more than this share of its change is still to come
_NOISE = 1e-9


@dataclass(frozen=True)
class GrowthLaw:
    """Lⁿ = start + rate · t, fitted from the time `begin` to `end`, with its R² as `quality`.

    `doubts` are sentences on why the rate may not be the material's.
    """

    start: float
    rate: float
    quality: float
    begin: float
    end: float
    doubts: tuple[str, ...] = ()

    def in_words(self, name: str) -> str:
        return (
            f"{name} grows at the rate {self.rate:.4g}, fitted from time {self.begin:.4g} to "
            f"{self.end:.4g} with r^2 = {self.quality:.4f}"
        )


@dataclass(frozen=True)
class NoLaw:
    reason: str
    rate: None = None

    def in_words(self, name: str) -> str:
        return f"No rate of {name} is fitted: {self.reason}"


def window(times: Floats, powers: Floats) -> tuple[float, float]:
    """The times between a run's start and its rest, by a power of its length in each step."""
    is_moving = abs(powers - powers[-1]) > REST * np.ptp(powers)
    rest = float(times[np.flatnonzero(is_moving).max(initial=-1) + 1])
    end = rest if rest < (1 - 4 * REST) * times[-1] else float(times[-1])
    return START * end, end


def fit_law(
    times: Floats, powers: Floats, window: tuple[float, float], what: str, key: str
) -> GrowthLaw | NoLaw:
    """By least squares, to the line through values that come from `what`, as often as `key` has it.

    So the window's ends do not depend on where those happen to fall.
    """
    begin, end = window
    if len(powers) > 1 and np.ptp(powers) <= _NOISE * powers.max():
        return NoLaw("it does not change")
    if np.count_nonzero((times >= begin) & (times <= end)) < 3:
        return NoLaw(
            f"fewer than three {what} lie between the start and any rest, from time {begin:.4g} to "
            f"{end:.4g}" + f". Run the case with {key} = {(end - begin) / 8:.2g}" * (end > 0)
        )
    even = np.linspace(max(begin, times[0]), min(end, times[-1]), FITTED_TIMES)
    powers = np.interp(even, times, powers)
    line = np.polynomial.Polynomial.fit(even, powers, 1)
    quality = 1 - np.var(powers - line(even)) / (np.var(powers) or 1)
    start, rate = float(line(0)), float(line.deriv()(0))
    return GrowthLaw(start, rate, float(quality), float(even[0]), float(even[-1]))


def tip_speed(times: Floats, advances: Floats) -> float | None:
    """By least squares over the last quarter of the time, if any has passed."""
    if len(times) < 2:
        return None
    late = np.linspace(times[-1] - (times[-1] - times[0]) / 4, times[-1], FITTED_TIMES)
    return float(np.polynomial.Polynomial.fit(late, np.interp(late, times, advances), 1).deriv()(0))


def draw_law(axes: Axes, law: GrowthLaw | NoLaw, name: str) -> None:
    """Also say it, or why there is none."""
    log.info(law.in_words(name))
    if isinstance(law, NoLaw):
        return
    for doubt in law.doubts:
        log.info(f"  {doubt}")
    sign = "+" if law.rate >= 0 else "-"
    formula = rf"${style.number(law.start)} {sign} {style.number(abs(law.rate))}\,t$"
    ends = np.array([law.begin, law.end])
    label = f"{formula}\n$r^2 = {law.quality:.4f}$"
    axes.plot(ends, law.start + law.rate * ends, color=style.ORANGE, zorder=1.9, label=label)
    axes.legend(loc="best")
