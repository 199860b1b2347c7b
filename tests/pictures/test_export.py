"""Exports and pictures of a phase that meets the wall."""

import numpy as np
import pytest
import pyvista
import tifffile
from PIL import Image

from helpers.images import lopsided, read
from helpers.picture_runs import circle, sphere, write_run, write_walled_run
from helpers.volumes import BYTES, metaimage
from sekerka._errors import InputError
from sekerka._pictures import export, render, style
from sekerka._pictures.curves import interface_figure
from sekerka._pictures.scene import Camera, build_scene
from sekerka._results.read import read_results

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.mark.parametrize("is_matrix", [False, True])
def test_an_image_comes_back_in_every_format_and_is_drawn_up_to_the_wall(tmp_path, is_matrix):
    mask = lopsided(2) ^ is_matrix
    run = write_walled_run(tmp_path / "run", {"file": mask, "spacing": 1e-7})
    for name in ("a.png", "a.TIF", "a.npy", "a.vti"):
        assert "34 × 26 pixels" in export(run, tmp_path / "new" / name)
    assert len(list((tmp_path / "new").iterdir())) == 4
    labels = np.load(tmp_path / "new" / "a.npy")
    assert np.mean(labels != mask) < 0.01
    assert np.array_equal(Image.open(tmp_path / "new" / "a.png"), 255 * labels)
    assert np.array_equal(tifffile.imread(tmp_path / "new" / "a.TIF"), 255 * labels)
    grid = pyvista.read(tmp_path / "new" / "a.vti")
    assert np.array_equal(grid["phase"].reshape(26, 34)[::-1], labels)
    assert grid.bounds[:4] == pytest.approx([0, 34e-7, 0, 26e-7], abs=1e-15)

    results = read_results(run)
    figure = interface_figure(results, results.interfaces)
    image = np.asarray(style.as_image(figure, figure.dpi))
    rows, columns = np.indices(mask.shape).reshape(2, -1) + 0.5
    x, y = figure.axes[0].transData.transform(1e-7 * np.c_[columns, 26 - rows]).astype(int).T
    assert np.mean((image[len(image) - 1 - y, x, 0] < 230) != mask.ravel()) < 0.015


def test_a_stack_and_a_watertight_surface(tmp_path):
    mask = lopsided(3)
    run = write_walled_run(tmp_path / "run", mask, domain={"fine": 20})
    export(run, tmp_path / "a.tif")
    assert np.mean((tifffile.imread(tmp_path / "a.tif") > 0) != mask) < 0.01
    for name in ("a.stl", "a.ply"):
        export(run, tmp_path / name)
        surface = pyvista.read(tmp_path / name)
        assert surface.n_open_edges == 0
        corners = surface.points[surface.regular_faces].astype(float)
        assert np.linalg.det(corners).sum() / 6 == pytest.approx(mask.sum(), rel=1e-5)


def test_a_run_from_shapes_gets_the_grid_of_its_domain_and_faults_are_named(tmp_path, command):
    run = write_run(tmp_path / "run", {0: [circle(1)], 1: [circle(3), circle(2, hole=True)]})
    for flags, area in (([], 5 * np.pi), (["--time", "0.2", "--overwrite"], np.pi)):
        assert command("export", run, "a.npy", *flags)[0] == 0
        assert 64 * np.load("a.npy").mean() == pytest.approx(area, rel=0.01)
    for arguments, message in [
        (["a.gif"], "no suffix of a known format"),
        (["a.stl"], "is in 2d"),
        (["a.png", "--time", "3"], "outside the run"),
        ([run / "history.csv" / "a.png"], "cannot write"),
    ]:
        status, _, errors = command("export", run, *arguments)
        assert status == 2 and message in errors
    with pytest.raises(InputError, match="is in 3d"):
        export(write_run(tmp_path / "deep", {0: [sphere(1)]}), tmp_path / "a.png")
    Image.fromarray(lopsided(2)).save(mine := tmp_path / "mine.png")
    content = mine.read_bytes()
    status, _, errors = command("export", run, mine)
    assert status == 2 and "--overwrite" in errors and mine.read_bytes() == content


