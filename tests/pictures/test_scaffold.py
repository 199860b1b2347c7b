"""Three phases in pictures, exports and loaded snapshots, at the start of a run."""

import numpy as np
import pytest
import pyvista
import tifffile

import sekerka
from sekerka._pictures import curves, export, render, style, surfaces
from sekerka._pictures.history import history_figure
from sekerka._results.read import read_results

pytestmark = pytest.mark.usefixtures("in_process")

BOX = {"box": [[-2, -2, -2], [2, 2, 2]], "fine": 24}


def start(folder, interface, scaffold, **tables):
    material, time = {"conductivity": 0, "surface_diffusion": 1}, {"end": 1e-9}
    case = sekerka.Case(
        interface=interface, scaffold=scaffold, material=material, time=time, **tables
    )
    return sekerka.run(case, folder / "run").folder


def test_an_image_keeps_its_labels_and_a_scaffold_parts_a_band(tmp_path):
    y, x = np.indices((32, 48))
    image = np.where(abs(x - 30) < 5, 700, np.where(abs(y - 12) < 6, 30, 9)).astype(np.uint16)
    run = start(tmp_path, {"file": image, "phase": 30}, {"phase": 700})
    assert "own labels" in export(run, tmp_path / "a.tif")
    shot = sekerka.load(run).at(0)
    assert np.array_equal(tifffile.imread(tmp_path / "a.tif"), image)
    assert np.array_equal(shot.mask(), image)
    assert [list(shares) for shares in shot.spanning.values()] == [[0, 0], [0, 0], [0, 1]]

    results = read_results(run)
    figure = curves.interface_figure(results, results.interfaces[:1])
    assert "N = 2" in figure.axes[0].get_title()
    drawn = style.as_image(figure, figure.dpi)
    places = figure.axes[0].transData.transform([(10, 20), (30, 20), (10, 5)]).astype(int)
    phase, scaffold, other = (drawn.getpixel((x, drawn.height - y)) for x, y in places)
    assert phase[2] > phase[0] and max(scaffold) == min(scaffold) < 200 < min(other)
    lines = [axes.lines[0].get_ydata()[0] for axes in history_figure(results).axes[:3]]
    assert lines == pytest.approx([4, 22, 78], rel=0.03)

    (run / "scaffold.npz").write_text("not what it was")
    with pytest.raises(sekerka.InputError, match="scaffold.npz is damaged"):
        shot.mask()


def colours(run, monkeypatch):
    """The numbers of blue and of grey pixels."""
    monkeypatch.setattr(render, "with_opengl", lambda *_: None)
    results = read_results(run)
    (image,), *_ = surfaces._rendered(results, results.interfaces[:1], 80)
    red, _, blue, opacity = np.asarray(image, dtype=int).T
    return (blue > red + 40).sum(), ((blue == red) & (opacity == 255)).sum()


def test_half_a_ball_on_a_floor(tmp_path, monkeypatch):
    floor = {"shape": "box", "size": [9, 9, 4], "center": [0, 0, -2]}
    run = start(tmp_path, {"shape": "sphere", "radius": 1, "vertices": 400}, floor, domain=BOX)
    shot = sekerka.load(run).at(0)
    assert shot.principal_curvatures == pytest.approx(1, rel=0.03)
    assert shot.spanning["scaffold"] == pytest.approx([1, 1, 0])
    assert shot.spanning["outside"] == pytest.approx([1, 1, 0])
    volumes = np.bincount(shot.mask().ravel()) * 64 / shot.mask().size
    assert volumes[1:] == pytest.approx([2 * np.pi / 3, 32], rel=0.03)
    assert "128 for the scaffold" in export(run, tmp_path / "a.tif")
    assert set(np.unique(tifffile.imread(tmp_path / "a.tif"))) == {0, 128, 255}
    export(run, tmp_path / "a.ply")
    surface = pyvista.read(tmp_path / "a.ply")
    assert surface.n_open_edges == 0 and surface.volume == pytest.approx(2 * np.pi / 3, rel=0.01)
    assert min(colours(run, monkeypatch)) > 300


def test_a_scaffold_that_hides_the_phase_is_cut_open(tmp_path, monkeypatch):
    pore = {"shape": "sphere", "radius": 1.6, "outside": True}
    run = start(tmp_path, {"shape": "sphere", "radius": 1, "vertices": 42}, pore, domain=BOX)
    assert min(colours(run, monkeypatch)) > 300
