"""An image becomes a smooth front in its own box, with the volume of its pixels."""

import json

import numpy as np
import pytest
import pyvista
import tifffile
from PIL import Image
from scipy.ndimage import gaussian_filter

import sekerka
from helpers.cases import case, problem
from helpers.images import ball, lopsided
from sekerka._errors import InputError
from sekerka._geometry.rays import is_inside
from sekerka._results.labels import labels
from sekerka._setup.report import describe
from sekerka._setup.resolve import resolve

pytestmark = pytest.mark.usefixtures("in_process")


def changed(made, mask):
    back = labels(made.front, made.image["pixels"], np.array(made.image["box"]))
    return np.mean(back != mask)


def test_a_voxel_ball_is_a_sphere():
    mask = ball((26,) * 3, (12.73, 13.1, 12.36), 10)
    first = next(sekerka.states(case(mask, domain={"fine": 24})))
    assert first.volume == pytest.approx(mask.sum(), rel=1e-9)
    assert first.area == pytest.approx(400 * np.pi, rel=0.01)
    assert np.sqrt(np.mean((np.abs(first.curvature) / 0.2 - 1) ** 2)) < 0.05


def test_balls_on_the_unequal_voxels_of_a_header_are_round(tmp_path):
    mask = (ball((30, 26, 50), (15, 12.6, 12.3), 9) | ball((30, 26, 50), (14, 13, 36.5), 9))[1::3]
    told = {"axes": "ZYX", "spacing": 3}
    tifffile.imwrite(tmp_path / "a.tif", mask.astype("u1"), imagej=True, metadata=told)
    front = problem({"file": tmp_path / "a.tif"}, domain={"fine": 32}).front
    assert front.volume == pytest.approx(3 * mask.sum()) and len(front.identities) == 2
    assert front.area == pytest.approx(2 * 4 * np.pi * 9**2, rel=0.03)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("is_matrix", [False, True])
def test_either_phase_fills_the_box_as_in_the_image(dim, is_matrix):
    mask = lopsided(dim) ^ is_matrix
    made = problem(mask)
    assert made.domain.bounds.tolist() == [[0] * dim, list(mask.shape[::-1])]
    assert made.case.boundary.contact_angle == 90
    assert made.front.volume == pytest.approx(mask.sum(), rel=1e-9)
    assert made.front.on_wall.tolist().count(True) == 1
    # The first row is at the top.
    corners = np.array([[1, 25, 4], [1, 1, 4], [33, 25, 4]], dtype=float)[:, :dim].copy()
    assert (is_inside(made.front, corners) ^ is_matrix).tolist() == [True, False, False]
    assert changed(made, mask) < 0.005


def test_small_and_large_particles_each_keep_their_volume():
    small, large = ball((30, 70), (14.2, 9.6), 4), ball((30, 70), (14.7, 45.1), 12)
    volumes = np.sort(problem(small | large).front.volumes)
    assert volumes == pytest.approx([small.sum(), large.sum()], rel=0.01)


def test_a_slanted_line_has_no_steps():
    rows, columns = np.indices((40, 90))
    front = problem(rows > 10.3 + columns / 5).front
    assert front.area == pytest.approx(90 * np.hypot(1, 0.2), rel=0.003)


@pytest.mark.parametrize("seed", range(3))
def test_a_labyrinth_comes_back_from_step_0(seed):
    mask = gaussian_filter(np.random.default_rng(seed).normal(size=(90, 120)), 3.5) > 0
    made = problem(mask)
    assert changed(made, mask) < 0.01
    assert made.front.volume == pytest.approx(mask.sum(), rel=1e-9)


@pytest.mark.parametrize("dim", [2, 3])
def test_specks_are_dropped_and_corners_may_touch(dim):
    mask = np.zeros((20,) * dim, dtype=bool)
    mask[(slice(2, 10),) * dim] = mask[(slice(10, 18),) * dim] = True
    mask[(5,) * dim], mask[(17, 3, 3)[:dim]] = False, True
    mask[(slice(0, 2), slice(14, 16), slice(2, 3))[:dim]] = np.eye(2).reshape((2, 2, 1)[:dim])
    made = problem(mask, domain={"fine": 20})
    assert any("dropped 3 specks (3 " in note and "1 hole (1 " in note for note in made.notes)
    assert made.front.volume == pytest.approx(mask.sum(), rel=1e-9)
    assert len(made.front.identities) <= 2


