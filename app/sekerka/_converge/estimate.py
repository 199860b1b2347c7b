"""Richardson's extrapolation, and when not to trust it.

The last three levels differ by d₁ and then by d₂, with r = d₁/d₂. The finest still errs by t d₂,
and two readings give that *tail*. An error C h^q with the observed q = log₂ r has t = 1/(r − 1).
One of a h^p + b h^(p+1), with the scheme's own order p, has a t that is linear in r. Both agree
where the levels converge cleanly, and a level gets a figure only if they nearly agree on it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

_NUDGE = 1.003
_SLOWEST = 1.2 * _NUDGE  # the least |r|: below it, the differences hardly shrink
_FASTEST = 5 * _NUDGE  # no scheme of ours has r > 4, so beyond this d₂ is small by chance
_AGREEMENT = 1.7 * _NUDGE  # the factor within which each reading must bear a figure out


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """What a study says of one quantity at `time.end`. None stands where it can give no figure.

    `errors` has the estimated size of each level's error, and `differences` the size of the change
    from each level to the next. `order` is the observed one. `note` says why a figure is missing.
    """

    order: float | None = None
    extrapolated: Any = None
    errors: tuple[float | None, ...]
    differences: tuple[float, ...] = ()
    note: str = ""


@dataclass(frozen=True)
class Series:
    """A quantity on two or more levels.

    `differences` are signed, as far as it matters: two have one sign if they go the same way.
    `limit` gives the extrapolated value for a tail, and `errors` each level's distance from a
    value. Differences within `rounding` are none.
    """

    differences: Sequence[float]
    limit: Callable[[float], Any]
    errors: Callable[[Any], Sequence[float]]
    rounding: float


def numbers(values: Sequence[float], rounding: float) -> Series:
    """`rounding` is relative."""
    differences = [float(a - b) for a, b in pairwise(values)]
    return Series(
        differences,
        limit=lambda tail: values[-1] - tail * differences[-1],
        errors=lambda limit: [abs(value - limit) for value in values],
        rounding=rounding * abs(values[-1]),
    )


def estimate(series: Series, expected: int) -> Estimate:
    """`expected` is the order p."""
    sizes, gain = tuple(map(abs, series.differences)), 2**expected

    def with_tail(tail: float, note: str) -> Estimate:
        limit = series.limit(tail)
        errors = tuple(series.errors(limit))
        return Estimate(extrapolated=limit, errors=errors, differences=sizes, note=note)

    if max(sizes[-2:]) <= series.rounding:
        return with_tail(0.0, "the finest levels agree to rounding")
    if len(sizes) == 1:
        return with_tail(1 / (gain - 1), f"two levels show no order, so {expected} is assumed")
    before, last = series.differences[-2:]
    ratio = before / (last or series.rounding)
    changes = f"by {abs(before):.2g} and then {'back ' * (ratio < 0)}by {abs(last):.2g}"
    if abs(ratio) < _SLOWEST:
        note = f"the levels do not converge: it changes {changes}"
        return Estimate(errors=(None,) * (len(sizes) + 1), differences=sizes, note=note)

    observed, two_terms = 1 / (ratio - 1), (3 * gain - 1 - ratio) / ((gain - 1) * (2 * gain - 1))
    readings = [observed, two_terms] + [1 / (gain - 1)] * (not 0 < ratio < _FASTEST)
    limit = series.limit(math.sqrt(observed * two_terms) if min(readings) > 0 else observed)
    others = zip(*(series.errors(series.limit(tail)) for tail in readings), strict=True)
    # Levels that swing about their limit may hit it by luck, which is nothing to rely on.
    slack = math.inf if ratio < 0 else _AGREEMENT
    errors = tuple(
        error if max(own) / _AGREEMENT <= error and error / slack <= min(own) else None
        for error, own in zip(series.errors(limit), others, strict=True)
    )
    if abs(last) <= series.rounding:
        errors = (*errors[:-2], None, None)
    if errors[-1] is None or ratio < 0:
        note = f"no steady rate of convergence yet: it changes {changes}"
        return Estimate(errors=(*errors[:-1], None), differences=sizes, note=note)
    return Estimate(order=math.log2(ratio), extrapolated=limit, errors=errors, differences=sizes)
