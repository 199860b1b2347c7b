import json
import shutil
import signal
import zipfile
from pathlib import Path

import numpy as np
import pytest

import sekerka
from helpers import launch
from helpers.run_folders import (
    assert_same_run,
    column,
    contents,
    final_points,
    rows,
    series,
    summary,
    tiny_case,
)
from sekerka._output import checkpoint

FORMAT_1 = Path(__file__).parent / "format_1"


@pytest.fixture
def stopped(tmp_path, after_step):
    """A run of the tiny case that was stopped at step 9, with its checkpoint before at step 0."""
    after_step(9, lambda: signal.raise_signal(signal.SIGUSR1))
    return sekerka.run(tiny_case(), tmp_path / "out").folder


SCHEMES = {
    "adaptive second order": {
        "scheme": {"order": 2, "variant": "paper"},
        "time": {"end": 0.12, "step": 1e-3, "tolerance": 2e-3},
    },
    "anisotropic with a held wall": {
        "anisotropy": {"matrices": [[[1, 0], [0, 0.3]], [[0.3, 0], [0, 1]]], "r": 2},
        "boundary": {"value": -0.7, "on": ["xmin"]},
    },
    "disc": {"domain": {"radius": 4, "coarse": 4, "fine": 16}},
    "vanishing": {
        "domain": {"box": [[-4, -4], [4, 4]], "coarse": 4, "fine": 32},
        "interface": [
            {"shape": "circle", "radius": 1.5, "center": [-1.1, 0.1], "vertices": 24},
            {"shape": "circle", "radius": 0.45, "center": [2, 0.3], "vertices": 12},
        ],
    },
    "3d": {
        "domain": {"box": [[-4, -4, -4], [4, 4, 4]], "coarse": 2, "fine": 8},
        "interface": [{"shape": "ellipsoid", "size": [5, 4, 3], "vertices": 100}],
        "time": {"end": 0.04, "step": 0.01},
    },
}


@pytest.mark.parametrize("name", SCHEMES)
def test_resuming_after_every_step_changes_nothing(tmp_path, name):
    case = tiny_case(**SCHEMES[name])
    whole = sekerka.run(case, tmp_path / "whole")
    results = [sekerka.run(case, tmp_path / "pieces", max_wall=0)]
    while results[-1].status == "stopped":
        results.append(sekerka.resume(tmp_path / "pieces", max_wall=0))
    assert [result.state.step for result in results] == list(range(1, whole.state.step + 1))
    assert_same_run(tmp_path / "pieces", whole.folder)
    assert name != "vanishing" or whole.state.components == 1


DROP_ON_A_SCAFFOLD = """
domain = { box = [[-2, -2, -1], [2, 2, 2]], coarse = 4, fine = 16 }
interface = [{ shape = "sphere", radius = 1, center = [0.1, 0.05, 0.2] }]
scaffold = [{ shape = "box", size = [9, 9, 4], center = [0, 0, -2], contact_angle = 60 }]
time = { end = 0.06, step = 0.01 }
output = { bulk = false }
solver = { preset = "schur" }
"""


def test_the_fast_variant_resumes_on_other_ranks_also_beside_a_scaffold(tmp_path, after_step):
    """In 3d, where the ranks share the solve and each has its own incomplete factors."""
    (drop := tmp_path / "drop.toml").write_text(DROP_ON_A_SCAFFOLD)
    alone, shared = sekerka.run(drop, tmp_path / "alone").folder, tmp_path / "shared"
    tables = SCHEMES["3d"] | {"scheme": {"variant": "fast"}, "solver": {"preset": "schur"}}

    def case(step):
        return tiny_case(**tables | {"time": {"end": 0.4, "step": step}})

    whole, finer = (sekerka.run(case(step), tmp_path / str(step)).folder for step in (0.05, 0.0125))
    after_step(3, lambda: signal.raise_signal(signal.SIGTERM))
    out = sekerka.run(case(0.05), tmp_path / "out").folder
    begin = ["run", drop, "--out", shared, "--set", "time.end=0.04"]
    launch.commands([["resume", out], begin], [0, 0], ranks=2)
    ours, straight, better = (column(folder, "area")[-1] for folder in (out, whole, finer))
    assert abs(ours - straight) < 0.1 * abs(straight - better)
    assert abs(column(out, "volume_loss")).max() < 1e-13 and column(out, "order")[-1] == 2

    assert summary(shared)["ranks"] == 2
    sekerka.resume(shared, ["time.end=0.06"])
    for name in ("time", "area", "wetted_area", "contact_line", "free_energy"):
        assert column(shared, name) == pytest.approx(column(alone, name), rel=2e-3), name
    assert column(shared, "wetted_area")[-1] > 1.1 * column(shared, "wetted_area")[0]
    assert abs(column(shared, "volume_loss")).max() < 1e-6


