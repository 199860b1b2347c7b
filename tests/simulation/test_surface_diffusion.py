"""Diffusion along the interface, against linear theory, a spectral solution and Mullins' laws."""

import json

import numpy as np
import pytest

import sekerka
from helpers.cases import problem
from helpers.measures import volumes
from helpers.periodic import image, noise, states
from sekerka._pictures.coarsening import fit_coarsening
from sekerka._results.read import read_results
from sekerka._verification import mullins
from sekerka._verification.harmonic import radial_error
from sekerka._verification.modes import amplitude, decay_rate
from sekerka._verification.mullins import ALONG_SURFACE
from sekerka._verification.waves import Wave

pytestmark = pytest.mark.usefixtures("in_process")


def ball(dim, radius=1, x=0, **keys):
    centre = [x] + [0] * (dim - 1)
    return {"shape": ("circle", "sphere")[dim - 2], "radius": radius, "center": centre, **keys}


@pytest.mark.parametrize(
    "wave",
    [
        Wave(2, False, 1, 0, 1),
        Wave(2, False, 1, 1, 2),
        Wave(3, False, 1, 0, 1),
        Wave(3, True, 0.7, 0, 1),
    ],
)
def test_an_endless_wave_follows_linear_theory(tmp_path, wave):
    first, *_, last = states(wave.tables(tmp_path))
    assert abs(wave.error(first, last)) < 0.025 and (last.bulk_dofs > 0) == (wave.c > 0)


@pytest.mark.parametrize(
    ("dim", "mode", "c"), [(2, 3, 0), (2, 5, 2), (3, 2, 0), (3, 4, 0), (3, 3, 1)]
)
def test_a_wave_on_a_ball_decays_at_the_sum_of_the_rates(dim, mode, c):
    rate = mullins.round_rate(dim, mode) + c * decay_rate(dim, mode, np.inf)
    tables = {"interface": ball(dim, mode=mode, amplitude=0.005), "time": {"end": 1 / rate}}
    first, *_, last = states(tables | {"material": {"conductivity": c, "surface_diffusion": 1}})
    assert np.log(amplitude(first, mode) / amplitude(last, mode)) == pytest.approx(1, abs=0.025)


def test_kinetics_resist_only_what_goes_into_the_bulk():
    rate = mullins.round_rate(2, 3) + 8 / (8 / decay_rate(2, 3, np.inf) + 0.2)
    material = {"conductivity": 1, "surface_diffusion": 1, "kinetic": 0.2}
    tables = {"interface": ball(2, mode=3, amplitude=0.005), "time": {"end": 1 / rate}}
    first, *_, last = states(tables | {"material": material})
    assert np.log(amplitude(first, 3) / amplitude(last, 3)) == pytest.approx(1, abs=0.025)


def test_a_smooth_curve_converges_to_a_spectral_solution():
    cosines = mullins.relaxed_cosines(4, 0.2, 0.003)
    tables = {"interface": ball(2, mode=4, amplitude=0.2), "material": ALONG_SURFACE}

    def error(*settings):
        return radial_error(states(tables, "time.end=0.003", *settings)[-1].points, cosines)

    assert error() < 1e-3
    coarse, fine = (
        error("scheme.order=2", f"interface.vertices={n}", f"time.step={0.012 / n}")
        for n in (96, 192)
    )
    assert np.log2(coarse / fine) > 1.8


def test_the_edge_of_a_film_retreats_by_the_power_two_fifths():
    found = states(mullins.film_tables(200, 2e4))
    times, edges = np.array([(s.time, s.points[s.points[:, 1] == 0, 0].min()) for s in found]).T
    assert mullins.retreat_exponent(times, edges) == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("dim", [2, 3])
def test_without_a_bulk_each_component_keeps_its_volume(dim):
    bodies = [ball(dim, mode=3, amplitude=0.3), ball(dim, 0.4, 2.2), ball(dim, 0.02, -2)]
    tables = {"interface": bodies, "material": ALONG_SURFACE, "domain": {"fine": 32}}
    first, *_, last = states(tables, "time.end=10")
    assert volumes(last) == pytest.approx(volumes(first), rel=1e-11) and last.components == 3
    assert last._front.ball_counts[0] < 1.03


