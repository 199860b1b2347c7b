"""Surgery within real runs."""

import csv

import numpy as np
import pytest
from mpi4py import MPI

from helpers.launch import sekerka
from helpers.solver_cases import ball
from helpers.surgery_shapes import assert_valid, story
from sekerka._case.schema import Case
from sekerka._setup.resolve import resolve
from sekerka._simulation.loop import Simulation

orders = pytest.mark.parametrize("order", [1, 2])

ELLIPSES = [
    {"shape": "ellipse", "size": [1.2, 4.0], "center": [-0.75, 0]},
    {"shape": "ellipse", "size": [1.2, 4.4], "center": [0.75, 0]},
]


def problem(interface, time, *, dim=2, order=1, **tables):
    domain = {"box": [[-4] * dim, [4] * dim], "fine": 64 if dim == 2 else 16}
    tables |= {"domain": domain, "interface": interface, "time": time, "scheme": {"order": order}}
    return resolve(Case.from_dict(tables))


def run(problem, memory=None):
    with Simulation(problem, MPI.COMM_SELF, memory) as simulation:
        states = [simulation.state]
        while not simulation.finished:
            states.append(simulation.advance())
    for state in states:
        if state.events:
            assert_valid(state._front)
    return states, [event for state in states for event in state.events]


def assert_conservative(states):
    volumes = np.array([state._front.volume for state in states])
    assert volumes == pytest.approx(volumes[0], rel=1e-9)
    added = [sum(e.energy_change for e in s.events if e.kind == "remesh") for s in states[1:]]
    assert (np.diff([state._front.area for state in states]) - added < 1e-9).all()


def assert_round(state, volume, rel):
    dim = state.points.shape[1]
    radius = (volume / (np.pi if dim == 2 else 4 * np.pi / 3)) ** (1 / dim)
    radii = np.linalg.norm(state.points - state._front.centroids, axis=1)
    assert radii == pytest.approx(radius, rel=rel)


@orders
@pytest.mark.parametrize("steps", [{}, {"step": 0.02}], ids=["adaptive", "fixed"])
def test_two_ellipses_merge_as_they_round_off(order, steps):
    states, events = run(problem(ELLIPSES, {"end": 0.18, **steps}, order=order))
    assert story(events)[0] == ("merge", (0, 1), (1,))
    assert abs(next(e for e in events if e.kind == "merge").place[0]) < 0.2
    assert set(states[-1].labels) == {1}
    assert_conservative(states)


@orders
def test_a_dumbbell_pinches_off(order):
    upper = [[3.3, 1.2], [1, 1.2], [1, 0.08], [-1, 0.08], [-1, 1], [-3, 1]]
    corners = upper + [[x, -y] for x, y in reversed(upper)]
    states, events = run(
        problem([{"shape": "polygon", "corners": corners}], {"end": 0.03}, order=order)
    )
    assert story(events) == [("split", (0,), (0, 1))]
    x, y = next(e for e in events if e.kind == "split").place
    assert abs(x) < 1 and abs(y) < 0.05
    assert np.sign(states[-1]._front.centroids[:, 0]).tolist() == [1, -1]
    assert_conservative(states)


@orders
def test_a_hole_closes(order):
    states, events = run(problem([ball(2, 0, 0), ball(1, 0, 0)], {"end": 0.4}, order=order))
    assert story(events) == [("vanish", (1,), ())]
    assert_round(states[-1], 3 * np.pi, rel=5e-3)
    assert_conservative(states)


@orders
def test_two_particles_vanish_in_one_step(order):
    particles = [ball(1.2, 0, 0), ball(0.4, 2.5, 0), ball(0.4, -2.5, 0)]
    states, events = run(problem(particles, {"end": 0.2}, order=order))
    (both,) = [state.events for state in states if story(state.events)]
    assert story(both) == [("vanish", (1,), ()), ("vanish", (2,), ())]
    # A shrinking particle drifts away from the large one, so look where it was last seen.
    last_seen = [state for state in states if state.components == 3][-1]._front.centroids[1:]
    assert np.array([e.place for e in both]) == pytest.approx(last_seen, abs=0.05)
    assert_conservative(states)


@orders
def test_a_growing_circle_is_refined(order):
    states, events = run(
        problem([ball(0.6, 0, 0)], {"end": 0.4}, order=order, boundary={"value": -4})
    )
    assert story(events) == [] and events
    assert states[-1].area > 2 * states[0].area
    assert max(s._front.measures.max() for s in states) < 2 * states[0]._front.measures.max()
    assert_round(states[-1], states[-1].volume, rel=0.01)
    assert (np.diff([state.free_energy for state in states]) < 0).all()


def test_a_sphere_vanishes_beside_a_larger_one():
    spheres = [ball(1.6, -1.2, 0, 0), ball(0.9, 2.2, 0, 0)]
    states, events = run(problem(spheres, {"end": 0.4}, dim=3))
    assert story(events) == [("vanish", (1,), ())]
    assert_round(states[-1], states[0].volume, rel=0.04)
    assert_conservative(states)


def test_particles_ripen():
    particles = [{"shape": "random_particles", "count": 12, "fraction": 0.2, "seed": 1}]
    states, events = run(problem(particles, {"end": 1}))
    gone = [event.before[0] for event in events if event.kind == "vanish"]
    assert len(gone) >= 5
    assert sorted([*gone, *set(states[-1].labels)]) == list(range(12))
    assert np.argmax(states[0]._front.volumes) not in gone
    assert_conservative(states)


def test_a_run_resumed_just_after_a_merger_goes_on_alike():
    merger = problem(ELLIPSES, {"end": 0.18, "step": 0.02})
    with Simulation(merger, MPI.COMM_SELF) as simulation:
        while not story(simulation.advance().events):
            assert not simulation.finished
        memory = simulation.memory()
    resumed, straight = run(merger, memory)[0][-1], run(merger)[0][-1]
    assert resumed.points == pytest.approx(straight.points, abs=1e-8)


def test_two_ranks_tell_the_same_events(tmp_path):
    (tmp_path / "case.toml").write_text(
        """
        domain = { box = [[-4, -4], [4, 4]], fine = 64 }
        time = { end = 0.2, step = 0.02 }
        interface = [
            { shape = "ellipse", size = [1.2, 4], center = [-0.75, 0] },
            { shape = "ellipse", size = [1.2, 4], center = [0.75, 0] },
            { shape = "circle", radius = 0.4, center = [3, 0] },
        ]
        """
    )
    done = sekerka("run", "case.toml", "--out", "out", ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "out/events.csv").open() as file:
        rows = list(csv.DictReader(file))
    _, events = run(resolve(Case.from_file(tmp_path / "case.toml")))
    assert {"merge", "vanish"} <= {event.kind for event in events}
    assert [row["kind"] for row in rows] == [event.kind for event in events]
    told = [[float(row[key]) for key in ("time", "x", "y", "energy_change")] for row in rows]
    assert np.allclose(told, [[e.time, *e.place, e.energy_change] for e in events], atol=1e-7)
