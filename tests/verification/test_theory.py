"""Growth, decay and rest, against what theory says of them."""

from itertools import islice

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sekerka
from helpers.solver_cases import last_state
from sekerka._setup.resolve import resolve
from sekerka._verification import modes
from sekerka._verification.shapes import wulff_energy


def measured_decay(dim, mode, wall, fine, vertices):
    states = sekerka.states(modes.decay_case(dim, mode, wall, fine, vertices))
    early, *_, late = islice(states, 2, None if dim == 2 else 5)
    return -modes.growth_rate(early, late, mode)


@pytest.mark.parametrize("k", [2, 3, 5])
def test_a_mode_on_a_circle_decays_at_the_linear_rate(k):
    assert measured_decay(2, k, 2, 128, 256) == pytest.approx(modes.decay_rate(2, k, 2), rel=0.01)


def test_the_decay_of_a_mode_on_a_sphere_extrapolates_to_the_linear_rate():
    """A mesh that gives 1% by itself is too large for a test: benchmarks/theory.py runs it."""
    coarse, fine = measured_decay(3, 2, 1.6, 12, 642), measured_decay(3, 2, 1.6, 24, 2562)
    assert (4 * fine - coarse) / 3 == pytest.approx(modes.decay_rate(3, 2, 1.6), rel=0.01)


@pytest.mark.parametrize(("order", "beta"), [(1, 0.5), (2, 0), (2, 0.5)])
def test_a_circle_grows_into_a_cold_melt(order, beta):
    alpha, c, latent, wall, end = 0.8, 2.0, 3.0, -2.5, 0.6

    def speed(_, radius):
        resistance = radius * np.log(4 / radius)
        return c * (-alpha / radius - wall) / (latent * resistance + c * beta)

    exact = solve_ivp(speed, (0, end), [1.0], rtol=1e-10).y[0, -1]
    case = sekerka.Case(
        domain={"radius": 4, "coarse": 32, "fine": 128 if order == 1 else 64},
        interface=[{"shape": "circle", "radius": 1, "vertices": 96}],
        material={
            "surface_tension": alpha,
            "conductivity": c,
            "latent_heat": latent,
            "kinetic": beta,
        },
        boundary={"value": wall},
        time={"end": end, "step": end / (60 if order == 1 else 10)},
        scheme={"order": order},
    )
    radius = np.linalg.norm(last_state(case).points, axis=1).mean()
    assert radius - 1 == pytest.approx(exact - 1, rel=0.02)


def test_a_sphere_grows_into_a_cold_melt():
    exact = solve_ivp(lambda _, r: (6 - 2 / r) / (r * (1 - r / 2)), (0, 0.02), [1.0], rtol=1e-10)
    case = sekerka.Case(
        domain={"radius": 2, "coarse": 28, "fine": 28},
        interface=[{"shape": "sphere", "radius": 1, "vertices": 642}],
        boundary={"value": -6},
        time={"end": 0.02, "step": 0.005},
        scheme={"order": 2},
    )
    radius = np.linalg.norm(last_state(case).points, axis=1).mean()
    assert radius - 1 == pytest.approx(exact.y[0, -1] - 1, rel=0.02)


def test_the_instability_demo_starts_at_the_rate_of_linear_theory(demo):
    first, *_, last = sekerka.states(demo("instability", "time.end=0.001"))
    expected = modes.unstable_growth_rate(6, 8, -400, 0.001)
    assert modes.growth_rate(first, last, 6) == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("dim", "preset"), [(2, "polygon"), (2, "ellipsoidal"), (3, "cubic"), (3, "octahedral")]
)
def test_the_steady_state_is_the_wulff_shape(dim, preset):
    round_shape = (
        {"shape": "circle", "vertices": 128} if dim == 2 else {"shape": "sphere", "vertices": 770}
    )
    case = sekerka.Case(
        domain={"box": [[-4] * dim, [4] * dim], "coarse": 4, "fine": 32 if dim == 2 else 8},
        interface=[round_shape | {"radius": 2}],
        anisotropy={"preset": preset},
        time={"end": 12, "step": 0.1 if dim == 2 else 0.4},
        scheme={"remesh": False},
    )
    problem, states = resolve(case), list(sekerka.states(case))
    least = wulff_energy(problem.matrices, problem.exponent, states[-1].volume)
    assert states[0].energy > 1.02 * least
    assert 0.999 * least < states[-1].energy < 1.01 * least


def test_the_ring_runs_through_extinction_to_one_circle(demo):
    settings = "domain.fine=128", "scheme.order=2", "scheme.remesh=true", "time.tolerance=3e-3"
    states = list(sekerka.states(demo("concentric_circles", "time.end=1.2", *settings)))
    (vanishing,) = (event for state in states for event in state.events if event.kind == "vanish")
    assert vanishing.time == pytest.approx(1.0616, rel=0.02)
    assert np.linalg.norm(states[-1].points, axis=1) == pytest.approx(np.sqrt(2.75), rel=2e-3)
    assert max(abs(state.volume_loss) for state in states) < 1e-9
