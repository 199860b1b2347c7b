"""What a run tells its user beside the results."""

import logging
from collections.abc import Iterable

from sekerka._geometry.front import Front
from sekerka._simulation.clock import Clock
from sekerka._simulation.retries import Trial
from sekerka._simulation.surgeon import Operation
from sekerka._surgery.settle import account, loss

log = logging.getLogger("sekerka")

_TOO_LONG = "which is above time.tolerance"


class Notices:
    """`warnings` say why the result may be wrong. One rank `is_speaker`."""

    def __init__(self, is_speaker: bool, warnings: Iterable[object]) -> None:
        self._is_speaker, self.warnings, self._has_cut = is_speaker, [*map(str, warnings)], False

    def of_start(self, given: Front, start: Operation) -> None:
        if (warning := loss(given, start.level.front, start.events)) is not None:
            self._warn(warning)
        elif start.events and self._is_speaker:
            log.info(account(start.events))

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
