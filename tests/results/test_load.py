import shutil
from pathlib import Path

import numpy as np
import pytest

import sekerka
from helpers.picture_runs import write_walled_run
from helpers.run_folders import tiny_case
from sekerka._pictures import export

pytestmark = pytest.mark.usefixtures("in_process")


def test_a_finished_run(reference, tmp_path):
    run = sekerka.load(str(reference))
    assert run.status == "finished" and "snapshots=4" in repr(run)
    assert list(run.times) == [0, 0.04, 0.08, 0.12] and run.history["step"].dtype == np.int64
    assert len(run.events["kind"]) == 0 and list(run.particles["time"]) == list(run.times)
    assert sekerka.Case.from_dict(run.case).time.end == 0.12
    shot = run.at(0.07)
    assert shot.time == 0.08 and shot.cells.shape == shot.points.shape == (32, 2)
    assert shot.areas.sum() == pytest.approx(run.history["area"][8])
    for curvatures in shot.principal_curvatures[:, 0], -shot.curvature:
        assert shot.areas @ curvatures == pytest.approx(2 * np.pi, rel=0.03)
    export(reference, tmp_path / "a.npy", time=0.08)
    assert np.array_equal(shot.mask(), np.load(tmp_path / "a.npy"))
    assert {name: list(x) for name, x in shot.spanning.items()} == {
        "inside": [0, 0],
        "outside": [1, 1],
    }
    with pytest.raises(sekerka.InputError, match="outside the run"):
        run.at(3)


@pytest.mark.parametrize("name", ["format_1", "format_1_heat"])
def test_an_unfinished_run_of_an_earlier_release(name):
    run = sekerka.load(Path(__file__).parents[1] / "run" / name)
    shot = run.at(run.history["time"][-1])
    assert run.status == "running" and shot.time == 0 and bool(run.tip) == ("heat" in name)
    volume = shot.mask().mean() * np.ptp(run.case["domain"]["box"], axis=0).prod()
    assert volume == pytest.approx(run.history["volume"][0], rel=0.1)


def test_a_run_that_emptied_and_then_lost_its_snapshots(tmp_path):
    disc = {"shape": "circle", "radius": 1, "vertices": 16}
    case = tiny_case(interface=disc, boundary={"value": 3}, time={"end": 9}, output={})
    run = sekerka.load(sekerka.run(case, tmp_path).folder)
    assert (run.events["kind"][-1], run.events["before"][-1]) == ("vanish", (0,))
    assert run.history["components"][-1] == 0 and len(run.at(run.history["time"][-1]).points)
    shutil.rmtree(tmp_path / "snapshots")
    (tmp_path / "final.vtp").unlink()
    assert len((run := sekerka.load(tmp_path)).times) == 0 < len(run.history["time"])
    with pytest.raises(sekerka.InputError, match="no snapshot"):
        run.at(0)


def test_what_is_no_run_is_refused(tmp_path):
    with pytest.raises(sekerka.InputError, match="holds no run"):
        sekerka.load(tmp_path)
    (tmp_path / "level_0").mkdir()
    with pytest.raises(sekerka.InputError, match="holds a study"):
        sekerka.load(tmp_path)


def spanning(folder, mask, **domain):
    return sekerka.load(write_walled_run(folder, mask, domain=domain)).at(0).spanning


def test_a_band_spans_the_box_and_parts_the_other_phase(tmp_path):
    y, x = np.indices((48, 64))
    band = (abs(y - 13.5) < 8) & (np.hypot(x - 30, y - 13.5) > 4)
    mask = band | (np.hypot(x - 20, y - 35) < 7)
    found = spanning(tmp_path, mask)
    assert found["inside"] == pytest.approx([band.sum() / mask.sum(), 0], abs=0.005)
    hole = (abs(y - 13.5) < 8) & ~band
    assert found["outside"] == pytest.approx([1 - hole.sum() / (~mask).sum(), 0], abs=0.005)


def test_in_a_periodic_box_a_body_must_join_its_own_image(tmp_path):
    """A rod along x that a seam splits lengthwise, and a ball that reaches across two."""
    z, y, x = np.indices((24, 24, 24))
    rod = np.hypot(y - 11.5, z - 11.5) < 4
    mask = rod | (np.sqrt((x - 11.5) ** 2 + (y - 11.5) ** 2 + ((z + 12) % 24 - 11.5) ** 2) < 5)
    found = spanning(tmp_path, np.roll(mask, (0, 11, 10), (0, 1, 2)), periodic=True, fine=16)
    assert found["inside"] == pytest.approx([rod.sum() / mask.sum(), 0, 0], abs=0.02)
    assert found["outside"] == pytest.approx([1, 1, 1])
