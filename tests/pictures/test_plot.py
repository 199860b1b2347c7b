import json

import numpy as np
import pytest
import pyvista
from PIL import Image

from helpers.launch import python, sekerka
from helpers.measures import cell_volumes
from helpers.picture_runs import circle, ripening, sphere, write_interface, write_run
from helpers.run_folders import contents
from sekerka._errors import InputError
from sekerka._output.picture_names import PICTURE_NAMES
from sekerka._pictures import album, plot, render
from sekerka._pictures.curves import interface_figure
from sekerka._pictures.scene import Camera, build_scene
from sekerka._pictures.sections import section
from sekerka._pictures.selection import telling
from sekerka._pictures.shapes import shapes_figure
from sekerka._pictures.style import as_image, time_labels
from sekerka._results.read import nearest, read_results


@pytest.fixture
def run(tmp_path):
    return write_run(tmp_path / "run", {t: [circle(1, stretch=2 - t)] for t in (0, 0.5, 1)})


def test_a_ripening_run_gets_its_pictures_and_nothing_else(tmp_path):
    written = plot(write_run(tmp_path, ripening([0, 1, 2]), scale=1e-6), animate=True)
    assert sorted(written) == sorted((tmp_path / "pictures").iterdir())
    assert len(written) == 6 and {path.name for path in written} < set(PICTURE_NAMES)
    assert all(path.stat().st_size < 1e6 for path in written)
    with Image.open(tmp_path / "pictures" / "animation.gif") as animation:
        assert animation.n_frames == 3


def test_pdf_follows_the_rules_of_png(command, tmp_path):
    run = write_run(tmp_path / "run", {0: [circle(1)]})
    assert command("plot", run, "--format", "pdf", "--out", "art")[0] == 0
    written = list((tmp_path / "art").iterdir())
    assert {path.name for path in written} == {"interface.pdf", "history.pdf"} < {*PICTURE_NAMES}
    assert all(path.read_bytes().startswith(b"%PDF") for path in written)
    status, _, errors = command("plot", run, "--format", "pdf", "--out", "art")
    assert status == 2 and "interface.pdf" in errors and "--overwrite" in errors
    with pytest.raises(InputError, match="png, pdf"):
        plot(run, format="svg")


def test_the_shapes_of_a_ball_lie_on_the_diagonal(tmp_path):
    results = read_results(write_run(tmp_path, {0: [sphere(2, level=3)]}, scale=1e-6))
    (image,) = shapes_figure(results, results.interfaces).axes[0].images
    values, (low, high, *_) = image.get_array(), image.get_extent()
    ticks = low + (np.arange(len(values)) + 0.5) * (high - low) / len(values)
    assert values.sum() * (ticks[1] - ticks[0]) ** 2 == pytest.approx(1)
    means = [np.average(ticks, weights=values.sum(axis=axis)) for axis in (0, 1)]
    assert means == pytest.approx([8**3 / (16 * np.pi) / 2] * 2, rel=0.03)


def test_a_hole_is_left_empty(tmp_path):
    results = read_results(write_run(tmp_path, {0: [circle(2), circle(1, hole=True)]}))
    figure = interface_figure(results, results.interfaces)
    image = as_image(figure, figure.dpi)

    def colour_at(*point):
        x, y = figure.axes[0].transData.transform(point)
        return image.getpixel((int(x), image.height - int(y)))

    assert colour_at(0, 0) == colour_at(1.9, 1.9) == (255, 255, 255) != colour_at(1.5, 0)


@pytest.mark.parametrize("scale", [1, 1e-6])
def test_a_slice_along_bulk_facets_is_whole_and_holds_the_potential(tmp_path, scale):
    results = read_results(write_run(tmp_path, {0: [sphere(2)], 1: [sphere(2)]}, scale=scale))
    cut = section(results.potentials[0], results.interfaces[1].front)
    assert cut.axis_names == "xz"
    assert cell_volumes(cut.points / scale, cut.triangles).sum() == pytest.approx(64)
    assert cut.u == pytest.approx(cut.points / scale @ [1, 3], abs=1e-3)
    assert np.linalg.norm(cut.interface / scale, axis=2) == pytest.approx(2, rel=0.02)