@pytest.mark.parametrize("shape", [(40, 40), (10, 10, 10)])
def test_pure_noise_gives_a_valid_interface_and_a_warning(shape):
    mask = np.random.default_rng(0).random(shape) > 0.5
    made = problem(mask, domain={"fine": shape[0]})
    assert made.front.volume == pytest.approx(mask.sum(), rel=0.005)
    assert "it is noisy" in made.warnings[0]


def test_a_smooth_field_places_the_outline_within_its_pixels_and_a_noisy_one_does_not():
    depth = 9.3 - np.linalg.norm(np.indices((24, 24)).T - [11.5, 0 - 0.5], axis=-1)
    made = problem({"file": np.tanh(depth / 2), "threshold": 0})
    assert made.front.volume == pytest.approx(np.pi * 9.3**2 / 2, rel=0.002)
    noisy = depth + np.random.default_rng(0).normal(0, 0.5, depth.shape)
    made = problem({"file": noisy, "threshold": 0})
    assert made.front.volume == pytest.approx((noisy > 0).sum())
    assert made.front.area == pytest.approx(np.pi * 9.3, rel=0.05)


def test_units_and_places_change_nothing_else():
    mask = lopsided(2)
    plain = problem(mask)
    moved = problem({"file": mask, "spacing": 0.1, "scale": 3e-6, "translate": [1e-5, 0]})
    assert moved.front.points == pytest.approx(3e-7 * plain.front.points + [1e-5, 0], abs=1e-12)
    assert np.array_equal(moved.front.sides, plain.front.sides)
    assert np.array_equal(resolve(moved.case).front.points, moved.front.points)
    assert problem({"file": mask, "spacing": [2, 3]}).front.volume == pytest.approx(6 * mask.sum())


def test_other_domains_and_walls():
    mask = lopsided(2)
    part = problem(mask, domain={"box": [[0, 0], [22.5, 26]]})
    assert part.front.volume == pytest.approx(mask[:, :22].sum() + mask[:, 22].sum() / 2)
    assert part.front.on_wall.all()
    for domain in ({"box": [[-9, -9], [50, 50]]}, {"radius": 60}):
        wider = problem(mask, domain=domain)
        assert wider.front.volume == pytest.approx(mask.sum()) and not wider.front.is_open
        assert "meets the image's edge at xmin, ymax" in wider.warnings[0]
    assert problem(mask, boundary={"contact_angle": 60}).case.boundary.contact_angle == 60
    assert problem(mask, boundary={"value": 1, "on": "xmax"}).case.boundary.contact_angle == 90
    with pytest.raises(InputError, match="meets the wall, and boundary.value holds u"):
        problem(mask, boundary={"value": 1})
    assert problem(ball((20, 20), 9, 5), boundary={"value": 1}).front.box is None
    with pytest.raises(InputError, match="outside the domain"):
        problem(mask, domain={"box": [[40, 0], [50, 9]]})
    with pytest.raises(InputError, match="narrower than one pixel.*interface.0.spacing"):
        problem(mask, domain={"box": [[0, 0], [1e-6, 1e-6]]})
    with pytest.raises(InputError, match="under three pixels"):
        problem(np.indices((9, 9)).sum(axis=0) % 2)


