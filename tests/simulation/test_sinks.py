"""Components that leave within a step, and the steps among many particles."""

from itertools import pairwise

import numpy as np
import pytest
from mpi4py import MPI

import sekerka
from helpers.measures import volumes
from helpers.solver_cases import ball, small_case
from sekerka._setup.resolve import resolve
from sekerka._simulation.forecast import Forecast
from sekerka._simulation.loop import Simulation

# The small one lasts until about t = 0.065, and has one neighbour much nearer than the other.
NEAR, FAR, SMALL = ball(1, -1, 0), ball(1, 2.5, 2.5), ball(0.45, -2.8, 0)
SCENES = {
    "particle": (2, [NEAR, FAR, SMALL], 0.02, {}),
    "hole": (2, [ball(2.5, 0, 0), ball(0.5, 0.8, 0)], 0.03, {}),
    "held wall": (2, [NEAR, FAR, SMALL], 0.02, {"boundary": {"value": -1.1}}),
    "kinetics": (2, [NEAR, FAR, SMALL], 0.02, {"material": {"kinetic": 0.05}}),
    "crystal": (2, [NEAR, FAR, SMALL], 0.02, {"anisotropy": {"preset": "cubic"}}),
    "3d": (3, [ball(1.9, -1.6, 0, 0), ball(1.1, 2.2, 0, 0)], 0.2, {}),
}


def scene(name, *overrides):
    dim, interface, step, tables = SCENES[name]
    fine = f"domain.fine={64 if dim == 2 else 16}"
    time, scheme = {"end": 7 * step, "step": step}, {"remesh": False}
    return small_case(
        dim, fine, *overrides, interface=interface, time=time, scheme=scheme, **tables
    )


@pytest.mark.parametrize("name", SCENES)
def test_both_theorems_hold_in_a_step_within_which_a_component_leaves(name):
    case = scene(name)
    states = list(sekerka.states(case))
    ((before, after),) = [pair for pair in pairwise(states) if pair[1].events]
    (event,) = after.events
    assert event.kind == "vanish" and event.energy_change < 0
    assert after.dt == pytest.approx(case.time.step)  # not cut, as it was for no other component
    assert before._front.radii.min() > 1.2 * 8 / case.domain.fine  # so it was not merely too small
    for old, new in pairwise(states):
        spent = new.dt * new.dissipation
        assert new.free_energy - new.surgery_energy + spent <= old.free_energy + 1e-9
        assert name == "held wall" or abs(new.volume_loss) < 1e-13


@pytest.mark.parametrize("order", [1, 2])
def test_the_volume_goes_where_short_steps_take_it(order):
    def gains(*overrides):
        first, *_, last = sekerka.states(scene("particle", f"scheme.order={order}", *overrides))
        assert abs(last.volume_loss) < 1e-13
        return np.array([volumes(last)[k] - volumes(first)[k] for k in (0, 1)])

    long, short = gains(), gains("time.step=7e-3")
    assert short[0] > 4 * abs(short[1])
    assert long == pytest.approx(short, abs=0.03 * short.sum())


def test_a_second_order_run_resumed_just_after_a_sink_goes_on_alike():
    problem = resolve(scene("particle", "scheme.order=2"))
    with Simulation(problem, MPI.COMM_SELF) as simulation:
        while not simulation.advance().events:
            assert not simulation.finished
        memory, straight = simulation.memory(), simulation.advance()
    assert len(memory["sink_points"]) and straight.order == 2
    with Simulation(problem, MPI.COMM_SELF, memory) as simulation:
        assert simulation.advance().points == pytest.approx(straight.points, abs=1e-8)


def test_a_component_with_time_left_stays_whatever_the_forecast(monkeypatch):
    def hasty(_, level, dt):
        labels = np.array([2] if level.has_past and dt else [], dtype=int)
        return labels, np.full(len(labels), dt)

    monkeypatch.setattr(Forecast, "leaving", hasty)
    *_, last = sekerka.states(scene("particle", "time.step=2e-3", "time.end=6e-3"))
    assert last.components == 3


@pytest.mark.parametrize(
    "steps", [{"step": 0.11}, {"tolerance": 0.01}, {"tolerance": 0.03, "measure": "typical"}]
)
def test_a_component_that_kinetics_hold_back_lasts_its_time(steps):
    """Its radius falls linearly, at about u_D / β = 2, and so is about 0.36 at the end.

    Each of the paper's two fixed steps takes 4 τ R from R², which leaves less.
    """
    case = small_case(
        2,
        "domain.fine=64",
        interface=[ball(1.6, -1.8, 0), ball(0.8, 2, 0)],
        boundary={"value": 200},
        material={"kinetic": 100},
        time={"end": 0.22, **steps},
        scheme={},
    )
    *_, last = sekerka.states(case)
    assert last._front.radii[1:] == pytest.approx([0.228 if "step" in steps else 0.36], abs=0.05)


def particles(count, **time):
    side = 4 * (count / 8) ** 0.5
    return sekerka.Case(
        domain={"box": [[0, 0], [side, side]], "fine": round(16 * side)},
        interface={"shape": "random_particles", "count": count, "fraction": 0.15, "seed": 5},
        time={"end": 0.06, **time},
    )


def test_four_times_the_particles_take_about_as_many_steps():
    few, many = (list(sekerka.states(particles(count)))[-1] for count in (6, 24))
    assert many.components < 21
    assert many.step < 1.5 * few.step


def test_a_given_tolerance_bounds_the_error_of_every_survivor():
    states = list(sekerka.states(particles(8, tolerance=2e-3)))
    survivors, worst = (
        set(
            states[-1].labels[states[-1]._front.radii[states[-1]._front.component_of_vertex] > 0.3]
        ),
        0,
    )
    assert 3 <= len(survivors) <= states[-1].components < 8

    def mean_velocity(old, new):
        was, now = (np.isin(state.labels, list(survivors)) for state in (old, new))
        moves = new.points[now] - old.points[was]
        return (moves * new._front.vertex_normals[now]).sum(axis=1) / new.dt

    for first, old, new in zip(states, states[1:], states[2:], strict=False):
        change = abs(mean_velocity(old, new) - mean_velocity(first, old)).max()
        worst = max(worst, change * new.dt**2 / (old.dt + new.dt))
    assert 1e-3 < worst < 1.1 * 2e-3


def test_the_typical_error_is_the_mean_distance_from_where_the_last_velocity_leads():
    """It is magnified where the whole run, at this speed, would move less than half a cell."""
    case = small_case(2, "scheme.variant=paper", time={"end": 0.1})
    states = list(sekerka.states(case))
    assert len(states) > 8
    for old, new in pairwise(states[1:]):
        misses = abs(new.velocity - old.velocity) * 2 * new.dt**2 / (old.dt + new.dt)
        gain = max(1, new.h_f / 2 / (0.1 * new._front.mean(abs(new.velocity))))
        assert new.step_error == pytest.approx(gain * new._front.mean(misses), rel=0.15)
