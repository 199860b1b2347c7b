"""The time loop."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np

from sekerka._errors import SekerkaError, SimulationError, StepAbandoned, StepFailure
from sekerka._geometry.components import only
from sekerka._geometry.front import Front
from sekerka._parallel import Comm, Peers
from sekerka._setup.problem import Problem
from sekerka._simulation import checks, collisions
from sekerka._simulation.clock import Clock
from sekerka._simulation.follow import has_outgrown
from sekerka._simulation.forecast import Forecast
from sekerka._simulation.level import Level
from sekerka._simulation.report import Reporter, Tally
from sekerka._simulation.scheme import Scheme, Step
from sekerka._simulation.state import State
from sekerka._simulation.step_error import StepError
from sekerka._simulation.surgeon import Operation, Surgeon
from sekerka._simulation.units import Units
from sekerka._stopwatch import Stopwatch
from sekerka._surgery.event import CUTS, Event
from sekerka._surgery.settle import account, loss
from sekerka._team import working_as
from sekerka_forms.kernel import Floats, Ints

log = logging.getLogger("sekerka")

_MOST_CLEARINGS = 64  # before one step, which in a large sample often runs into something
_TOO_LONG = "which is above time.tolerance"


class Simulation:
    """A run in progress. All ranks make the same calls, and get the same states and errors.

    `memory` is what `memory()` gave in an earlier run of the problem, on any number of ranks.
    All ranks call `poll` together, now and then, while the first state is made.

    `drawn` is the last state that has an interface. `warnings` say why the result may be wrong.
    """

    def __init__(
        self,
        problem: Problem,
        comm: Comm,
        memory: dict[str, np.ndarray] | None = None,
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        self._comm, self._method, self._stopwatch = comm, problem.method, Stopwatch()
        self.seconds = self._stopwatch.seconds
        self._units = units = Units(problem)
        self._domain = units.domain
        self._first = first = units.scaled_front(problem.front)
        self._has_cut, self._reporter, finest = False, Reporter(units, first), problem
        self.warnings: list[str] = [] if memory is None else [*map(str, memory.get("warnings", ()))]
        self._lifetimes = None if memory is None else memory.get("lifetimes")
        self._doublings = 0 if memory is None else int(memory["doublings"])
        for _ in range(self._doublings):
            finest = finest.coarser() or finest
        self._use(
            finest, Surgeon(self._method, self._domain, units, finest.cell_size / units.length)
        )
        if memory is None:
            try:
                with self._stopwatch("surgery"), working_as(Peers(comm, poll)):
                    start = self._surgeon.begin(first)
            except SekerkaError:
                self.close()
                raise
            if (warning := loss(first, start.level.front, start.events)) is not None:
                self._warn(warning)
            elif start.events and comm.rank == 0:
                log.info(account(start.events))
            self._level, self._wanted = start.level, self._clock.first_step()
            self._next_label = start.next_label
            self.drawn = self._reporter.first_state(problem.front, start, self.cell_size)
        else:
            self._level = Level.from_arrays(comm, memory)
            self._wanted = self._clock.first_step(float(memory["next_step"]))
            self._surgeon.bounds = memory["edge_bounds"]
            self._next_label = int(memory["next_label"])
            self.drawn = self._reporter.restore(self._level, memory, self.cell_size)
        self.state = self.drawn
        if self._lifetimes is not None:
            self.state = self._emptied(self._lifetimes)

    def _use(self, problem: Problem, surgeon: Surgeon) -> None:
        """Set up all that depends on h_f."""
        units, self._surgeon = self._units, surgeon
        self._coarser = problem.coarser() if self._method.follow else None
        self._scheme = Scheme(self._comm, problem, self._domain, units.physics, self._stopwatch)
        self.cell_size, h = problem.cell_size, self._scheme.crew.cell_size
        self._clock = Clock(problem.schedule, units.time * h**3 / (1 + h * units.drive))
        self._forecast = Forecast(units.physics, h, self._method.topology, self._clock.is_typical)
        self._error = StepError(self._forecast, self._clock.end / units.time)

    @property
    def finished(self) -> bool:
        return self.state.time >= self._clock.end or self.state.components == 0

    def advance(self, should_stop: Callable[[], bool] | None = None) -> State:
        """Take one step. If that raises, the simulation is still where it was."""

        def poll() -> None:
            if should_stop is not None and should_stop():
                raise StepAbandoned

        crew, clock, before = self._scheme.crew, self._clock, self.state
        spans = np.array(
            [before.time, self._wanted, clock.next_time(before.time, np.inf) - before.time]
        )
        self._lifetimes = self._forecast.last_moments(self._level, *spans / self._units.time)
        if self._lifetimes is not None:
            self.state = self._emptied(self._lifetimes)
            return self.state
        crew.begin_step(poll)
        with working_as(Peers(self._comm, poll)):
            start, step, time, error, wanted = self._take_step()
        with self._stopwatch("surgery"), working_as(Peers(self._comm, poll)):
            operation = self._surgeon.operate(step, time, wanted, start.next_label)
            operation = replace(operation, events=start.events + operation.events)
            counts = crew.iterations()
            operation = self._followed(operation, time)
        with self._stopwatch("checks"):
            snapshot = clock.is_snapshot(before.time, time)
            tally = Tally(*counts, error, self.cell_size)
            self.drawn = self._reporter.state(before, time, step, operation, tally, snapshot)
        self.state = self.drawn
        self._level, self._next_label = operation.level, operation.next_label
        self._wanted = wanted if self._clock is clock else self._clock.first_step(wanted)
        if not clock.is_typical and any(event.kind in CUTS for event in operation.events):
            # The seam's own error counts, and only a fresh start estimates it and keeps the order.
            self._level = Level.at_rest(self._level.front, self._level.anchor, self._level.heat)
        return self.state

    def _emptied(self, lifetimes: Floats) -> State:
        """The state after the last components have lasted so much longer."""
        front = self._level.front
        energy = -self._units.physics.own_energy(front)
        events = self._vanishings(front, front.identities, lifetimes, energy, self._clock.end)
        return self._reporter.emptied(self.drawn, self._level, events)

    def _followed(self, operation: Operation, time: float) -> Operation:
        """With twice the h_f from here on, if the structure has outgrown the present one."""
        if (coarser := self._coarser) is None:
            return operation
        h, doublings = coarser.cell_size / self._units.length, self._doublings + 1
        if not has_outgrown(self._first, operation.level.front, doublings, h):
            return operation
        surgeon = Surgeon(self._method, self._domain, self._units, h)
        length = 2**doublings * float(self._first.edge_lengths.mean())
        operation = surgeon.coarsen(self._surgeon, operation, length, time)
        self._scheme.destroy()
        self._use(coarser, surgeon)
        self._doublings = doublings
        return operation

    def _take_step(self) -> tuple[Operation, Step, float, float, float]:
        """Try until a step stands.

        Returns the cuts that it needed first, with the sinks' events; itself; its end; its error;
        and the next length.
        """
        clock, units, now = self._clock, self._units, self.state.time
        start = Operation(self._level, slice(None), (), self._next_label)
        wanted, may_sink, forecast, clearings = self._wanted, True, self._forecast, 0
        while True:
            level = start.level
            longest = forecast.longest_step(level, wanted / units.time, may_sink=may_sink)
            wanted = clock.limited(wanted, longest * units.time)
            time = clock.next_time(now, wanted)
            dt = time - now
            leaving, lifetimes = forecast.leaving(level, dt / units.time * may_sink)
            try:
                may_halve = clock.tolerance is not None and not clock.is_short(now, dt)
                step = self._scheme.step(level, dt / units.time, leaving, may_halve=may_halve)
                error = units.length * self._estimate(step, dt)
            except checks.LeftTooSoon:
                may_sink = False
                continue
            except StepFailure as failure:
                if (clearings := clearings + 1) <= _MOST_CLEARINGS:
                    start = self._cleared(start, failure, dt)
                wanted = self._retry(failure, dt) if start.level is level else wanted
                continue
            was_cut = time < clock.next_time(now, self._wanted)
            wanted = clock.proposal(dt, error, wanted)
            if clock.accepts(now, dt, error):
                self._mention_surprises(dt, error, was_cut)
                gone = self._vanishings(level.front, leaving, lifetimes, step.sink_energy, time)
                return replace(start, events=start.events + gone), step, time, error, wanted

    def _cleared(self, start: Operation, failure: StepFailure, dt: float) -> Operation:
        """With more cuts, where the step has run into something that was within a contact's gap.

        The paper's variant tries shorter steps first.
        """
        clock, now, method = self._clock, self.state.time, self._method
        if not (isinstance(failure, collisions.Collision) and method.topology):
            return start
        is_shortest = clock.after_failure(now, dt) is None
        is_short = clock.is_short(now, dt) if len(failure.sides) else is_shortest
        if not (method.variant.looks_ahead or is_short):
            return start
        with self._stopwatch("surgery"):
            cut = self._surgeon.clear(start.level, failure, now, start.next_label)
        return replace(cut, events=start.events + cut.events)

    def _vanishings(
        self, whole: Front, labels: Ints, lifetimes: Floats, energy: float, end: float
    ) -> tuple[Event, ...]:
        """An event for each of these components, in order. They share the energy by their areas."""
        if len(labels) == 0:
            return ()
        units, gone = self._units, only(whole, labels)
        changes = units.energy * energy * gone.areas / gone.area
        times = np.minimum(self.drawn.time + units.time * lifetimes, end)
        rows = times, gone.identities, units.unscaled(gone.centroids), changes
        return tuple(
            Event("vanish", time, tuple(place), (label,), (), change)
            for time, label, place, change in sorted(zip(*(r.tolist() for r in rows), strict=True))
        )

    def _mention_surprises(self, dt: float, error: float, was_cut: bool) -> None:
        """Tell, once in a run, of a step that is not what the case asked for."""
        clock, now = self._clock, self.state.time
        if clock.tolerance is None and was_cut and not self._has_cut:
            self._has_cut = True
            if self._comm.rank == 0:
                log.info(
                    f"at t = {now:.6g} the step is cut to {dt:.3g}, as the full time.step fails or "
                    "would be too long for a shrinking component; dt in history.csv shows all such "
                    "steps"
                )
        # A first step smooths what is smaller than a cell, however short it is.
        is_smoothing = not self._level.has_past and error < self.cell_size / 2
        is_known = any(_TOO_LONG in warning for warning in self.warnings)
        if not (clock.allows(error) or clock.resolves_all(now, dt) or is_smoothing or is_known):
            self._warn(
                f"at t = {now:.6g} the shortest step, {dt:.3g}, has an estimated error of "
                f"{error:.3g}, {_TOO_LONG}; step_error in history.csv shows all such steps"
            )

    def _warn(self, warning: str) -> None:
        self.warnings.append(warning)
        if self._comm.rank == 0:
            log.warning(warning)

    def _estimate(self, step: Step, dt: float) -> float:
        """The estimate for a step, in scaled units; 0 if it would cost a solve for nothing."""
        clock, level, after = self._clock, step.start, step.level
        is_needless = clock.tolerance is None or clock.resolves_all(self.state.time, dt)
        dt /= self._units.time
        if len(after.spans) < 2:
            if is_needless:
                return 0.0
            # With no past, half the step stands in for it: their mean times are τ/4 apart.
            half = self._scheme.step(level, dt / 2).level
            after = replace(
                after, spans=np.full(2, dt / 4), rates=np.vstack([after.rates[0], half.rates[0]])
            )
        return self._error(level, after, dt)

    def _retry(self, failure: StepFailure, dt: float) -> float:
        """A shorter step to try. Fixed steps are cut only where components may vanish or meet."""
        is_adaptive = self._clock.tolerance is not None
        may_cut = is_adaptive or (
            self._method.topology and not isinstance(failure, collisions.ReachedWall)
        )
        shorter = self._clock.after_failure(self.state.time, dt)
        if may_cut and shorter is not None and not isinstance(failure, checks.BrokenTheorem):
            return shorter
        place = "" if failure.place is None else f" near {self._units.place(failure.place)}"
        now = self.state.time
        error = SimulationError(f"{failure.what}{place}, in a step of {dt:.3g} from t = {now:.9g}")
        if isinstance(failure, collisions.Collision) and len(failure.sides) == 0:
            where = tuple(self._units.unscaled(failure.place).tolist())
            error._event = Event("contact", now + dt, where, (), (), 0.0)
        raise error from None

    def check_solver(self) -> None:
        self._scheme.crew.options.check(self._comm)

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
        return self._level.to_arrays(self._comm) | self._reporter.to_arrays(self.drawn) | own

    def close(self) -> None:
        self._scheme.destroy()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
