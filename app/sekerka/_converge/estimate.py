"""Error bars, from runs that refine the steps and the mesh in turn.

So a quantity has one sequence of changes in time and one in space. Each is judged by itself, and
they cannot hide each other by cancelling. If its last two changes c₁ and c₂ shrink steadily, by
r = c₁/c₂, then c₂/(r − 1) is still to come: Richardson's extrapolation. If no order shows, the
finest level stands for the limit, and the size of the last changes bounds what is to come.
A level's bar is its distance from the limit, plus the doubt about that limit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sekerka._output.study import DOUBTFUL

_SAFETY = 1.5  # on what is still to come, as in Roache's grid convergence index
_STEADY = (1.41, 6.02)  # r: from order ½, to where c₂ is small by chance, as no scheme has r > 4
_SLOWEST = 1.2  # r, at least: two changes that are more alike may be so by chance


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """What a study says of one quantity. None stands where it can give no figure.

    `errors` has each level's error bar, and `time_errors` and `space_errors` those of its two
    parts. If `is_bound`, no order shows, and they are bounds from the levels' spread. `order` is
    the observed one, and `differences` has the size of the change from each level to the next, as
    far back as the levels have the quantity. `note` says why there is only a bound, or no figure.
    """

    order: float | None = None
    extrapolated: Any = None
    errors: tuple[float | None, ...]
    differences: tuple[float, ...] = ()
    note: str = ""
    time_errors: tuple[float | None, ...] = ()
    space_errors: tuple[float | None, ...] = ()
    is_bound: bool = False


class Series(NamedTuple):
    """A quantity's `values` in the `stages` of two or more levels: numbers, or arrays of points.

    `distances` gives each level's from a value. Changes within `rounding` are none.
    """

    values: Sequence[Any]
    distances: Callable[[Any], Sequence[float]]
    rounding: float


class _Rest(NamedTuple):
    """What the finest level errs by in time or in space: the `tail`, give or take the `doubt`."""

    tail: Any
    doubt: float


def numbers(values: Sequence[float], rounding: float) -> Series:
    """`rounding` is relative."""
    return Series(
        values, lambda limit: [abs(v - limit) for v in values[::2]], rounding * abs(values[-1])
    )


def size(change: Any) -> float:
    """Of a number, or of the longest among vectors."""
    return float(np.linalg.norm(np.atleast_2d(change), axis=1).max())


def estimate(series: Series, gains: tuple[int, int], obstacle: str = "") -> Estimate:
    """By the scheme's orders, the errors in time and in space fall by `gains` from each level.

    An `obstacle` is a reason to trust no order that the values may show.
    """
    changes = [a - b for a, b in pairwise(series.values)]
    parts = changes[0::2], changes[1::2]
    bounds = [_Rest(0.0, _spread(part)) for part in parts]

    def with_rests(rests: Sequence[_Rest], doubt: float, **findings: Any) -> Estimate:
        limit = series.values[-1] - sum(rest.tail for rest in rests)
        in_time, in_space = (
            tuple(size(sum(part[k:]) + rest.tail) + rest.doubt for k in range(len(part) + 1))
            for part, rest in zip(parts, rests, strict=True)
        )
        return Estimate(
            errors=tuple(distance + doubt for distance in series.distances(limit)),
            differences=tuple(size(a - b) for a, b in pairwise(series.values[::2])),
            time_errors=in_time,
            space_errors=in_space,
            **{"extrapolated": limit} | findings,
        )

    def bound(note: str, limit: Any = None) -> Estimate:
        doubt = math.hypot(*(rest.doubt for rest in bounds))
        return with_rests(bounds, doubt, extrapolated=limit, is_bound=True, note=note)

    if max(map(size, changes[-4:])) <= series.rounding:
        return with_rests([_Rest(0.0, 0.0)] * 2, 0.0, note="the finest levels agree to rounding")
    before, last = (sum(map(size, pair)) for pair in (changes[-4:-2], changes[-2:]))
    is_doubtful = len(changes) > 2 and last >= before
    if obstacle or is_doubtful:
        return bound("; ".join(filter(None, (obstacle, DOUBTFUL * is_doubtful))))
    if len(changes) == 2:
        tail = sum(change / (gain - 1) for change, gain in zip(changes, gains, strict=True))
        note = "two levels show no order, so the scheme's is assumed to extrapolate"
        return bound(note, series.values[-1] - tail)

    steady = [_extrapolated(part, gain) for part, gain in zip(parts, gains, strict=True)]
    rests = [own or other for own, other in zip(steady, bounds, strict=True)]
    # A part that shows no order does not spoil the other's, as long as it is the smaller.
    unsteady = sum(other.doubt for own, other in zip(steady, bounds, strict=True) if not own)
    if unsteady >= sum(size(own.tail) + own.doubt for own in steady if own):
        return bound("no steady rate of convergence yet")
    return with_rests(rests, sum(rest.doubt for rest in rests), order=math.log2(before / last))


def _extrapolated(changes: Sequence[Any], gain: int) -> _Rest | None:
    """None if they do not shrink steadily. The doubt allows that no more than `gain` will last."""
    before, last = changes[-2:]
    if not _STEADY[0] < (ratio := _ratio(before, last)) < _STEADY[1]:
        return None
    tail = last / (ratio - 1)
    return _Rest(tail, _SAFETY * size(last) / (min(ratio, gain) - 1) - size(tail))


def _spread(changes: Sequence[Any]) -> float:
    """At first order, as much is to come as the last change, which is half of the one before.

    Either may be small by chance, so both count. More is to come if the error goes like
    a h + b h², and these terms have opposite signs, or if the changes shrink more slowly. Two that
    are about equal tell least, whichever is the larger.
    """
    before, last = changes[-2:] if len(changes) > 1 else (2 * changes[0], changes[0])
    slow = size(last) * min(ratio := _ratio(before, last), 1) / (max(ratio, _SLOWEST) - 1)
    return max(math.hypot(size(last), size(before) / 2), size(5 * last - before) / 3, slow)


def _ratio(before: Any, last: Any) -> float:
    return float(np.vdot(before, last) / (np.vdot(last, last) or math.inf))