def test_runs_and_a_study_go_on_with_other_numbers_of_ranks(tmp_path, after_step, case_file):
    import pyvista

    pairs = []
    for k, case in enumerate((tiny_case(), tiny_case(**SCHEMES["adaptive second order"]))):
        whole = sekerka.run(case, tmp_path / f"whole{k}").folder
        after_step(2, lambda: signal.raise_signal(signal.SIGTERM))
        pairs.append((sekerka.run(case, tmp_path / f"out{k}").folder, whole))
    resumes = [["resume", out] for out, _ in pairs]
    study = ["converge", case_file, "--set", "time.end=0.02", "--levels", "2", "--json"]
    each = [*resumes, [*study, "--out", tmp_path / "study"]]

    launch.commands([[*arguments, "--max-wall", "0"] for arguments in each], [75] * 3, ranks=3)
    assert [summary(out)["step"] for out, _ in pairs] == [3, 3]
    *said, printed = launch.commands(each, [0] * 3, ranks=2)
    for (out, whole), text in zip(pairs, said, strict=True):
        assert text.count("Finished") == 1 and summary(out)["ranks"] == 2
        assert_same_run(out, whole)
        ours, theirs = (pyvista.read(series(folder, "bulk.pvd")[-1][1]) for folder in (out, whole))
        assert ours.n_cells == theirs.n_cells
        assert ours.integrate_data()["u"] == pytest.approx(theirs.integrate_data()["u"])
    serial = sekerka.converge(tiny_case("time.end=0.02"), tmp_path / "serial", levels=2).rows
    for row, expected in zip(json.loads(printed), serial, strict=True):
        for key in ("steps", "energy", "error_energy", "error_interface"):
            assert row[key] == pytest.approx(expected[key], abs=1e-8)


def test_no_input_file_is_needed_and_the_folder_may_move(tmp_path):
    outline = tmp_path / "outline.csv"
    angles = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    np.savetxt(outline, np.column_stack([2 * np.cos(angles), np.sin(angles)]), delimiter=",")
    case = tiny_case(interface=[{"file": str(outline)}])
    whole = sekerka.run(case, tmp_path / "whole").folder
    out = sekerka.run(case, tmp_path / "out", max_wall=0).folder
    outline.unlink()
    assert_same_run(sekerka.resume(out.rename(tmp_path / "moved")).folder, whole)


def test_a_finished_run_is_left_alone_until_it_is_extended(command, case_file, reference, tmp_path):
    out = tmp_path / "out"
    command("run", case_file, "--out", out, "--set", "time.end=0.08")
    before = contents(out)
    status, said, _ = command("resume", out)
    assert status == 0 and "already finished" in said
    assert contents(out) == before

    assert command("resume", out, "--set", "time.end=0.12", "--max-wall", "0")[0] == 75
    assert summary(out)["status"] == "stopped"
    assert command("resume", out)[0] == 0
    assert_same_run(out, reference)


def test_the_step_and_the_output_times_may_change(stopped):
    changes = ["time.step=0.005", "output.every=0.01", "solver.preset=schur", "domain.fine=16"]
    sekerka.resume(stopped, changes)
    assert column(stopped, "dt")[1:] == pytest.approx([0.01] * 9 + [0.005] * 6)
    assert [t for t, _ in series(stopped)] == pytest.approx([0, 0.04, 0.08, 0.1, 0.11, 0.12])
    assert summary(stopped)["case"]["time"]["step"] == 0.005


