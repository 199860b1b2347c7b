"""A heat capacity: exact solutions, the two theorems, and u as state."""

import numpy as np
import pytest

import sekerka
from helpers import launch
from helpers.run_folders import column, rows
from helpers.solver_cases import last_state
from sekerka._pictures.dendrite import dendrite_figure
from sekerka._pictures.mirrors import mirrored_surface, mirrors_of
from sekerka._results.read import read_results
from sekerka._verification.stefan import Radial, frank_potential, frank_rate

HARMONIC = {"preset": "harmonic", "strength": 0.05}


def seed(radius, *centre):
    return {"shape": ("circle", "sphere")[len(centre) - 2], "radius": radius, "center": centre}


def melt(dim, *overrides, **tables):
    """A quarter or an eighth of a seed, in units of d₀ and d₀² / D."""
    given = {
        "domain": {"box": [[0] * dim, [48] * dim], "fine": 32 if dim == 2 else 16, "coarse": 8},
        "interface": seed(10, *[0] * dim),
        "boundary": {"contact_angle": 90},
        "material": {"heat_capacity": 1},
        "initial": {"value": -0.5},
        "time": {"end": 30},
    }
    return sekerka.Case.from_dict(given | tables, overrides)


def assert_theorems(states, is_insulated=True):
    for old, new in zip(states, states[1:], strict=False):
        assert new.free_energy - new.surgery_energy <= old.free_energy * (1 + 1e-13)
        assert not is_insulated or new.enthalpy == pytest.approx(states[0].enthalpy, rel=1e-13)


@pytest.mark.parametrize(("dim", "rate"), [(2, 1.562124), (3, 2.076034)])
def test_the_radial_solver_follows_frank(dim, rate):
    assert frank_rate(0.5, dim) == pytest.approx(rate, abs=1e-6)
    found = Radial(dim, rate, 20, 0.0).radius_at(3, lambda r: frank_potential(0.5, dim, r / rate))
    assert found == pytest.approx(2 * rate, rel=2e-5)


@pytest.mark.parametrize(
    ("dim", "settings", "radial", "error"),
    [
        (2, [], {}, 0.01),
        (2, ["scheme.order=2", "material.kinetic=2"], {"kinetic": 2}, 0.01),
        (
            2,
            ["material.conductivity_inside=0.2", "material.conductivity_outside=1"],
            {"conductivities": (0.2, 1)},
            0.01,
        ),
        (2, ["initial.value_inside=-0.1", "scheme.enrich=false"], {}, 0.01),
        (3, ["domain.fine=24"], {}, 0.03),
    ],
)
def test_a_round_seed_grows_as_the_radial_solver_has_it(dim, settings, radial, error):
    states = list(sekerka.states(case := melt(dim, *settings)))
    inside, first = case.initial.values[0], states[0]._front.radii[0]
    exact = Radial(dim, first, 48, **radial).radius_at(
        30, lambda r: np.where(r < first, inside, -0.5)
    )
    assert states[-1]._front.radii[0] - first == pytest.approx(exact - first, rel=error)
    volume = states[0].volume
    assert states[0].enthalpy == pytest.approx(inside * volume - 0.5 * (48**dim - volume) - volume)
    assert_theorems(states)


def test_cold_from_a_held_wall_arrives_late():
    tables = {"domain": {"radius": 30, "fine": 48}, "boundary": {"value": -0.6}}
    states = list(sekerka.states(melt(2, "initial.value=-0.1", "time.end=200", **tables)))
    first = states[0]._front.radii[0]
    exact = Radial(2, first, 30, held=-0.6).radius_at(200, lambda r: 0 * r - 0.1)
    assert states[-1]._front.radii[0] - first == pytest.approx(exact - first, rel=0.02)
    assert all(abs(state.volume_loss) < 0.01 for state in states if state.time < 10)
    assert_theorems(states, is_insulated=False)


def test_a_closed_box_ends_where_enthalpy_and_the_gibbs_thomson_law_meet():
    case = melt(2, "time.end=1e5", "initial.value=-0.2", "domain.box=[[0, 0], [32, 32]]")
    last = last_state(case)
    assert -(32**2) / last._front.radii[0] - last.volume == pytest.approx(last.enthalpy, rel=1e-3)


def test_a_tiny_heat_capacity_is_none():
    oval = {"shape": "ellipse", "size": [40, 20], "vertices": 64}
    settings = "time.step=20", "time.end=200", "scheme.variant=fast", "scheme.enrich=true"
    tiny = last_state(melt(2, *settings, "material.heat_capacity=1e-9", interface=oval))
    none = last_state(melt(2, *settings, interface=oval, material={}, initial=None))
    assert np.ptp(none.points[:, 0]) < 19
    assert tiny.area == pytest.approx(none.area, rel=1e-3)
    assert tiny.enthalpy == pytest.approx(none.enthalpy, rel=1e-7)


@pytest.mark.parametrize(
    "settings",
    [
        ["time.step=300", "time.end=900", "initial.value=-0.15"],
        ["time.step=1e-7", "time.end=3e-7"],
        ["time.step=2", "time.end=6", "scheme.variant=paper", "solver.preset=paper"],
        ["time.step=2", "time.end=6", "scheme.coupling=lumped", "solver.preset=schur"],
        ["time.step=2", "time.end=6", "scheme.order=2", "solver.preset=direct"],
    ],
)
def test_the_theorems_hold_for_any_step_and_scheme(settings):
    states = list(sekerka.states(melt(2, *settings, anisotropy=HARMONIC)))
    assert len(states) > 3 and states[-1].volume > states[0].volume
    assert_theorems(states)


