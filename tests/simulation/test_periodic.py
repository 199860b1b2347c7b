"""A periodic box against what needs no other solver: rolling, mirrors, point sources and waves."""

import numpy as np
import pytest
import pyvista

import sekerka
from helpers import launch
from helpers.cases import problem
from helpers.periodic import image, noise, states
from helpers.run_folders import column, rows, series
from sekerka._errors import InputError
from sekerka._results.read import read_results
from sekerka._verification.point_sources import ripen
from sekerka._verification.waves import Wave

pytestmark = pytest.mark.usefixtures("in_process")

LABYRINTH = noise((48, 48), 3, 2)
BOX = {2: [[0, 0], [8, 8]], 3: [[0, 0, 0], [8, 8, 8]]}
FEATURES = {
    "plain": [],
    "walls": ['domain.periodic=["y"]', "boundary.contact_angle=60"],
    "anisotropy": ['anisotropy.preset="cubic"', "anisotropy.delta=0.3", "material.kinetic=2"],
    "one-sided": ["material.conductivity_inside=0"],
    "heat": ["material.heat_capacity=1", "initial.value=-0.05"],
    "order 2": ["scheme.order=2", "time.step=0.5", "time.end=3"],
    "surface": ["material.surface_diffusion=3", "material.conductivity=0"],
}


@pytest.mark.parametrize("feature", FEATURES)
def test_rolling_a_labyrinth_changes_nothing(tmp_path, feature):
    settings = ["time.end=20", "domain.fine=48", *FEATURES[feature]]
    one, other = (states(image(tmp_path, np.roll(LABYRINTH, n, 0)), *settings) for n in (0, 17))
    assert one[-1].area < 0.99 * one[0].area and one[-1].components == other[-1].components
    assert one[-1].area == pytest.approx(other[-1].area, rel=3e-3)


def test_rolling_a_sponge_changes_nothing(tmp_path):
    masks = (np.roll(noise((24, 24, 24), 2.5, 1), n, (0, 1, 2)) for n in (0, (5, 11, 14)))
    one, other = (states(image(tmp_path, mask), "time.end=10", "domain.fine=16") for mask in masks)
    assert one[-1].euler_characteristic == other[-1].euler_characteristic
    assert one[0].euler_characteristic < one[-1].euler_characteristic
    assert one[-1].area == pytest.approx(other[-1].area, rel=5e-3)


def test_mirror_images_do_what_the_image_does_between_walls(tmp_path):
    part = LABYRINTH[:30, :30]
    whole = np.pad(part, (0, 30), "symmetric")
    walled = states(image(tmp_path, part, False), "time.end=40", "domain.fine=48")[-1]
    last = states(image(tmp_path, whole), "time.end=40", "domain.fine=96")[-1]
    assert last.area == pytest.approx(4 * walled.area, rel=0.01)


def test_dilute_spheres_follow_periodic_point_sources():
    entry = {"shape": "random_particles", "count": 10, "fraction": 0.01, "seed": 3}
    tables = {"domain": {"box": BOX[3], "periodic": True}, "interface": entry}
    first, *_, last = (state._front for state in states(tables, "time.end=0.08"))
    exact = ripen(first.centroids, first.volume_radii, first.bounds, 0.08, periodic=True)
    cubes, true = np.bincount(last.identities, last.volume_radii**3, 10), exact.radii[-1] ** 3
    assert np.std(true - first.volume_radii**3) > 0.25 * true.mean()
    assert np.std(cubes - true) < 0.06 * true.mean()


@pytest.mark.parametrize("wave", [Wave(2, False, 1), Wave(3, False, 1), Wave(3, True, 0.55)])
def test_an_endless_wave_follows_linear_theory(tmp_path, wave):
    first, *_, last = states(wave.tables(tmp_path))
    assert first.components == 1 and abs(wave.error(first, last)) < 0.025


def test_bodies_merge_across_the_seam_as_they_do_within_the_box():
    def run(x):
        discs = [{"shape": "circle", "radius": 1, "center": [x + dx, 3]} for dx in (-1.1, 1.1)]
        domain = {"box": BOX[2], "periodic": ["x"], "fine": 64}
        tables = {"domain": domain, "interface": discs, "time": {"end": 0.5}}
        tables |= {"boundary": {"value": -8, "on": "ymax"}, "material": {"kinetic": 5}}
        found = list(sekerka.states(sekerka.Case.from_dict(tables)))
        (merger,) = (event for state in found for event in state.events if event.kind == "merge")
        return found[-1], merger

    (inner, first), (across, second) = run(4), run(8)
    assert across.components == 1 and across.volume == pytest.approx(inner.volume, rel=1e-3)
    assert second.time == pytest.approx(first.time, rel=0.1) and 0 <= second.place[0] <= 8


def test_an_image_that_does_not_continue_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"does not continue across its edges along x.*walls"):
        states(image(tmp_path, noise((48, 90), 3)[:, :48]), "time.end=1")


