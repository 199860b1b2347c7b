import errno
import os
import resource
import shutil

import numpy as np
import pytest
import pyvista

import sekerka
from helpers.run_folders import assert_same_run, column, contents, rows, series, summary, tiny_case
from sekerka._output.claim import discard

CONTRACT = (
    "step,time,dt,energy,volume,volume_loss,dissipation,components,vertices,bulk_dofs,"
    "nonlinear_iterations,linear_iterations,"
)


def test_the_files_agree_with_each_other(reference):
    assert (reference / "history.csv").read_text().startswith(CONTRACT)
    assert list(column(reference, "step")) == list(range(13))

    final = pyvista.read(reference / "final.vtp")
    assert final.points.dtype == np.float64 and not final.points[:, 2].any()
    assert set(final.point_data) == {"curvature", "velocity", "component"}
    a, b = np.moveaxis(final.points[final.lines.reshape(-1, 3)[:, 1:]], 1, 0)
    assert np.linalg.norm(a - b, axis=1).sum() == pytest.approx(column(reference, "energy")[-1])
    area = np.cross(b, a)[:, 2].sum() / 2
    assert area == pytest.approx(column(reference, "volume")[-1], rel=1e-13)
    particle = rows(reference, "particles.csv")[-1]
    assert float(particle["radius"]) == pytest.approx(np.sqrt(area / np.pi))

    interfaces, bulks = (pyvista.get_reader(reference / f"{n}.pvd") for n in ("interface", "bulk"))
    assert interfaces.time_values == pytest.approx([0, 0.04, 0.08, 0.12])
    assert bulks.time_values == interfaces.time_values[1:]
    interfaces.set_active_time_point(3)
    assert np.array_equal(interfaces.read()[0].points, final.points)
    bulk = bulks.read()[0]
    assert bulk.area == pytest.approx(64) and bulk["u"].dtype == np.float64


def test_the_summary_holds_a_case_that_runs_again(reference, tmp_path):
    found = summary(reference)
    assert (found["status"], found["ranks"], found["dim"], found["step"]) == ("finished", 1, 2, 12)
    assert found["versions"]["sekerka"] == sekerka.__version__
    assert found["peak_memory_bytes"] > 2**25
    assert found["seconds"]["total"] > found["seconds"]["output"] > 0
    sekerka.run(sekerka.Case.from_dict(found["case"]), tmp_path)
    assert_same_run(tmp_path, reference, tolerance=1e-12)


def test_overwrite_removes_only_our_files_and_only_for_a_good_case(reference, tmp_path):
    out = shutil.copytree(reference, tmp_path / "out")
    (out / "pictures").mkdir()
    theirs = ["notes.txt", "mine.vtp", "snapshots/interface_000004_best.vtp", "pictures/talk.png"]
    for name in (*theirs, "pictures/interface.png"):
        (out / name).write_text("text")
    before = contents(out)

    with pytest.raises(sekerka.InputError, match="already holds a run"):
        sekerka.run(tiny_case(), out)
    for fault in ("interface.0.center=[3,0]", "solver.petsc.ksp_type=nonsense"):
        with pytest.raises(sekerka.InputError):
            sekerka.run(tiny_case(fault), out, overwrite=True)
    assert contents(out) == before

    shorter = tiny_case("time.end=0.02", "output.bulk=false")
    sekerka.run(shorter, out, overwrite=True)
    fresh = sekerka.run(shorter, tmp_path / "fresh").folder
    names = [{str(p.relative_to(folder)) for p in contents(folder)} for folder in (out, fresh)]
    assert names[0] == names[1] | set(theirs)
    assert len(rows(out)) == 3 and not (out / "bulk.pvd").exists()


@pytest.mark.parametrize(
    "name", ["history.csv", "summary.json", "checkpoint.npz", "snapshots", "pictures/particles.png"]
)
def test_another_programs_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("[1]\n")
    before = contents(tmp_path)
    with pytest.raises(sekerka.InputError, match=f"{name} that is not from a run"):
        sekerka.run(tiny_case(), tmp_path, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        ("tip.csv", {"material": {"heat_capacity": 1}, "initial": {"value": -0.1}}),
        ("scaffold.vtp", {"scaffold": {"shape": "box", "size": [9, 3], "center": [0, -4]}}),
    ],
)
def test_nor_is_one_beside_a_run_that_has_none_of_that_name(reference, tmp_path, name, tables):
    out = shutil.copytree(reference, tmp_path / "out")
    (out / name).write_text("mine")
    with pytest.raises(sekerka.InputError, match=f"{name} that is not from a run"):
        sekerka.run(tiny_case(**tables), out, overwrite=True)
    discard(out)
    assert (out / name).read_text() == "mine" and not (out / "history.csv").exists()


def test_a_file_that_cannot_grow_is_left_with_whole_rows(command, after_step, case_file, tmp_path):
    out = tmp_path / "out"
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_the_disk():
        room = (out / "history.csv").stat().st_size + 20
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))

    after_step(5, fill_the_disk)
    try:
        status, _, err = command("run", case_file, "--out", "out")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 3
    assert err.count("error: ") == 1 and "history.csv" in err and "sekerka resume out" in err
    assert (out / "history.csv").read_text().endswith("\n") and len(rows(out)) == 6


def test_the_disk_may_fill_up_at_any_write(reference, tmp_path, monkeypatch):
    """The three steps end without a snapshot, with one, and with the last."""
    case = tiny_case("output.checkpoint_seconds=0", "output.every=0.02", "time.end=0.03")
    replace, writes, room = os.replace, 0, np.inf

    def replace_if_there_is_room(*paths):
        nonlocal writes
        writes += 1
        if writes > room:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(*paths)

    monkeypatch.setattr(os, "replace", replace_if_there_is_room)
    whole = sekerka.run(case, tmp_path / "whole").folder
    for limit in range(writes):
        out = tmp_path / str(limit)
        writes, room = 0, limit
        with pytest.raises(sekerka.SimulationError, match="disk is full"):
            sekerka.run(case, out)
        room = np.inf
        if limit == 0:
            assert [path.name for path in out.iterdir()] == [".sekerka.lock"]
            sekerka.run(case, out)
        assert all(path.exists() for pvd in out.glob("*.pvd") for _, path in series(out, pvd.name))
        sekerka.resume(out)
        assert_same_run(out, whole)