def scene_of(tmp_path, bodies):
    front = read_results(write_run(tmp_path, {0: bodies})).interfaces[0].front
    camera = Camera(np.array([[-2.5, -2.5], [2.5, 2.5]]), depth=-2, pixels_per_unit=30)
    return build_scene(front, camera), camera.pixels


def test_a_sphere_covers_its_disc_and_is_lit_from_above(tmp_path):
    image = np.asarray(render.with_matplotlib(*scene_of(tmp_path, [sphere(2, level=3)]))) / 255
    assert image[..., 3].sum() == pytest.approx(np.pi * 60**2, rel=0.02)
    assert image[35:45, 70:80, :3].mean() > 1.3 * image[105:115, 70:80, :3].mean()


def test_a_hole_shows_through_the_cut_and_both_renderers_agree(tmp_path):
    scene, pixels = scene_of(tmp_path, [sphere(2), sphere(1, hole=True)])
    image = np.asarray(render.with_matplotlib(scene, pixels), dtype=float)
    red, _, blue, _ = image[75, 75]
    assert red > 2 * blue
    if (rendered := render.with_opengl([scene], pixels)) is None:
        pytest.skip("no OpenGL")
    difference = np.abs(np.asarray(rendered[0]) - image)
    assert difference[image[..., 3] == 255].mean() < 6


def test_a_crash_of_the_opengl_process_falls_back_on_matplotlib(tmp_path, monkeypatch):
    crashing = tmp_path / "crash.py"
    crashing.write_text("import os, signal\nos.kill(os.getpid(), signal.SIGKILL)\n")
    monkeypatch.setattr(render.opengl, "__file__", str(crashing))
    folder = write_run(tmp_path / "run", {0: [sphere(2)], 1: [sphere(1)]}, bulk=False)
    written = plot(folder, out=tmp_path / "elsewhere")
    assert [path.name for path in written] == ["interface.png", "history.png", "shapes.png"]
    red, _, blue = np.asarray(Image.open(written[0]), dtype=int).transpose(2, 0, 1)
    left, right = (half.sum() for half in np.array_split(blue > red + 30, 2, axis=1))
    assert left / right == pytest.approx(4, rel=0.03)  # one scale for both


def test_a_run_that_is_still_being_written(run):
    with (run / "history.csv").open("a") as history:
        history.write("3,1.5,0.")
    (run / "summary.json").unlink()
    (run / "bulk_1.vtu").unlink()
    results = read_results(run)
    assert list(results.history["time"]) == [0, 0.5, 1]
    assert [snapshot.time for snapshot in results.potentials] == [1]


@pytest.mark.parametrize(("status", "last"), [("failed", 1.25), ("stopped", 1.25), ("running", 1)])
def test_the_last_interface_of_a_run_that_ended_between_snapshots(run, status, last):
    with (run / "history.csv").open("a") as history:
        history.write("3,1.25,1,1,0,1,1\n")
    write_interface(run / "final.vtp", [circle(1)])
    (run / "summary.json").write_text(json.dumps({"status": status}))
    assert read_results(run).interfaces[-1].time == last


def test_times_choose_the_nearest_snapshots(run):
    snapshots = read_results(run).interfaces
    assert [snapshot.time for snapshot in nearest(snapshots, [0.9, 0.4, 1.001])] == [0.5, 1]


def test_default_times_are_distinct_and_keep_both_ends(tmp_path):
    results = read_results(write_run(tmp_path, {t: [circle(1)] for t in range(12)}, bulk=False))
    for count in range(2, 14):
        times = [snapshot.time for snapshot in telling(results, results.interfaces, count)]
        assert (times[0], times[-1], len(set(times))) == (0, 11, min(count, 12))


