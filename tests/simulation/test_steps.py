"""Step lengths: fixed, adaptive and retried."""

from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

import sekerka
from helpers.cases import CIRCLE, problem
from helpers.solver_cases import last_state, small_case
from sekerka._errors import StepFailure
from sekerka._setup.problem import Schedule
from sekerka._simulation import checks
from sekerka._simulation.clock import Clock
from sekerka._simulation.forecast import Forecast
from sekerka._simulation.level import Level
from sekerka._simulation.scheme import TimeScheme
from sekerka._simulation.step_error import StepError
from sekerka._simulation.units import Units


def column(states, name):
    return np.array([getattr(state, name) for state in states[1:]])


def test_fixed_steps_keep_their_grid_and_land_on_output_times_and_the_end():
    case = small_case(2, "time.step=0.03", "time.end=0.11", "output.every=0.05")
    states = list(sekerka.states(case))
    assert list(column(states, "time")) == [0.03, 0.05, 0.06, 0.09, 0.1, 0.11]
    assert [state.time for state in states if state._is_snapshot] == [0, 0.05, 0.1, 0.11]


def test_without_output_times_only_the_last_step_is_short():
    states = list(sekerka.states(small_case(2, "time.step=0.064", "time.end=0.2")))
    assert column(states, "dt") == pytest.approx([0.064, 0.064, 0.064, 0.008])


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("variant", ["paper", "fast"])
def test_adaptive_steps_hit_output_times_and_converge_with_the_tolerance(order, variant):
    def run(*settings):
        settings += (f"scheme.variant={variant}",)
        common = f"scheme.order={order}", "time.end=0.3", "output.every=0.1", "time.step=0.1"
        return list(sekerka.states(small_case(2, *common, *settings)))

    reference, errors = run("time.step=1e-3" if order == 1 else "time.step=4e-3")[-1], []
    for tolerance in (8e-3, 5e-4):
        states = run(f"time.tolerance={tolerance}")
        assert {0.1, 0.2, 0.3} <= set(column(states, "time"))
        assert 0.4 * tolerance < column(states, "step_error").max() <= tolerance
        errors.append(abs(states[-1].energy - reference.energy))
    assert errors[1] < errors[0] / 2.5


def test_adaptive_steps_stay_within_their_bounds():
    bounds = "time.min_step=0.004", "time.max_step=0.02"
    states = list(sekerka.states(small_case(2, "time.tolerance=1e-4", "time.end=1.5", *bounds)))
    steps = column(states, "dt")
    assert steps[:-2].min() == pytest.approx(0.004)
    assert steps.max() == pytest.approx(0.02)


def test_a_step_that_does_not_converge_is_retried_shorter(monkeypatch, caplog):
    step = TimeScheme.step

    def fussy(self, level, dt, *leaving, **options):
        if dt > 0.003:
            raise StepFailure("the solver did not converge")
        return step(self, level, dt, *leaving, **options)

    monkeypatch.setattr(TimeScheme, "step", fussy)
    caplog.set_level("INFO", "sekerka")
    states = list(sekerka.states(small_case(2, "time.tolerance=1")))
    assert states[-1].time == 0.03
    assert column(states, "dt").max() <= 0.003
    with pytest.raises(sekerka.SimulationError, match="did not converge"):
        last_state(small_case(2, "time.tolerance=1", "time.min_step=0.005"))
    assert last_state(small_case(2, "scheme.topology=true")).time == 0.03
    assert caplog.text.count("the step is cut to 0.0025") == 1


def test_a_second_order_step_that_would_gain_energy_is_redone_at_first_order(monkeypatch):
    answers = iter([False, True, False])
    monkeypatch.setattr(checks, "gains_energy", lambda *_: next(answers))
    states = list(sekerka.states(small_case(2, "scheme.order=2")))
    assert list(column(states, "order")) == [2, 1, 2]


