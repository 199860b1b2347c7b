from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sekerka
from helpers.solver_cases import last_state, random_matrices, small_case
from sekerka._solver.step import StepSolver
from sekerka_forms.normals import area_normals


def volume(state):
    signed = np.linalg.det(state.points[state.cells]).sum()
    return signed / (-2 if state.points.shape[1] == 2 else 6)


def energy(state, matrices, r):
    n = area_normals(state.points, state.cells)
    return np.linalg.norm(np.sqrt(np.einsum("ji,lik,jk->jl", n, matrices, n)), r, axis=1).sum()


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    dim=st.sampled_from([2, 3]),
    seed=st.integers(0, 10**6),
    count=st.integers(1, 4),
    r=st.sampled_from([1, 1.5, 4, 9, 30]),
    step=st.sampled_from([1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0]),
    variant=st.sampled_from(["coupling=exact", "coupling=lumped", "enrich=true"]),
    conserving=st.booleans(),
)
def test_steps_conserve_volume_and_obey_the_energy_inequality(
    dim, seed, count, r, step, variant, conserving
):
    matrices = random_matrices(np.random.default_rng(seed), dim, count)
    case = small_case(
        dim,
        f"scheme.{variant}",
        f"scheme.conserve_volume={str(conserving).lower()}",
        anisotropy={"matrices": matrices.tolist(), "r": r},
        time={"end": 2 * step, "step": step},
    )
    for old, new in pairwise(sekerka.states(case)):
        assert new.dt == pytest.approx(step)
        assert new.dissipation > 0
        before = energy(old, matrices, r)
        assert new.energy == pytest.approx(energy(new, matrices, r), rel=1e-12)
        assert new.energy + step * new.dissipation <= before * (1 + 1e-12)
        assert not conserving or volume(new) == pytest.approx(volume(old), rel=1e-13)


def test_the_linear_scheme_loses_volume_in_proportion_to_the_step():
    losses = [
        last_state(
            small_case(2, "scheme.conserve_volume=false", "time.end=0.2", f"time.step={step}")
        ).volume_loss
        for step in (0.02, 0.01)
    ]
    assert losses[0] / losses[1] == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize("dim", [2, 3])
def test_with_a_held_wall_and_kinetics_the_free_energy_pays_for_both_losses(dim):
    material = {"surface_tension": 0.7, "conductivity": 2, "latent_heat": 3, "kinetic": 0.4}
    case = small_case(
        dim, "time.step=1e-3", "time.end=6e-3", material=material, boundary={"value": -3}
    )
    *_, old, new = sekerka.states(case)
    assert new.free_energy == pytest.approx(0.7 * new.area - 3 * volume(new))
    losses = 2 * new.dissipation + 3 * 0.4 * old._front.masses @ new.velocity**2
    gain = 3 * (new.free_energy - old.free_energy) / new.dt
    assert -1.05 * losses < gain <= -losses


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: replace(s, front=s.front.moved_to(s.front.points * (1 + 1e-9))), "volume"),
        (lambda s: replace(s, dissipation=2 * s.dissipation), "energy inequality"),
    ],
)
def test_a_step_that_breaks_a_theorem_ends_the_run(monkeypatch, spoil, message):
    solve = StepSolver.solve
    monkeypatch.setattr(StepSolver, "solve", lambda *arguments: spoil(solve(*arguments)))
    with pytest.raises(sekerka.SimulationError, match=message):
        last_state(small_case(2, "scheme.topology=true"))


def test_an_interface_that_reaches_the_wall_ends_the_run_with_the_place():
    circle = {"shape": "circle", "radius": 1, "center": [2.7, 0], "vertices": 32}
    case = small_case(2, "time.end=1", interface=[circle], boundary={"value": -10, "on": "xmax"})
    with pytest.raises(sekerka.SimulationError, match=r"reaches the wall near \(4"):
        last_state(case)
