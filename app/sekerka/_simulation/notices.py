"""What a run tells its user beside the results."""

import logging
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from sekerka._geometry.front import Front
from sekerka._simulation.clock import Clock
from sekerka._simulation.retries import Trial
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.event import Event
from sekerka_forms.kernel import Floats

log = logging.getLogger("sekerka")

_TOO_LONG = "which is above time.tolerance"
_BODY = 0.3 * NUDGE  # of the mean radius by area: a smaller component is a crumb
_AREA_MATTERS, _COUNT_MATTERS = 0.01 * NUDGE, 0.02 * NUDGE
_WORDS = {
    "vanish": "specks removed",
    "merge": "mergers",
    "split": "splits",
    "genus+": "handles made",
    "genus-": "handles removed",
    "land": "gaps to the wall closed",
    "leave": "contacts with the wall ended",
    "remesh": "lobes smoothed away",
}


class Sizes(NamedTuple):
    """Of the components."""

    radii: Floats
    areas: Floats

    @staticmethod
    def of(front: Front) -> "Sizes":
        return Sizes(front.radii, front.areas)


class Notices:
    """`warnings` say why the result may be wrong. One rank `is_speaker`."""

    def __init__(self, is_speaker: bool, warnings: Iterable[object]) -> None:
        self._is_speaker, self.warnings, self._has_cut = is_speaker, [*map(str, warnings)], False

    def of_start(self, events: tuple[Event, ...], given: Sizes, settled: Sizes) -> None:
        """Of the first surgery. It is a warning if that has changed the area or the bodies much."""
        if not (counts := Counter(event.kind for event in events if event.before)):
            return
        done = ", ".join(
            f"{words}: {counts[kind]}" for kind, words in _WORDS.items() if counts[kind]
        )
        account = (
            "the interface has details finer than the bulk mesh, which were resolved before the "
            f"first step ({done}); events.csv has their places"
        )
        least = _BODY * float(given.radii @ given.areas) / given.areas.sum()
        before, after = (int((sizes.radii > least).sum()) for sizes in (given, settled))
        change = settled.areas.sum() / given.areas.sum() - 1
        if abs(change) >= _AREA_MATTERS or abs(after - before) > _COUNT_MATTERS * before:
            bodies = f", and the number of bodies from {before} to {after}" * (before != after)
            self._warn(
                f"{account}. That has changed the area by {change:+.1%}{bodies}. A larger "
                "domain.fine would keep them"
            )
        elif self._is_speaker:
            log.info(account)

    def of_step(self, clock: Clock, trial: Trial, asked: float, error: float, h: float) -> None:
        """Tell, once in a run, of a step that is not the one `asked` for, or errs too much."""
        now, dt = trial.now, trial.dt
        if clock.tolerance is None and trial.time < clock.next_time(now, asked):
            if self._is_speaker and not self._has_cut:
                log.info(
                    f"at t = {now:.6g} the step is cut to {dt:.3g}, as the full time.step fails or "
                    "would be too long for a shrinking component; dt in history.csv shows all such "
                    "steps"
                )
            self._has_cut = True
        # A first step smooths what is smaller than a cell, however short it is.
        is_smoothing = not trial.start.level.has_past and error < h / 2
        is_known = any(_TOO_LONG in warning for warning in self.warnings)
        if not (clock.allows(error) or clock.resolves_all(now, dt) or is_smoothing or is_known):
            self._warn(
                f"at t = {now:.6g} the shortest step, {dt:.3g}, has an estimated error of "
                f"{error:.3g}, {_TOO_LONG}; step_error in history.csv shows all such steps"
            )

    def _warn(self, warning: str) -> None:
        self.warnings.append(warning)
        if self._is_speaker:
            log.warning(warning)