@pytest.mark.parametrize("anisotropy", [{"preset": "cubic", "r": 9}, {"preset": "polygon"}, None])
def test_energy_never_rises_at_second_order_even_with_huge_steps(anisotropy):
    tables = {"anisotropy": anisotropy} if anisotropy else {}
    case = small_case(2, "scheme.order=2", "time.step=0.5", "time.end=6", **tables)
    states = list(sekerka.states(case))
    assert (np.diff([state.energy for state in states]) <= 1e-12).all()
    assert abs(column(states, "volume_loss")).max() < 1e-13


def test_a_ring_cannot_jump_through_itself_in_a_long_step():
    ring = [{"shape": "circle", "radius": radius, "vertices": 64} for radius in (2, 2.3)]
    case = small_case(
        2,
        "domain.fine=64",
        "time.step=0.045",
        "time.end=0.1",
        interface=ring,
        boundary={"value": 10},
    )
    with pytest.raises(sekerka.SimulationError, match="passes through another"):
        last_state(case)


@pytest.mark.parametrize(("kinetic", "end"), [(0, 1e9), (1e6, 1e8)])
@pytest.mark.parametrize("preset", ["auto", "schur"])
def test_steps_grow_without_bound_as_the_interface_comes_to_rest(preset, kinetic, end):
    case = small_case(
        2, f"solver.preset={preset}", time={"end": end}, material={"kinetic": kinetic}
    )
    *_, last = islice(sekerka.states(case), 250)
    assert last.time == end
    assert np.ptp(np.linalg.norm(last.points - last._front.centroids, axis=1)) < 0.01


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5])
def test_volume_is_exact_with_a_loose_solver_tolerance_too(tolerance):
    settings = (
        "solver.preset=schur",
        f"solver.tolerance={tolerance}",
        "time.step=0.02",
        "time.end=0.2",
    )
    assert abs(last_state(small_case(2, *settings)).volume_loss) < 1e-13


@pytest.mark.parametrize("now", [0.0, 6.0, 12.0, 1600.0, 1e4 - 1.0015e-2 / 1024])
@pytest.mark.parametrize("adaptive", [False, True])
def test_retries_come_to_an_end_whatever_the_rounding(now, adaptive):
    clock = Clock(Schedule(end=1e4, step=0.01, tolerance=1 if adaptive else None), (8 / 2048) ** 3)
    wanted, tries = clock.first_step(), 0
    while wanted is not None and tries < 100:
        dt = clock.next_time(now, wanted) - now
        assert dt > 0
        wanted, tries = clock.after_failure(now, dt), tries + 1
    assert wanted is None


def test_a_step_above_the_tolerance_is_mentioned(caplog):
    last_state(small_case(2, "time.tolerance=1e-6", "time.min_step=0.01"))
    assert caplog.text.count("above time.tolerance") == 1


def test_a_wrinkle_that_all_but_goes_in_a_step_is_no_fast_tip():
    """Three vertices sweep what their neighbours do, but close up to a thousandth of their area."""
    disc = problem([CIRCLE | {"vertices": 400}])
    start, physics = disc.front, Units(disc).physics
    measure = StepError(Forecast(physics, 0.1, False, True), 1e9)

    def error(end):
        rates = np.outer([1.0, 0.9], start.masses)
        trend = np.outer([1.0, -1.0], np.ones(400))
        after = replace(Level.at_rest(end), spans=np.full(2, 1e-3), rates=rates, trend=trend)
        return measure(Level.at_rest(start), after, 1e-3)

    points = start.points.copy()
    points[8:13] += 0.999 * (points[10] - points[8:13])
    assert error(start.moved_to(points)) == pytest.approx(error(start), rel=0.2)


def test_a_rough_start_is_not_followed_by_a_step_that_is_far_too_long(monkeypatch):
    tries, step = [], TimeScheme.step
    monkeypatch.setattr(TimeScheme, "step", lambda *given: tries.append(1) or step(*given))
    states = list(islice(sekerka.states(Path(__file__).parents[2] / "demos/sponge.toml"), 3))
    assert len(tries) == states[-1].step == 2
