"""With the defaults, lifetimes, radii and rates are right, by references without our solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import eval_legendre

import sekerka
from helpers.cases import CIRCLE, SPHERE, case
from sekerka._verification.point_sources import ripen

BALL = {2: CIRCLE, 3: SPHERE}


def run(interface, end, **tables):
    return list(sekerka.states(case(interface, time={"end": end}, **tables)))


def lifetimes(states):
    """By label. Each lies within the step that reports it."""
    found = np.full(states[0].components, np.inf)
    for state in states:
        for event in (event for event in state.events if event.kind != "remesh"):
            assert event.kind == "vanish" and state.time - state.dt < event.time <= state.time
            found[event.before[0]] = event.time
    return found


def assert_on_time(ours, theirs, end, fewest):
    has_gone = theirs < 0.95 * end
    assert has_gone.sum() >= fewest
    assert abs(ours[has_gone] / theirs[has_gone] - 1).mean() < 0.03


def test_the_point_sources_obey_the_law_of_a_pair_and_keep_their_volume():
    """Far from the wall, q = (2 / R₂ − 2 / R₁) / (1 / R₁ + 1 / R₂ − 2 / d) flows to the first."""
    centres, box = np.array([[0.0, 0, -5], [0, 0, 5]]), np.outer([-200, 200], np.ones(3))
    history = ripen(centres, np.array([1, 0.8]), box, 1e-3, steps=2)
    gains = (history.radii[-1] ** 3 - history.radii[0] ** 3) / 3e-3
    assert gains == pytest.approx(np.array([1, -1]) * 0.5 / (2.25 - 0.2), rel=5e-3)


@pytest.mark.parametrize(("dim", "count", "side", "end"), [(2, 12, 140, 5), (3, 3, 20, 0.8)])
def test_dilute_particles_vanish_when_point_sources_do(dim, count, side, end):
    box = np.outer([0, side], np.ones(dim))
    entry = {"shape": "random_particles", "count": count, "fraction": 0.002, "seed": 7}
    states = run(entry, end, domain={"box": box.tolist()})
    first, last = states[0]._front, states[-1]._front
    exact = ripen(first.centroids, first.volume_radii, box, end, steps=2000)
    assert_on_time(lifetimes(states), exact.lifetimes, end, {2: 3, 3: 1}[dim])
    assert last.volume_radii.mean() == pytest.approx(exact.at(end).mean(), rel=0.01)


def test_grains_that_attachment_limits_vanish_as_the_mean_field_has_it():
    """d(R²)/dt = 2 α / β (R / ⟨R⟩ − 1), for ice in SI units."""
    material = {"surface_tension": 1.3e-9, "latent_heat": 4.3e5, "kinetic": 3e9}
    material |= {"conductivity_inside": 0, "conductivity_outside": 2e-5}
    entry, end = {"shape": "random_particles", "count": 10, "fraction": 0.1}, 3e10
    states = run(entry, end, domain={"box": [[0, 0], [2e-3, 2e-3]]}, material=material)
    squares, theirs = states[0]._front.volume_radii ** 2, np.full(10, np.inf)
    for time in np.linspace(0, end, 5000):
        radii = np.sqrt(squares)
        squares += 2 * 1.3e-9 / 3e9 * end / 4999 * (radii / radii[radii > 0].mean() - 1)
        squares = np.maximum(squares, 0)
        theirs[squares == 0] = np.minimum(theirs[squares == 0], time)
    assert_on_time(lifetimes(states), theirs, end, 2)


def test_a_sphere_melts_on_time():
    """R' = −2 / (R³ (1 / R − 1 / 3)), so it lasts for 1/8."""
    last = run(SPHERE, 100, domain={"radius": 3}, boundary={"value": 0})[-1]
    assert last.components == 0 and last.time == pytest.approx(0.125, rel=0.01)


@pytest.mark.parametrize(("dim", "radius"), [(2, 0.99), (2, 1.01), (3, 1.01)])
def test_a_nucleus_near_the_critical_radius_goes_the_right_way(dim, radius):
    def speed(_, r):
        return (dim - 1) * (1 - 1 / r) / (r * np.log(4 / r) if dim == 2 else r - r**2 / 4)

    end, tables = 2 / (dim - 1) ** 2, {"domain": {"radius": 4}, "boundary": {"value": 1 - dim}}
    exact = solve_ivp(speed, (0, end), [radius], rtol=1e-9).y[0, -1]
    (ours,) = run(BALL[dim] | {"radius": radius}, end, **tables)[-1]._front.volume_radii
    assert ours - 1 == pytest.approx(exact - 1, rel=0.3)


@pytest.mark.parametrize(("dim", "mode"), [(2, 2), (2, 8), (3, 4)])
def test_a_small_wave_decays_at_its_rate_in_the_default_box(dim, mode):
    rate = 2 * mode * (mode**2 - 1) if dim == 2 else (2 * mode + 1) * (mode - 1) * (mode + 2)
    states = run(BALL[dim] | {"mode": mode, "amplitude": 0.02}, 1 / rate)

    def amplitude(state):
        radii = np.linalg.norm(state.points, axis=1)
        cosines = state.points[:, 0 if dim == 2 else 2] / radii
        wave = np.cos(mode * np.arccos(cosines)) if dim == 2 else eval_legendre(mode, cosines)
        return np.polyfit(wave, radii, 1)[0]

    decay = np.log(amplitude(states[0]) / amplitude(states[-1]))
    assert decay == pytest.approx(1, rel=0.025 * (dim - 1))


def test_the_default_wall_hardly_slows_a_pair():
    pair = [CIRCLE | {"center": [-2, 0]}, CIRCLE | {"radius": 0.7, "center": [2, 0]}]
    near = run(pair, 0.2)
    side = 4096 * near[0].h_f
    far = run(pair, 0.2, domain={"box": [[-side / 2] * 2, [side / 2] * 2], "fine": 4096})
    losses = [states[0]._volumes[1] - states[-1]._volumes[1] for states in (near, far)]
    assert losses[0] == pytest.approx(losses[1], rel=0.01)


def test_particles_that_are_closer_than_a_cell_do_not_merge_for_that():
    """Nor do they land on the wall. The gaps are a tenth of a cell."""
    balls = [SPHERE | {"center": [x, 0, 0]} for x in (-1.02, 1.02)]
    tables = {"domain": {"box": [[-2.06, -2, -2], [2.06, 2, 2]], "fine": 10}}
    states = run(balls, 0.02, boundary={"contact_angle": 90}, **tables)
    assert states[-1].components == 2 and not states[-1]._front.is_open


def test_a_body_at_rest_takes_long_steps():
    states = run({"shape": "ellipse", "size": [4, 2]}, 1e4, domain={"fine": 64})
    assert sum(state.time > 10 for state in states) < 20 and len(states) < 120
