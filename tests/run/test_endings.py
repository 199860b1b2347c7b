"""Runs that end with nothing left, that may not be extended, or that have a warning to keep."""

import json
import zipfile

import numpy as np
import pytest

import sekerka
from helpers import launch
from helpers.cases import CIRCLE, case
from sekerka._output import checkpoint

MELTING = """
domain = { radius = 3, fine = 48 }
interface = [{ shape = "circle", radius = 1 }]
boundary = { value = 0 }
time = { end = 100 }
"""
LIFETIME = (np.log(3) + 1 / 3) / 3  # from R' = −1 / (R² ln(3 / R))
MELT = {"material": {"heat_capacity": 1}, "initial": {"value": -0.55}}


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_a_run_whose_last_body_melts_has_finished_and_says_when(tmp_path, command):
    (tmp_path / "melt.toml").write_text(MELTING)
    run, again = ["run", "melt.toml", "--out", "out"], ["resume", "out", "--set", "time.end=200"]
    said = launch.commands([run, again], [0, 0], ranks=2, cwd=tmp_path)
    assert "when the last component vanished" in said[0] and "has vanished" in said[1]
    found = summary(tmp_path / "out")
    assert found["status"] == "finished" and "vanished" in found["message"]
    assert found["time"] == pytest.approx(LIFETIME, rel=0.01)
    history = np.genfromtxt(tmp_path / "out" / "history.csv", delimiter=",", names=True)
    assert history[["time", "volume", "components"]][-1].tolist() == (found["time"], 0, 0)
    assert (np.diff(history["free_energy"]) < 0).all()
    last_event = (tmp_path / "out" / "events.csv").read_text().splitlines()[-1]
    assert last_event.startswith(f"{found['step']},{found['time']},vanish")
    assert command("plot", "out")[0] == command("export", "out", "last.png")[0] == 0

    (tmp_path / "out" / "summary.json").unlink()  # as if it was killed just before the end
    assert sekerka.resume(tmp_path / "out").state.time == found["time"]
    status, _, errors = command("converge", "melt.toml", "--levels", "2")
    assert status == 2 and "leaves nothing to compare" in errors


@pytest.mark.parametrize("is_older", [False, True])
def test_an_extension_that_the_default_box_cannot_serve_is_refused(tmp_path, is_older):
    seed = case(CIRCLE | {"radius": 10}, domain={"fine": 24}, time={"end": 1}, **MELT)
    out = sekerka.run(seed, tmp_path / "out").folder
    if is_older:
        with zipfile.ZipFile(out / checkpoint.NEWEST) as archive:
            members = {name: archive.read(name) for name in archive.namelist()[:-1]}
        manifest = json.loads(members[checkpoint.MANIFEST])
        del manifest["endless"]
        members[checkpoint.MANIFEST] = json.dumps(manifest).encode()
        (out / checkpoint.NEWEST).write_bytes(checkpoint.pack(members))
    with pytest.raises(sekerka.InputError, match="heat would reach the wall"):
        sekerka.resume(out, ["time.end=600"])
    assert summary(out)["status"] == "finished"
    assert sekerka.resume(out, ["time.end=1.1"]).status == "finished"


def test_warnings_of_the_set_up_and_of_the_run_reach_the_summary_and_plot(tmp_path, command):
    specks = [CIRCLE | {"radius": 0.2, "center": [2.5, y]} for y in (-2, 2)]
    tables = {"domain": {"box": [[-4, -4], [4, 4]], "fine": 12}, "time": {"end": 0.01}}
    out = sekerka.run(case([CIRCLE | {"radius": 2}, *specks], **tables), tmp_path / "out").folder
    sekerka.resume(out, ["time.end=0.02"])
    coarse, removed = summary(out)["warnings"]
    assert "too coarse" in coarse and "changed the area by" in removed
    errors = command("plot", out)[2]
    assert coarse in errors and removed in errors
