"""The time loop. `Simulation.advance` and `_try` are the method, and `scheme.py` has its rule."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

import numpy as np

from sekerka._errors import StepAbandoned, StepFailure
from sekerka._geometry.components import is_among, only
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, Peers
from sekerka._setup.problem import Problem
from sekerka._simulation.census import Census
from sekerka._simulation.clock import Clock
from sekerka._simulation.follow import Lengths, has_outgrown, has_room
from sekerka._simulation.forecast import Forecast
from sekerka._simulation.level import Level
from sekerka._simulation.notices import Notices, Sizes
from sekerka._simulation.report import Reporter, Tally
from sekerka._simulation.retries import Retries, TooInaccurate, Trial
from sekerka._simulation.scheme import Step, TimeScheme
from sekerka._simulation.state import State
from sekerka._simulation.step_error import StepError, guessed_error
from sekerka._simulation.surgeon import Operation, Surgeon
from sekerka._simulation.units import Units
from sekerka._stopwatch import Stopwatch
from sekerka._surgery.event import CUTS, Event
from sekerka._team import working_as
from sekerka_forms.kernel import Floats


class Simulation:
    """A run in progress. All ranks make the same calls, and get the same states and errors.

    `memory` is what `memory()` gave in an earlier run of the problem, on any number of ranks.
    All ranks call `poll` together, now and then, while the first state is made.

    `drawn` is the last state that has an interface. `warnings` say why the result may be wrong.
    """

    state: State
    drawn: State
    cell_size: float
    _level: Level
    _census: Census | None = None
    _wanted: float
    _next_label: int
    _doublings: int
    _lifetimes: Floats | None

    def advance(self, should_stop: Callable[[], bool] | None = None) -> State:
        """Take one step. If that raises, the simulation is still where it was."""
        if self._melts_away():
            return self.state
        with self._stepping(should_stop):
            start = Operation(self._level, slice(None), (), self._next_label)
            trial = Trial(start, self.state.time, self._wanted)
            while True:
                trial = self._timed(trial)
                try:
                    step, events, error, wanted = self._try(trial)
                    break
                except StepFailure as failure:
                    order = self._scheme.order(trial.start.level, trial.care)
                    trial = self._retries.after(trial, failure, order)
            tally = Tally(*self._scheme.meshes.iterations(), error)
            with self._stopwatch("surgery"):
                after = self._operate(trial, step, events, wanted)
                census, after = self._counted(trial, step, after)
        return self._accept(trial, step, after, census, tally, wanted)

    def _try(self, trial: Trial) -> tuple[Step, tuple[Event, ...], float, float]:
        """A step that stands, the events up to its end, its error, and the next step's length."""
        level, dt, clock = trial.start.level, trial.dt / self._units.time, self._clock
        leaving, lifetimes = self._forecast.leaving(level, dt * trial.may_sink)
        step = self._scheme.step(level, dt, trial.care, leaving)
        error = self._units.length * self._estimate(trial, step)
        wanted = clock.proposal(trial.dt, error, trial.wanted)
        if not clock.accepts(trial.now, trial.dt, error):
            raise TooInaccurate(wanted)
        events = trial.start.events
        if len(leaving):
            gone, span = only(level.front, leaving), (trial.now, trial.time)
            events += self._reporter.vanishings(gone, lifetimes, step.sink_energy, *span)
        self._notices.of_step(clock, trial, self._wanted, error, self.cell_size)
        return step, events, error, wanted

    def _timed(self, trial: Trial) -> Trial:
        """With its end: no step may outlast a component that stays."""
        unit, level = self._units.time, trial.start.level
        longest = self._forecast.longest_step(level, trial.wanted / unit, may_sink=trial.may_sink)
        wanted = self._clock.limited(trial.wanted, longest * unit)
        return replace(trial, wanted=wanted, time=self._clock.next_time(trial.now, wanted))

    def _estimate(self, trial: Trial, step: Step) -> float:
        """The step's error, in scaled units; 0 for fixed steps with no past."""
        clock, after, dt = self._clock, step.level, trial.dt / self._units.time
        if len(after.spans) < 2:
            if clock.tolerance is None:
                return 0.0
            if clock.resolves_all(trial.now, trial.dt):  # it stands, and only sizes the next
                return guessed_error(after, dt)
            # With no past, half the step stands in for it: their mean times are τ/4 apart.
            half = self._scheme.step(step.start, dt / 2, trial.care).level
            rates = np.vstack([after.rates[0], half.rates[0]])
            after = replace(after, spans=np.full(2, dt / 4), rates=rates)
        return self._error(step.start, after, dt)

    def _melts_away(self) -> bool:
        """Whether the last components go before a step would end. Then that is the last state."""
        clock, now, level = self._clock, self.state.time, self._level
        spans = np.array([now, self._wanted, clock.next_time(now, np.inf) - now])
        self._lifetimes = self._forecast.last_moments(level, *spans / self._units.time)
        if self._lifetimes is not None:
            self.state = self._reporter.emptied(self.drawn, level.front, self._lifetimes, clock.end)
        return self._lifetimes is not None

    def _operate(
        self, trial: Trial, step: Step, events: tuple[Event, ...], wanted: float
    ) -> Operation:
        """The surgery after a step, first where it was held back."""
        surgeon, time = self._surgeon, trial.time
        done = Operation(step.level, slice(None), events, trial.start.next_label)
        if step.collision is not None and self._method.topology:
            done = done.then(surgeon.clear(done.level, step.collision, time, done.next_label))
        step = replace(step, level=done.level)
        return self._followed(done.then(surgeon.operate(step, time, wanted, done.next_label)), time)

    def _counted(
        self, trial: Trial, step: Step, done: Operation
    ) -> tuple[Census | None, Operation]:
        """Beside a scaffold, with the volume and the events of what lies outside it."""
        if self._census is None:
            return None, done
        sources = np.arange(len(self._level.front.points))[trial.start.sources]
        stay = sources[is_among(trial.start.level.front.labels, step.start.front.identities)]
        return self._census.after(self._units, stay, step.energy_change, done, trial.time)

    def _followed(self, operation: Operation, time: float) -> Operation:
        """With twice the h_f from here on, if the structure has outgrown the present one."""
        if (coarser := self._coarser) is None:
            return operation
        h, doublings = coarser.cell_size / self._units.length, self._doublings + 1
        is_due = has_outgrown(self._first, operation.level.front, doublings, h)
        if not (is_due and has_room(self._units.physics.scaffold, h)):
            return operation
        surgeon = Surgeon(self._method, self._domain, self._units, h)
        operation = surgeon.coarsen(self._surgeon, operation, 2**doublings * self._first.edge, time)
        self.close()
        self._units.use_scaffold(coarser.cell_size)
        self._use(coarser, surgeon)
        self._doublings = doublings
        return operation

    def _accept(
        self,
        trial: Trial,
        step: Step,
        after: Operation,
        census: Census | None,
        tally: Tally,
        wanted: float,
    ) -> State:
        clock, level, kinds = self._clock, after.level, {event.kind for event in after.events}
        with self._stopwatch("checks"):
            is_snapshot = clock.is_snapshot(trial.now, trial.time)
            given = step, after, census, tally, self.cell_size, is_snapshot
            self.state = self.drawn = self._reporter.state(self.state, trial.time, *given)
        if not clock.is_typical and kinds.intersection(CUTS):
            # The seam's own error counts, and only a fresh start estimates it and keeps the order.
            level = Level.at_rest(level.front, level.anchor, level.heat)
        self._level, self._next_label, self._census = level, after.next_label, census
        self._scheme.meshes.end_step()
        level.front.shed()
        self._wanted = clock.first_step(wanted) if "coarsen" in kinds else wanted
        return self.state

    @contextmanager
    def _stepping(self, should_stop: Callable[[], bool] | None) -> Iterator[None]:
        def poll() -> None:
            if should_stop is not None and should_stop():
                raise StepAbandoned

        self._scheme.meshes.begin_step(poll)
        with working_as(Peers(self._comm, poll)):
            yield

    def __init__(
        self,
        problem: Problem,
        comm: Comm,
        memory: dict[str, np.ndarray] | None = None,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        self._comm, self._method, self._stopwatch = comm, problem.method, Stopwatch()
        self._units = units = Units(problem)
        self._domain, first, stored = units.domain, units.scaled_front(problem.front), memory or {}
        self._first, self._reporter, finest = Lengths.of(first), Reporter(units, first), problem
        self._notices = Notices(comm.rank == 0, stored.get("warnings", ()))
        self.seconds, self.warnings = self._stopwatch.seconds, self._notices.warnings
        self._lifetimes, self._doublings = stored.get("lifetimes"), int(stored.get("doublings", 0))
        for _ in range(self._doublings):
            finest = finest.coarser() or finest
        surgeon = Surgeon(self._method, self._domain, units, finest.cell_size / units.length)
        with self._stopwatch("surgery"), working_as(Peers(comm, poll)):
            units.use_scaffold(finest.cell_size)
            if memory is None:
                self._begin(problem, first, surgeon)
            else:
                self._go_on(memory, surgeon, finest.cell_size)
        self._use(finest, surgeon)
        self._wanted, self.state = (
            self._clock.first_step(float(stored.get("next_step", 0))),
            self.drawn,
        )
        if self._lifetimes is not None:
            ending = self._level.front, self._lifetimes, self._clock.end
            self.state = self._reporter.emptied(self.drawn, *ending)

    def _begin(self, problem: Problem, first: Front, surgeon: Surgeon) -> None:
        start, sizes = surgeon.begin(first), None
        if problem.scaffold is not None:
            given = Census.first(self._units, first)
            self._census, start = given.after(
                self._units, np.arange(len(first.points)), 0, start, 0.0
            )
            sizes = given.sizes, self._census.sizes
        self._notices.of_start(
            start.events, *sizes or (Sizes.of(first), Sizes.of(start.level.front))
        )
        self._level, self._next_label = start.level, start.next_label
        self.drawn = self._reporter.first_state(
            problem.front, start, self._census, problem.cell_size
        )

    def _go_on(self, memory: dict[str, np.ndarray], surgeon: Surgeon, cell_size: float) -> None:
        self._level = level = Level.from_arrays(self._comm, memory, self._domain.torus)
        surgeon.bounds, self._next_label = memory["edge_bounds"], int(memory["next_label"])
        if (scaffold := self._units.physics.scaffold) is not None:
            self._census = Census.restored(scaffold, level.front, memory)
        self.drawn = self._reporter.restore(level, self._census, memory, cell_size)

    def _use(self, problem: Problem, surgeon: Surgeon) -> None:
        """Set up all that depends on h_f."""
        units, physics, self._surgeon = self._units, self._units.physics, surgeon
        self._coarser = problem.coarser() if self._method.follow else None
        self._scheme = TimeScheme(self._comm, problem, self._domain, physics, self._stopwatch)
        self.cell_size, h = problem.cell_size, self._scheme.meshes.cell_size
        cell_time = units.time * physics.transport.time(h) / (1 + h * units.drive)
        self._clock = clock = Clock(problem.schedule, cell_time)
        self._forecast = Forecast(
            physics,
            h,
            self._method.topology and physics.transport.conductivity > 0,
            clock.is_typical,
        )
        self._error = StepError(self._forecast, clock.end / units.time)
        self._retries = Retries(self._method, units, clock, surgeon, self._stopwatch)

    @property
    def finished(self) -> bool:
        return self.state.time >= self._clock.end or self.state.components == 0

    def check_solver(self) -> None:
        self._scheme.meshes.options.check(self._comm)

    def memory(self) -> dict[str, np.ndarray]:
        """With the problem, all that it takes to go on from the present state. Collective."""
        own = {
            "next_step": np.array(self._wanted),
            "next_label": np.array(self._next_label),
            "edge_bounds": self._surgeon.bounds,
            "doublings": np.array(self._doublings),
        }
        own |= {"warnings": np.array(self.warnings)} if self.warnings else {}
        own |= {} if self._lifetimes is None else {"lifetimes": self._lifetimes}
        own |= {} if self._census is None else self._census.account.to_arrays()
        return self._level.to_arrays(self._comm) | self._reporter.to_arrays(self.drawn) | own

    def close(self) -> None:
        self._scheme.meshes.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