def test_they_hold_while_seeds_merge_land_and_dissolve():
    seeds = [seed(8, 0, 0), seed(8, 20, 0), seed(2.5, 10, 30), seed(8, 38, 30)]
    settings = "initial.value=-0.3", "material.kinetic=3", "time.end=160"
    states = list(sekerka.states(melt(2, *settings, interface=seeds)))
    assert {"merge", "land", "vanish"} <= {e.kind for state in states for e in state.events}
    assert_theorems(states)


def test_they_hold_when_the_mesh_follows_the_structure():
    seeds = [seed(8, 0, 0), *(seed(3, x, y) for x in (16, 28, 40) for y in (8, 24, 40))]
    settings = "initial.value=-0.1", "material.heat_capacity=0.05", "time.end=400"
    mesh = "domain.fine=64", "domain.follow=true"
    states = list(sekerka.states(melt(2, *settings, *mesh, interface=seeds)))
    assert states[-1].h_f == 2 * states[0].h_f
    assert_theorems(states)


def test_units_do_not_matter():
    length, heat, time = 3e-9, 23.0, 7e-11
    material = {"heat_capacity": 2e6, "latent_heat": 2e6 * heat, "surface_tension": heat * length}
    material["conductivity"] = 2e6 * length**2 / time
    tables = {"interface": seed(10 * length, 0, 0), "material": material, "anisotropy": HARMONIC}
    settings = f"domain.box=[[0, 0], [{48 * length}, {48 * length}]]", f"time.end={10 * time}"
    real = last_state(melt(2, *settings, f"initial.value={-0.5 * heat}", **tables))
    plain = last_state(melt(2, "time.end=10", anisotropy=HARMONIC))
    assert real.points / length == pytest.approx(plain.points, abs=1e-5)
    assert real.enthalpy == pytest.approx(2e6 * heat * length**2 * plain.enthalpy)


@pytest.mark.parametrize("dim", [2, 3])
def test_harmonic_alone_relaxes_to_its_wulff_shape(dim):
    """Along an axis and a diagonal of the plane, its radii are 1 + ε and 1 − ε."""
    tables = {"material": {}, "initial": None, "anisotropy": HARMONIC}
    tables["interface"] = seed(20, *[0] * dim) | {"vertices": 128 if dim == 2 else 1026}
    states = list(sekerka.states(melt(dim, "time.end=2e4", **tables)))
    radii = np.linalg.norm(states[-1].points[states[-1].points[:, 2:].sum(axis=1) == 0], axis=1)
    assert radii.max() / radii.min() == pytest.approx(1.05 / 0.95, rel=0.005)
    assert_theorems(states)


def test_a_melting_body_retreats(tmp_path):
    tables = {"domain": {"fine": 32}, "boundary": None}
    result = sekerka.run(melt(2, "initial.value=0.1", "time.end=20", **tables), tmp_path)
    radius = result.state._front.radii[0]
    assert column(tmp_path, "advance", "tip.csv")[-1] == pytest.approx(radius - 10, abs=0.1)
    assert radius < 9


def test_crystals_resume_on_other_ranks_and_are_drawn(tmp_path):
    def crystal(dim, end):
        box = f"domain.box={[[0] * dim, [72] * dim]}"
        steps = f"time.end={end}", "time.step=5", "output.every=20", "solver.preset=schur"
        mesh = f"domain.fine={64 if dim == 2 else 16}", "domain.coarse=4", "scheme.variant=paper"
        return melt(dim, box, *steps, *mesh, "initial.value=-0.7", anisotropy=HARMONIC)

    folders = {
        dim: sekerka.run(crystal(dim, 60), tmp_path / str(dim), max_wall=1e-3).folder
        for dim in (2, 3)
    }
    assert all(len(rows(out)) < 4 for out in folders.values())
    launch.commands([["resume", out] for out in folders.values()], [0, 0], ranks=2)
    for dim, out in folders.items():
        whole = last_state(crystal(dim, 60))
        assert len(set(column(out, "bulk_dofs")[3:])) > 1  # u moved to a new mesh on two ranks
        assert column(out, "volume")[-1] == pytest.approx(whole.volume, rel=1e-8)
        last = sekerka.resume(out, ["time.end=70"]).state
        assert column(out, "enthalpy") == pytest.approx(whole.enthalpy, rel=1e-13)
        assert len(rows(out, "tip.csv")) == len(rows(out))
        furthest = np.linalg.norm(last.points, axis=1).max()
        assert column(out, "advance", "tip.csv")[-1] == pytest.approx(furthest - 10, abs=0.2)
        results = read_results(out)
        picture, _ = dendrite_figure(results, None).axes[:2]
        assert picture.get_xlim()[0] < -last.points.max() and len(picture.images) == 1
    ball = mirrored_surface(last._front, mirrors_of(results))
    assert ball.euler_characteristic == 2 and ball.volume == pytest.approx(8 * last.volume)
    sekerka.run(melt(2, "time.end=1", material={}, initial=None), out, overwrite=True)
    assert not (out / "tip.csv").exists()
