"""Step lengths: fixed, adaptive and retried."""

import numpy as np
import pytest

import sekerka
from sekerka._errors import StepFailure
from sekerka._simulation import checks
from sekerka._simulation.scheme import Scheme
from solver_cases import last_state, small_case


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
def test_adaptive_steps_hit_output_times_and_converge_with_the_tolerance(order):
    def run(*settings):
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


def test_a_step_that_does_not_converge_is_retried_shorter(monkeypatch):
    step = Scheme.step

    def fussy(self, level, dt):
        if dt > 0.003:
            raise StepFailure("the solver did not converge")
        return step(self, level, dt)

    monkeypatch.setattr(Scheme, "step", fussy)
    states = list(sekerka.states(small_case(2, "time.tolerance=1")))
    assert states[-1].time == 0.03
    assert column(states, "dt").max() <= 0.003
    with pytest.raises(sekerka.SimulationError, match="did not converge"):
        last_state(small_case(2, "time.tolerance=1", "time.min_step=0.005"))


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