def test_labels_tell_close_times_apart():
    assert time_labels([0, 1.0001, 1.0002]) == ["$t = 0$", "$t = 1.0001$", "$t = 1.0002$"]


@pytest.mark.parametrize("times", [[2.0], [-1.0], [float("nan")], []])
def test_bad_times_are_refused_before_anything_is_written(run, times):
    with pytest.raises(InputError, match="times"):
        plot(run, times=times)
    assert not (run / "pictures").exists()


def test_what_is_no_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no run"):
        plot(tmp_path)
    with pytest.raises(InputError, match="not a folder"):
        plot(tmp_path / "missing")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["history.csv", "summary.json", "interface.pvd", "interface_1.vtp", "bulk_1.vtu"]
)
def test_a_damaged_file_is_named_in_one_message(run, name, capfd):
    (run / name).write_text("not,what\nit,was\n")
    with pytest.raises(InputError, match=name):
        plot(run)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("summary", [{"case": 3}, {"case": {"domain": []}}, {"image": {"box": 1}}])
def test_a_summary_of_the_wrong_shape_is_named(run, summary):
    (run / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(InputError, match="summary.json is damaged"):
        plot(run)


@pytest.mark.parametrize("name", ["history.png", "animation.gif"])
def test_a_file_is_replaced_only_on_request_or_among_the_runs_own_pictures(
    command, run, tmp_path, monkeypatch, name
):
    monkeypatch.setattr(album, "save_figure", lambda _, path: path.write_text("drawn"))
    monkeypatch.setattr(album, "save_gif", lambda _, path: path.write_text("drawn"))
    (run / "pictures").mkdir()
    for folder in (tmp_path, run, run / "pictures"):
        (folder / name).write_text("mine")
    before = contents(tmp_path)
    for out in (".", run):
        status, _, err = command("plot", run, "--animate", "--out", out)
        assert status == 2 and name in err and "--overwrite" in err
    assert contents(tmp_path) == before

    assert command("plot", run, "--animate", "--out", ".", "--overwrite")[0] == 0
    assert command("plot", run, "--animate", "--out", "run/pictures")[0] == 0
    assert {(folder / name).read_text() for folder in (tmp_path, run / "pictures")} == {"drawn"}


def test_an_unusable_output_folder_is_named(run):
    with pytest.raises(InputError, match="cannot write the pictures to .*history.csv"):
        plot(run, out=run / "history.csv")


def test_the_names_can_be_had_without_loading_the_plotting_libraries():
    script = "import sys, sekerka._pictures; print({'matplotlib', 'pyvista'} & {*sys.modules})"
    assert python("-c", script).stdout.strip() == "set()"


def test_a_real_run_on_two_ranks_in_a_disc(command, tmp_path):
    (tmp_path / "case.toml").write_text(
        """
        domain = { radius = 4, center = [0, 0], coarse = 8, fine = 32 }
        interface = [{ shape = "circle", radius = 1.1, vertices = 32 }]
        boundary = { value = -2 }
        time = { end = 0.02, step = 0.01 }
        solver = { preset = "direct" }  # with auto, rank 0 would hold all of so small a mesh
        """
    )
    done = sekerka("run", "case.toml", "--out", "out", ranks=2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    pieces = tmp_path.glob("out/snapshots/bulk_000002_rank*.vtu")
    assert [pyvista.read(piece).n_cells > 0 for piece in pieces] == [True, True]
    status, said, _ = command("plot", "out")
    assert status == 0 and "potential.png" in said
    results = read_results(tmp_path / "out")
    cut = section(results.potentials[-1], results.interfaces[-1].front)
    area = cell_volumes(cut.points, cut.triangles).sum()
    assert area == pytest.approx(np.pi * 4**2, rel=0.03)  # both ranks' pieces, each once
    assert cut.u[np.linalg.norm(cut.points, axis=1) > 4 - 1e-9] == pytest.approx(-2)