@pytest.mark.parametrize(
    "change",
    [
        "domain.fine=32",
        "material.kinetic=1",
        "interface.0.vertices=64",
        "scheme.order=2",
        "time.end=0.05",
        "time.ned=1",
        "time.step=1e-12",
        "output.every=1e-9",
        "solver.petsc.ksp_type=nonsense",
    ],
)
def test_other_changes_are_refused_by_name(stopped, change):
    before = contents(stopped)
    with pytest.raises(sekerka.InputError, match=".".join(change.partition("=")[0].split(".")[:2])):
        sekerka.resume(stopped, [change])
    assert contents(stopped) == before


@pytest.mark.parametrize("change", ["output.every=1e-9", "time.step=1e-12", "time.min_step=1"])
def test_a_finished_run_is_refused_new_settings_as_a_new_run_is(
    command, case_file, reference, tmp_path, change
):
    out = shutil.copytree(reference, tmp_path / "out")
    before, settings = contents(out), ("--set", "time.end=1", "--set", change)
    status, _, err = command("resume", out, *settings)
    assert status == 2 and err.removeprefix("error: ") in command("run", case_file, *settings)[2]
    assert contents(out) == before


UNREADABLE = {
    "semicolons": lambda text: text.replace(",", ";").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode() + b"0,5\n",
    "UTF-16": lambda text: text.encode("utf-16"),
    "a further column": lambda text: text.replace("\n", ",mine\n").encode(),
    "a remark above": lambda text: f"# mine\n{text}".encode(),
    "a remark within": lambda text: text.replace("\n", "\n# mine\n", 1).encode(),
    "a sum below": lambda text: f"{text}sum,1".encode(),
}


@pytest.mark.parametrize("name", ["history.csv", "particles.csv", "events.csv"])
@pytest.mark.parametrize("edit", UNREADABLE.values(), ids=UNREADABLE)
def test_rows_that_cannot_be_read_are_never_deleted(reference, tmp_path, name, edit):
    out = shutil.copytree(reference, tmp_path / "out")
    (out / name).write_bytes(edit((out / name).read_text()))
    before = contents(out)
    with pytest.raises(sekerka.InputError, match=f"{name} is not as the run wrote it"):
        sekerka.resume(out, ["time.end=0.13"])
    assert contents(out) == before


READABLE = {
    "a spreadsheet's line ends": lambda lines: "\ufeff" + "\r\n".join(lines),
    "sorted": lambda lines: "\n".join([lines[0], *lines[:0:-1], ""]),
    "a kill": lambda lines: "\n".join([*lines, "1"]),
    "a power cut": lambda lines: "\n".join([*lines, "\0\0\0,1", ""]),
}


@pytest.mark.parametrize("edit", READABLE.values(), ids=READABLE)
def test_rows_that_can_be_read_are_kept(stopped, reference, edit):
    table = stopped / "history.csv"
    table.write_bytes(edit(table.read_text().splitlines()).encode())
    assert_same_run(sekerka.resume(stopped).folder, reference)


def test_a_table_that_is_saved_during_the_run_gets_the_later_rows(after_step, reference, tmp_path):
    table = tmp_path / "history.csv"
    after_step(3, lambda: Path(shutil.copy(table, tmp_path / "saved")).replace(table))
    assert_same_run(sekerka.run(tiny_case(), tmp_path).folder, reference)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 4] ^= 4
    path.write_bytes(data)