def test_random_particles_fill_the_box_evenly():
    entry = {"shape": "random_particles", "count": 1000, "fraction": 0.2, "distribution": "lsw"}
    front = problem(entry, domain={"box": BOX[2], "periodic": True}).front
    assert front.volume == pytest.approx(0.2 * 64) and len(front.identities) == 1000
    near_seam = (abs(front.centroids - 4) > 3.8).any(axis=1)
    assert near_seam.mean() == pytest.approx(1 - 0.95**2, abs=0.025)
    assert front.radii.max() / front.radii.mean() == pytest.approx(1.33, abs=0.04)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_body_on_the_corner_is_one_in_all_output(tmp_path, command, dim):
    body = {"shape": ("circle", "sphere")[dim - 2], "radius": 2, "center": [0.3] * dim}
    domain = {"box": BOX[dim], "periodic": True, "fine": 16}
    case = sekerka.Case(domain=domain, interface=body, time={"end": 0.01, "step": 0.005})
    folder = sekerka.run(case, tmp_path / "out").folder
    last = rows(folder, "particles.csv")[-1]
    assert set(column(folder, "components")) == {1} and float(last["x"]) == pytest.approx(0.3, 0.05)
    mesh = pyvista.read(series(folder)[-1][1]).compute_cell_sizes()
    assert mesh.points.min() >= 0 and mesh.points.max() <= 8
    assert mesh[("Length", "Area")[dim - 2]].sum() == pytest.approx(column(folder, "area")[-1])
    snapshot = read_results(folder).interfaces[-1]
    assert (snapshot.bodies, snapshot.characteristic) == (1, 1)
    assert snapshot.solid.volume == pytest.approx(float(last["volume"]))
    again = problem({"file": str(folder / "final.vtp")}, domain=domain).front
    assert len(again.identities) == 1 and again.volume == pytest.approx(float(last["volume"]), 1e-6)


def test_runs_go_on_with_more_ranks(tmp_path):
    tables, wholes = image(tmp_path, LABYRINTH), {}
    for feature in ("heat", "surface"):
        settings = ["domain.fine=192", "output.every=1", *FEATURES[feature]]
        first = sekerka.Case.from_dict(tables, ["time.end=1", *settings])
        out = sekerka.run(first, tmp_path / feature).folder
        wholes[out] = states(tables, "time.end=2", *settings)[-1]
    launch.commands([["resume", out, "--set", "time.end=2"] for out in wholes], [0, 0], ranks=2)
    for out, whole in wholes.items():
        assert column(out, "area")[-1] == pytest.approx(whole.area, rel=1e-3), out
        assert column(out, "enthalpy")[-1] == pytest.approx(whole.enthalpy, rel=1e-12), out


SMALL = {dim: {"box": [[0] * dim, [4] * dim], "periodic": True, "fine": 24} for dim in (2, 3)}


def test_a_long_edge_is_not_taken_for_its_image():
    plank = {"shape": "polygon", "corners": [[0.5, 1], [3.5, 1], [3.5, 1.5], [0.5, 1.5]]}
    assert problem(plank | {"vertices": 4}, domain=SMALL[2]).front.volume == pytest.approx(1.5)
    front = problem(
        [plank, {"shape": "circle", "radius": 0.4, "center": [2, 1.5]}], domain=SMALL[2]
    ).front
    assert front.volume == pytest.approx(1.5 + 0.08 * np.pi, rel=1e-3) and not front.winds.any()


@pytest.mark.parametrize(
    ("shape", "size", "volume"),
    [("capsule", [8, 1.4, 1.4], 4 * np.pi * 0.49), ("rounded_disc", [12, 12, 1], 16)],
)
def test_a_shape_that_is_longer_than_the_box_is_endless(shape, size, volume):
    front = problem({"shape": shape, "size": size, "center": [1.1, 2, 2]}, domain=SMALL[3]).front
    assert front.winds.all() and front.volume == pytest.approx(volume, rel=0.01)


@pytest.mark.parametrize("center", [[1.3, 2.9], [40, 2], [1.3, 2.9, 0.4]])
def test_a_shape_is_united_with_its_own_images_wherever_it_lies(center):
    """The sphere's creases cross the seams where the images are cut into other triangles."""
    shape = {"shape": ("circle", "sphere")[(dim := len(center)) - 2], "radius": 2.2}
    centred, moved = (
        problem(shape | {"center": at}, domain=SMALL[dim]).front for at in ([2] * dim, center)
    )
    assert moved.volume == pytest.approx(centred.volume, rel=1e-3)
    assert moved.euler_characteristic == centred.euler_characteristic


def test_two_discs_that_touch_twice_get_two_necks():
    discs = [{"shape": "circle", "radius": 1, "center": [x, 2]} for x in (1, 3)]
    assert problem(discs, domain=SMALL[2]).front.winds.tolist() == [True, True]


def test_a_thin_box_gets_cells_enough():
    film = {"shape": "polygon", "corners": [[-1, 1], [5, 1], [5, 2], [-1, 2]]}
    domain = {"box": [[0, 0], [0.1, 4]], "periodic": True}
    assert states({"domain": domain, "interface": film}, "time.end=1")[-1].volume == pytest.approx(
        0.1
    )
    with pytest.raises(InputError, match=r"under eight cells.*at least 319"):
        problem(film, domain=domain | {"fine": 16})