def test_a_colour_is_not_taken_for_three_labels():
    picture = np.zeros((20, 20, 3), dtype=np.uint8)
    picture[5:15, 5:15, 2], picture[18, :8] = 255, 255  # blue on black, with a white scale bar
    with pytest.raises(InputError, match='write that colour as "#0000ff"'):
        problem({"file": picture, "phase": [0, 0, 255]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"phase": "blue"}, 'colour such as "#0000ff"'),
        ({"spacing": 0}, "spacing.* must be greater than 0"),
        ({"crop": [0, 0, 9, 9]}, "two corners"),
        ({"crop": [[0, 9], [9, 9]]}, "rows run from 9 to 9"),
        ({"crop": [[0, 0], [9, 9, 9]]}, "one corner with a page"),
        ({"voxels": [9]}, "columns, rows and pages"),
        ({"voxels": [9, 9], "dtype": "complex64"}, "dtype must be a type of number"),
        ({"voxels": [9, 9], "dtype": "u1,u1"}, "dtype must be a type of number"),
        ({"dtype": "<u2"}, "voxels is required with dtype"),
        ({"pixel_size": 1}, 'did you mean "spacing"'),
        ({"file": np.zeros((9, 2))}, "polygon"),
    ],
)
def test_faults_in_the_keys(keys, message):
    with pytest.raises(InputError, match=message):
        case({"file": "a.png", **keys})


def test_an_array_is_the_same_as_its_file_and_stays_out_of_the_folder(tmp_path):
    mask = lopsided(2)
    Image.fromarray(mask).save(tmp_path / "a.png")
    given = case([mask], domain={"fine": 24}, time={"end": 0.1, "step": 0.1})
    copied = sekerka.Case.from_dict(json.loads(json.dumps(given.to_dict())))
    from_file = problem({"file": tmp_path / "a.png"}, domain={"fine": 24})
    assert np.array_equal(resolve(copied).front.points, from_file.front.points)
    assert "boundary.contact_angle = 90" in describe(from_file)
    sekerka.run(given, tmp_path / "out")
    assert abs(sekerka.resume(tmp_path / "out", ["time.end=0.2"]).state.volume_loss) < 1e-12
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["case"]["interface"][0]["file"] == "data:array.npy"
    assert summary["image"] == {"pixels": [34, 26], "box": [[0, 0], [34, 26]]}
    with pytest.raises(InputError, match="Give that object again"):
        resolve(sekerka.Case.from_dict(summary["case"]))


def test_a_raw_volume_is_described_by_its_case(tmp_path):
    (mask := lopsided(2)).astype(">i2").tofile(tmp_path / "a.raw")
    given = case({"file": tmp_path / "a.raw", "voxels": mask.shape[::-1], "dtype": np.dtype(">i2")})
    assert given.to_dict()["interface"][0]["dtype"] == ">i2"
    assert np.array_equal(resolve(given).front.points, problem(mask).front.points)


def test_a_pyvista_surface_can_be_the_interface():
    surface = pyvista.Icosphere(nsub=2)
    made = problem({"file": surface, "scale": 2})
    assert made.front.volume == pytest.approx(8 * surface.volume)
    with pytest.raises(InputError, match=r"interface.0 \(mesh\) is open"):
        problem(surface.clip())


def test_an_open_surface_is_remeshed_with_its_rim_on_the_wall():
    quarter = pyvista.Sphere(radius=1, theta_resolution=12, phi_resolution=120, end_theta=90)
    tables = {
        "domain": {"box": [[0, 0, -2], [2, 2, 2]], "fine": 24},
        "boundary": {"contact_angle": 90},
    }
    old = problem({"file": quarter, "remesh": False}, **tables).front
    new = problem({"file": quarter, "remesh": True}, **tables).front
    assert len(new.points) < len(old.points) / 3
    assert new.volume == pytest.approx(old.volume, rel=1e-12)
    assert new.covers == pytest.approx(old.covers, rel=0.02)


@pytest.mark.parametrize(("level", "amplitude"), [(12, 0.4), (12.2, 0.25), (12, 0.8)])
def test_a_grey_wave_of_less_than_a_pixel_is_kept(tmp_path, level, amplitude):
    def height(x):
        return level + amplitude * np.cos(2 * np.pi * x / 32)

    y, x = np.indices((24, 64))[:, ::-1] + 0.5
    np.save(path := tmp_path / "wave.npy", np.tanh((height(x) - y) / 1.5))
    x, y = problem({"file": str(path), "threshold": 0}).front.points.T
    assert abs(y - height(x)).max() < 0.05