def rewrite(path, **changes):
    """Change the manifest, and leave a sound ZIP archive."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["sekerka.json"] = json.dumps(json.loads(members["sekerka.json"]) | changes)
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-100]),
    "flipped": flip_a_bit,
    "edited": lambda path: rewrite(path, step=3),
    "removed": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_checkpoint_falls_back_on_the_one_before(command, stopped, reference, damage):
    damage(stopped / "checkpoint.npz")
    status, _, err = command("resume", stopped, "--max-wall", "0")
    assert status == 75 and "warning: " in err and "checkpoint.npz" in err
    assert len(rows(stopped)) == 2 and len(list(stopped.glob("snapshots/*"))) == 1
    damage(stopped / "checkpoint.npz")
    assert command("resume", stopped)[0] == 0
    assert_same_run(stopped, reference)


def test_no_change_to_a_byte_goes_unnoticed(stopped, tmp_path):
    data = (stopped / "checkpoint.npz").read_bytes()
    sound = checkpoint.read(stopped / "checkpoint.npz")
    for place in np.random.default_rng(0).integers(len(data), size=300):
        (tmp_path / "c").write_bytes(data[:place] + bytes([data[place] ^ 255]) + data[place + 1 :])
        try:
            found = checkpoint.read(tmp_path / "c")
        except checkpoint.Damaged:
            continue
        np.testing.assert_equal((found.memory, found.rows), (sound.memory, sound.rows))


def test_two_damaged_checkpoints_and_a_newer_format_are_refused(command, stopped):
    def assert_refused(*causes):
        before = contents(stopped)
        status, _, err = command("resume", stopped)
        assert status == 2 and all(cause in err for cause in causes)
        assert contents(stopped) == before

    rewrite(stopped / "checkpoint.npz", format=2, version="7.0")
    assert_refused("format 2", "Sekerka 7.0")
    for path in stopped.glob("checkpoint*"):
        path.write_text("ruined")
    assert_refused("checkpoint.npz is damaged", "checkpoint.previous.npz is damaged")


def test_files_that_the_user_removed_are_reported_and_done_without(stopped, caplog):
    (stopped / "history.csv").unlink()
    series(stopped, "bulk.pvd")[0][1].unlink()
    series(stopped)[0][1].unlink()
    sekerka.resume(stopped)
    assert "0 of the 10 rows" in caplog.text and "have gone" in caplog.text
    assert list(column(stopped, "step")) == [10, 11, 12]
    assert [time for time, _ in series(stopped)] == pytest.approx([0.04, 0.08, 0.12])
    assert [time for time, _ in series(stopped, "bulk.pvd")] == pytest.approx([0.08, 0.12])


def test_numpy_opens_a_checkpoint_without_pickle(stopped):
    with np.load(stopped / "checkpoint.npz", allow_pickle=False) as archive:
        members = dict(archive)
    assert json.loads(members["sekerka.json"])["format"] == 1
    assert members["initial/points"].shape == (32, 2)


def test_a_checkpoint_of_format_1_still_resumes(tmp_path):
    """The folder was made by scripts/make_checkpoint_fixture.py."""
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    saved = checkpoint.read(out / "checkpoint.npz")
    result = sekerka.resume(out)
    assert 0 < saved.step < result.state.step
    assert list(column(out, "step")) == list(range(result.state.step + 1))
    assert set(column(out, "order")[saved.step :]) == {2}
    whole = sekerka.run(saved.problem.case, tmp_path / "whole").folder
    # The method may have been tuned since, so allow the error that the case allows itself.
    tolerance = saved.problem.case.time.tolerance
    np.testing.assert_allclose(final_points(out), final_points(whole), rtol=0, atol=tolerance)
    np.testing.assert_allclose(column(out, "volume"), column(out, "volume")[0], rtol=1e-10)


def test_a_short_series_of_kills_loses_nothing(reference):
    script = Path(__file__).parents[2] / "scripts" / "kill_series.py"
    done = launch.python(script, "--kills", "4", "--seed", "1", "--set", "time.end=0.25")
    assert done.returncode == 0, done.stderr
    assert "4 kills" in done.stdout


def test_a_tolerance_given_on_resuming_bounds_the_worst_error(tmp_path):
    out = sekerka.run(tiny_case(time={"end": 0.004}), tmp_path / "out").folder
    assert summary(out)["case"]["time"]["measure"] == "typical"
    sekerka.resume(out, ["time.end=0.008", "time.tolerance=1e-3"])
    assert summary(out)["case"]["time"].get("measure", "worst") == "worst"
