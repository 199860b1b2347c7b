import numpy as np
import pytest
from mpi4py import MPI

import sekerka
from helpers.solver_cases import ball, last_state, small_case
from sekerka._solver import krylov, presets
from sekerka._verification.krylov import iterations
from sekerka._verification.study import level_case

OCTAHEDRAL = {"preset": "octahedral"}


@pytest.mark.parametrize(
    "setting",
    ["scheme.order=1", "scheme.order=2", "scheme.coupling=lumped", "material.kinetic=0.2"],
)
@pytest.mark.parametrize("dim", [2, 3])
def test_schur_direct_and_auto_agree(dim, setting):
    direct, *others = (
        last_state(small_case(dim, setting, f"solver.preset={preset}"))
        for preset in ("direct", "schur", "auto")
    )
    for state in others:
        assert abs(state.points - direct.points).max() < 1e-8
        assert state.curvature == pytest.approx(direct.curvature, abs=1e-6)


@pytest.mark.parametrize("anisotropy", [None, {"preset": "cubic", "r": 9}])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_papers_iteration_solves_the_same_equations(dim, anisotropy):
    """On a uniform mesh, as `paper` refines a narrower band."""
    tables = {"anisotropy": anisotropy} if anisotropy else {}
    paper, auto = (
        last_state(
            small_case(dim, "domain.coarse=8", "domain.fine=8", f"solver.preset={name}", **tables)
        )
        for name in ("paper", "auto")
    )
    assert abs(paper.points - auto.points).max() < 1e-8
    assert anisotropy or (paper.linear_iterations == 0 and paper.nonlinear_iterations > 3)


@pytest.mark.parametrize(("dim", "level"), [(2, 0), (2, 1), (2, 2), (3, 0)])
def test_fewer_than_50_krylov_iterations_reduce_the_true_residual_by_1e_minus_8(dim, level):
    options = [
        "solver.petsc.ksp_type=fgmres",
        "solver.petsc.ksp_rtol=1e-8",
        "solver.tolerance=1e-5",
    ]
    case = level_case(dim, level, ["solver.preset=schur", "scheme.conserve_volume=false", *options])
    states = sekerka.states(case)
    next(states)
    first = next(states)
    assert first.nonlinear_iterations == 1
    assert first.linear_iterations < 50


@pytest.mark.parametrize("r", [9, 30])
@pytest.mark.parametrize("step", [1e-3, 0.05])
def test_large_exponents_converge_without_tuning(r, step):
    sphere = {"shape": "sphere", "radius": 2.5, "vertices": 194}
    case = small_case(
        3,
        anisotropy=OCTAHEDRAL | {"r": r},
        interface=[sphere],
        time={"end": 2 * step, "step": step},
    )
    energies = [state.energy for state in sekerka.states(case)]
    assert len(energies) == 3
    assert (np.diff(energies) < 0).all()


@pytest.mark.parametrize(
    "settings",
    [
        ["solver.max_iterations=1"],
        ["solver.max_iterations=2", "solver.preset=paper"],
        ["solver.petsc.ksp_max_it=1", "solver.preset=schur"],
        ["solver.tolerance=1e-20"],
    ],
)
def test_a_solve_that_did_not_converge_is_no_result(settings):
    with pytest.raises(sekerka.SimulationError, match="did not converge"):
        last_state(small_case(2, *settings))


@pytest.mark.parametrize("enriched", [False, True])
@pytest.mark.parametrize(
    ("dim", "step", "edge"),
    [*((2, step, edge) for step in (1e-4, 0.03, 1e4) for edge in (0.25, 1, 4)), (3, 1e-4, 1.7)],
)
def test_iterations_stay_few_for_any_step_and_any_edges(dim, step, edge, enriched):
    assert iterations(dim, step, edge, enriched=enriched, comm=MPI.COMM_SELF) <= 40


@pytest.mark.parametrize("inside", [1, 0.1])
def test_the_enriched_split_keeps_its_own_blocks(inside):
    """With A's own blocks in place of the penalised ones, GMRES gets nowhere."""
    material = {"conductivity": 1, "conductivity_inside": inside}
    case = small_case(2, "solver.preset=schur", "scheme.enrich=true", material=material)
    assert last_state(case).linear_iterations <= 30