@pytest.mark.parametrize("unit", [0.25, 1e-10])
def test_an_export_keeps_the_size_and_the_place_of_its_pixels(tmp_path, unit):
    entry = {"file": lopsided(2), "spacing": [unit, 3 * unit], "translate": [5 * unit, -unit]}
    run = write_walled_run(tmp_path / "run", entry)
    for name in ("a.tif", "a.vti", "a.png"):
        export(run, tmp_path / name)
        pixels = read(tmp_path / name)
        assert np.mean(pixels.excess != lopsided(2)[::-1].T) < 0.01
        box = np.array([[0, 0], [34, 78]] if name == "a.png" else [[5, -1], [39, 77]])
        assert pixels.box / (1 if name == "a.png" else unit) == pytest.approx(box, rel=1e-3)


def test_an_export_lies_on_the_volume_that_the_run_started_from(tmp_path):
    lines = f"Offset = 10 20 30\n{BYTES}ElementDataFile = LOCAL"
    metaimage(lines, lopsided(3).tobytes())(source := tmp_path / "a.mha")
    source.write_bytes(source.read_bytes().replace(b"0.5 2 3", b"2 2 3", 1))
    run = write_walled_run(tmp_path / "run", {"file": source}, domain={"fine": 20})
    given = read(source)
    for name in ("a.tif", "a.vti"):
        export(run, tmp_path / name)
        pixels = read(tmp_path / name)
        assert pixels.box == pytest.approx(given.box)
        assert np.mean(pixels.excess != given.excess) < 0.01
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.series[0].coord_scales == {"X": 2, "Y": 2, "Z": 3}


@pytest.mark.parametrize("is_matrix", [False, True])
def test_a_solid_is_drawn_to_the_wall_and_one_that_fills_the_box_from_within(tmp_path, is_matrix):
    """An eighth of a ball, in the corner that faces the viewer."""
    entries = [{"shape": "sphere", "radius": 1.4, "center": [1, -1, 1]}]
    entries += [{"shape": "sphere", "radius": 9, "vertices": 162}] * is_matrix
    tables = {"domain": {"box": [[-1] * 3, [1] * 3], "fine": 12}, "boundary": {"contact_angle": 90}}
    snapshot = read_results(write_walled_run(tmp_path, entries, **tables)).interfaces[0]
    assert snapshot.characteristic == 1
    camera = Camera(np.array([[-2.0, -2], [2, 2]]), depth=-2, pixels_per_unit=25)
    image = np.asarray(render.with_matplotlib(build_scene(snapshot.front, camera), camera.pixels))
    for point in ([0.7, -1, 0.7], [1, -0.7, 0.7], [0.7, -0.7, 1]):
        x, y, _ = camera.project(np.array(point)).astype(int)
        red, _, blue, opacity = image[99 - y, x]
        assert opacity == 255 and (red > blue) == is_matrix
    x, y, _ = camera.project(np.array([-0.9, -0.9, -0.9])).astype(int)
    assert image[99 - y, x, 3] == 255 * is_matrix


def test_an_export_says_if_the_interface_reaches_beyond_the_image(tmp_path):
    image = {"file": np.hypot(*np.indices((20, 20)) - 9.5) < 6}
    beside = {"shape": "circle", "radius": 4, "center": [28, 10]}
    for name, entries in (("a", [image]), ("b", [image, beside])):
        run = write_walled_run(tmp_path / name, entries, domain={"box": [[-5, -5], [35, 25]]})
        assert ("cut off" in export(run, tmp_path / f"{name}.npy")) == (name == "b")
        assert np.load(tmp_path / f"{name}.npy").sum() == pytest.approx(36 * np.pi, rel=0.05)