def test_units_do_not_matter():
    def area(length, mobility, tension):
        material = {"conductivity": 0, "surface_diffusion": mobility, "surface_tension": tension}
        tables = {"interface": ball(2, length, mode=2, amplitude=0.3), "material": material}
        return states(tables, f"time.end={0.05 * length**4 / mobility}")[-1].area / length

    assert area(1e-7, 3e-31, 1.8) == pytest.approx(area(1, 1, 1), rel=1e-9)


def test_the_fitted_law_is_of_the_fourth_power(tmp_path):
    tables = image(tmp_path, noise((48, 48), 2), material=ALONG_SURFACE, time={"end": 20})
    results = read_results(sekerka.run(sekerka.Case.from_dict(tables), tmp_path / "out").folder)
    law, last = fit_coarsening(results), (48**2 / results.history["area"][-1]) ** 4
    assert law.start + 20 * law.rate == pytest.approx(last, rel=0.1)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("x", [0.8, 1])
def test_shapes_that_overlap_or_touch_are_one_body(dim, x):
    front = problem([ball(dim, x=-x), ball(dim, x=x)]).front
    segment = (
        np.arccos(x) - x * np.sqrt(1 - x * x) if dim == 2 else np.pi * (1 - x) ** 2 * (2 + x) / 3
    )
    whole = np.pi if dim == 2 else 4 * np.pi / 3
    assert len(front.identities) == 1 and front.volume == pytest.approx(2 * (whole - segment), 2e-3)


def test_a_union_keeps_the_vertices_of_a_shape_that_is_not_to_be_remeshed():
    given = ball(2, x=-0.8) | {"vertices": 50, "remesh": False}
    own = problem(given).front.points
    united = problem([given, ball(2, x=0.8)]).front.points
    assert np.linalg.norm(own[own[:, 0] < -0.1, None] - united, axis=2).min(axis=1).max() < 1e-6


def test_particles_unite_across_a_seam_and_round_a_pore():
    discs = [ball(2, 1.1) | {"center": [x, y]} for x in (1, 7) for y in (3, 5)]
    front = problem(discs, domain={"box": [[0, 0], [8, 8]], "periodic": True}).front
    assert sorted(np.sign(front.volumes)) == [-1, 1] and not front.winds.any()


def test_listed_particles_unite_only_with_what_they_meet(tmp_path):
    (path := tmp_path / "list.csv").write_text(
        "x,y,r\n1,1,0.3\n2,2,0.3\n3,2,0.3\n5.9,5,0.2\n0.1,5,0.8\n"
    )
    plate = {"shape": "polygon", "corners": [[0, 0], [3, 0], [3, 3], [0, 3]]}
    domain = {"box": [[0, 0], [6, 6]], "periodic": True}
    front = problem([plate, {"file": str(path)}], domain=domain).front
    areas = np.pi * np.array([-0.09, -0.09, 0.64, 9 / np.pi + 0.045])
    assert np.sort(front.volumes) == pytest.approx(areas, rel=2e-3)
    assert front.measures.min() > 0.3 * front.measures.mean()


def test_a_study_without_a_bulk_bounds_its_error(command, tmp_path):
    (tmp_path / "case.toml").write_text(
        'interface = {shape = "circle", radius = 1, mode = 4, amplitude = 0.2}\ntime.end = 0.003\n'
        "material = {conductivity = 0, surface_diffusion = 1}\ndomain.fine = 48"
    )
    status, said, _ = command("converge", "case.toml", "--json")
    angles = np.linspace(0, 2 * np.pi, 20001)
    cosines = mullins.relaxed_cosines(4, 0.2, 0.003)
    points = np.exp(1j * angles) * (np.cos(2 * np.outer(angles, range(len(cosines)))) @ cosines)
    assert status == 0
    for row in json.loads(said):
        assert abs(row["area"] - abs(np.diff(points)).sum()) < row["error_area"] < 0.02