def test_auto_falls_back_on_factors_where_gmres_fails(monkeypatch):
    settings = "scheme.enrich=true", "time.end=0.01"
    direct = last_state(small_case(2, *settings, "solver.preset=direct"))
    for limit in ("_MOST_ITERATIONS", "_PATIENCE"):
        monkeypatch.setattr(krylov, limit, 4)
    assert abs(last_state(small_case(2, *settings)).points - direct.points).max() < 1e-8
    with pytest.raises(sekerka.SimulationError, match="did not converge"):
        last_state(small_case(2, *settings, "solver.preset=schur"))


@pytest.mark.parametrize(("radius", "value"), [(1, -8), (2.5, 8)])
def test_auto_changes_its_solver_as_the_mesh_grows_or_shrinks(monkeypatch, radius, value):
    case = small_case(
        2,
        "time.step=0.05",
        "time.end=0.2",
        interface=[ball(radius, 0, 0)],
        boundary={"value": value},
    )
    _, first, *_, usual = sekerka.states(case)
    assert first.bulk_dofs != usual.bulk_dofs
    monkeypatch.setitem(presets._WHOLE, 2, (first.bulk_dofs + usual.bulk_dofs) / 2)
    assert abs(last_state(case).points - usual.points).max() < 1e-8


def test_a_tiny_step_on_an_interface_finer_than_the_bulk():
    tiny = "time.step=1e-8", "time.end=2e-8", "interface.vertices=256", "scheme.enrich=true"
    schur, direct = (
        last_state(small_case(2, *tiny, f"solver.preset={p}")) for p in ("schur", "direct")
    )
    assert abs(schur.points - direct.points).max() < 1e-8


def test_the_scalable_interface_option_gives_the_same_result():
    option = "solver.petsc.fieldsplit_interface_pc_type=gamg"
    usual, scalable = last_state(small_case(3)), last_state(small_case(3, option))
    assert abs(usual.points - scalable.points).max() < 1e-8


@pytest.mark.parametrize("seed", [0, 1])
def test_vertices_slide_far_in_a_short_step_with_kinetics(tmp_path, seed):
    """An uneven mesh on a crystal, whose vertices may sweep next to no volume.

    On the second one Newton's method stalls, and needs lagged updates for a start.
    """
    angles = np.sort(np.random.default_rng(seed).uniform(0, 2 * np.pi, 60))
    points = (2 + 0.5 * np.cos(3 * angles)) * np.array([np.cos(angles), np.sin(angles)])
    np.savetxt(tmp_path / "shape.csv", points.T, delimiter=",")
    tables = {
        "domain": {"box": [[-4, -4], [4, 4]], "fine": 32},
        "interface": [{"file": str(tmp_path / "shape.csv"), "remesh": False}],
        "anisotropy": {"matrices": [[[0.5, 0], [0, 0.02]], [[0.02, 0], [0, 0.5]]]},
        "material": {"kinetic": 5},
        "scheme": {"topology": False, "remesh": False},
        "time": {"step": 1e-6, "end": 1e-6},
    }
    ours, lagged = (
        last_state(sekerka.Case(**tables, solver={"preset": preset}))
        for preset in ("auto", "paper")
    )
    assert ours.points == pytest.approx(lagged.points, abs=1e-7)


def test_after_a_zero_pivot_auto_falls_back_and_schur_says_that_it_failed():
    # With this threshold PETSc takes every pivot of the interface's block for zero.
    broken = "solver.petsc.fieldsplit_interface_sub_pc_factor_zeropivot=1e30"
    settings = "scheme.enrich=true", "time.end=0.01"
    sound = last_state(small_case(2, *settings))
    assert abs(last_state(small_case(2, *settings, broken)).points - sound.points).max() < 1e-8
    with pytest.raises(sekerka.SimulationError, match="did not converge"):
        last_state(small_case(2, *settings, broken, "solver.preset=schur"))
