"""A tiny case, and ways to read and compare the folders of its runs."""

import csv
import json
import tomllib
from xml.etree import ElementTree

import numpy as np

import sekerka

CASE = """
domain = { box = [[-4, -4], [4, 4]], coarse = 4, fine = 16 }
interface = [{ shape = "ellipse", size = [5, 2.6], center = [0.1, 0.2], vertices = 32 }]
time = { end = 0.12, step = 0.01 }
output = { every = 0.04 }
"""


def write_case(folder):
    path = folder / "tiny.toml"
    path.write_text(CASE)
    return path


def tiny_case(*overrides, **tables):
    return sekerka.Case.from_dict(tomllib.loads(CASE) | tables, overrides)


def rows(folder, name="history.csv"):
    with (folder / name).open(newline="") as file:
        return list(csv.DictReader(file))


def column(folder, key, name="history.csv"):
    return np.array([float(row[key]) for row in rows(folder, name)])


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def series(folder, name="interface.pvd"):
    entries = ElementTree.parse(folder / name).iter("DataSet")
    return [(float(entry.get("timestep")), folder / entry.get("file")) for entry in entries]


def final_points(folder):
    import pyvista

    return np.array(pyvista.read(folder / "final.vtp").points)


def contents(folder):
    """Every file with its bytes and its time of change."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def assert_same_run(folder, reference, tolerance=1e-8):
    def assert_close(ours, theirs):
        assert np.shape(ours) == np.shape(theirs)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)

    assert summary(folder)["status"] == "finished"
    assert_close(final_points(folder), final_points(reference))
    for name, keys in {
        "history.csv": ("step", "time", "energy", "volume", "volume_loss", "order"),
        "particles.csv": ("step", "component", "volume"),
        "events.csv": ("step", "time"),
    }.items():
        for key in keys:
            assert_close(column(folder, key, name), column(reference, key, name))
    listed = set()
    for name in ("interface.pvd", "bulk.pvd"):
        times, files = zip(*series(folder, name), strict=True)
        assert_close(times, [time for time, _ in series(reference, name)])
        listed |= set(files)
    assert listed == {path for path in folder.glob("snapshots/*") if "_rank" not in path.name}
    assert not list(folder.rglob("*.partial"))
