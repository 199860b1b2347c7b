"""What to try next when a step does not stand. This is the one place that decides it."""

from dataclasses import dataclass, replace

from sekerka._errors import SimulationError, StepFailure
from sekerka._setup.problem import Method
from sekerka._simulation.checks import BrokenTheorem, GainedEnergy, TooRough
from sekerka._simulation.clock import Clock
from sekerka._simulation.collisions import Collision, ReachedWall
from sekerka._simulation.scheme import Care
from sekerka._simulation.sinks import LeftTooSoon
from sekerka._simulation.surgeon import Operation, Surgeon
from sekerka._simulation.units import Units
from sekerka._solver.step import SolverChanged
from sekerka._stopwatch import Stopwatch
from sekerka._surgery.event import Event

_MOST_CLEARINGS = 64  # before one step, which in a large sample often runs into something


class TooInaccurate(StepFailure):
    """The step's error is above the tolerance, which a step of length `wanted` should meet."""

    def __init__(self, wanted: float) -> None:
        super().__init__("the step's error is too large")
        self.wanted = wanted


@dataclass(frozen=True)
class Trial:
    """A step from the time `now` to `time`, which has been cut short of `wanted` only to land.

    `start` has the cuts that it needs first.
    """

    start: Operation
    now: float
    wanted: float
    time: float = 0.0
    care: Care = Care()  # noqa: RUF009
    may_sink: bool = True
    clearings: int = 0

    @property
    def dt(self) -> float:
        return self.time - self.now


@dataclass(frozen=True)
class Retries:
    method: Method
    units: Units
    clock: Clock
    surgeon: Surgeon
    stopwatch: Stopwatch

    def after(self, trial: Trial, failure: StepFailure, order: int) -> Trial:
        """`order` is that of the rule that was tried. Raises SimulationError if all has been."""
        clock, fresh = self.clock, replace(trial, care=Care())
        match failure:
            case SolverChanged():
                return trial
            case BrokenTheorem():
                raise self._error(trial, failure) from None
            case TooInaccurate():
                return replace(fresh, wanted=failure.wanted)
            case TooRough():
                return replace(trial, care=trial.care._replace(is_exact=True))
        # The first order rule is the sturdier, and its failure the one to report. But where order 2
        # comes free and the step may be halved, that is the quicker.
        may_halve = clock.tolerance is not None and not clock.is_short(trial.now, trial.dt)
        halves = may_halve and self.method.variant.past_steps
        if order == 2 and (isinstance(failure, GainedEnergy) or not halves):
            return replace(trial, care=Care(most_order=1))
        if isinstance(failure, LeftTooSoon):
            return replace(fresh, may_sink=False)
        if isinstance(failure, Collision) and self._may_cut(trial, failure):
            start = trial.start
            with self.stopwatch("surgery"):
                cut = self.surgeon.clear(start.level, failure, trial.now, start.next_label)
            if cut.events:
                return replace(fresh, start=start.then(cut), clearings=trial.clearings + 1)
        return replace(fresh, wanted=self._shorter(trial, failure))

    def _may_cut(self, trial: Trial, failure: Collision) -> bool:
        """Where the step has run into something that was within a contact's gap.

        A variant that does not look ahead tries shorter steps first.
        """
        clock, span = self.clock, (trial.now, trial.dt)
        is_short = clock.is_short(*span) if len(failure.sides) else not clock.after_failure(*span)
        is_due = self.method.variant.looks_ahead or is_short
        return self.method.topology and is_due and trial.clearings < _MOST_CLEARINGS

    def _shorter(self, trial: Trial, failure: StepFailure) -> float:
        """Fixed steps are cut only where components may vanish or meet."""
        may_cut = self.clock.tolerance is not None or (
            self.method.topology and not isinstance(failure, ReachedWall)
        )
        if not may_cut or (shorter := self.clock.after_failure(trial.now, trial.dt)) is None:
            raise self._error(trial, failure) from None
        return shorter

    def _error(self, trial: Trial, failure: StepFailure) -> SimulationError:
        place = "" if failure.place is None else f" near {self.units.place(failure.place)}"
        error = SimulationError(
            f"{failure.what}{place}, in a step of {trial.dt:.3g} from t = {trial.now:.9g}"
        )
        if isinstance(failure, Collision) and len(failure.sides) == 0:
            where = tuple(self.units.unscaled(failure.place).tolist())
            error._event = Event("contact", trial.time, where, (), (), 0.0)
        return error
