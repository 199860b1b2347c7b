"""Whole studies, on meshes as coarse as will do. benchmarks/error_estimates.py has finer ones."""

import json
import shutil
import signal

import numpy as np
import pytest

import sekerka
from helpers.cases import square_mesh
from helpers.images import ball
from helpers.run_folders import contents, final_points, tiny_case
from sekerka._pictures.coarsening import fit_coarsening
from sekerka._pictures.particles import fit_growth_law, sizes_by_time
from sekerka._results.read import read_results
from sekerka._setup.resolve import resolve
from sekerka._verification.known import KNOWN

SHORT = ("--set", "time.end=0.02")
KEYS = "level folder h_f steps seconds energy error_energy error_interface"
KEYS += " volume error_volume area error_area bounds"


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr("sekerka._pictures.plot", lambda folder: [folder])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("circles", "domain.fine=32 time.step=0.125"),
        ("ellipse", "domain.fine=16 time.step=0.0625 scheme.order=2"),
        ("growth", "domain.fine=16 time.step=0.15"),
    ],
)
def test_the_bars_hold_the_true_errors_closely(tmp_path, no_plot, name, settings):
    known = KNOWN[name]()
    case = sekerka.Case.from_dict(known.tables, [*settings.split(), "output.bulk=false"])
    found = sekerka.converge(case, tmp_path)
    truths = [known.errors(sekerka.resume(row["folder"]).state) for row in found.rows]
    ratios = np.array([found.energy.errors, found.volume.errors, found.interface.errors]).T / truths
    assert ratios.min() > 1 and ratios.max() < 3
    assert known.distance(found.interface.extrapolated) < truths[-1][2]


def test_the_command_forecasts_stops_continues_extends_and_reports(
    command, case_file, after_step, tmp_path, monkeypatch
):
    import pyvista

    out = tmp_path / "results/tiny_converge"
    after_step(3, lambda: signal.raise_signal(signal.SIGUSR1))  # level 0 has only two steps
    status, said, log = command("converge", case_file, *SHORT, "--json", "--progress", "bar")
    (row,) = json.loads(said)
    assert status == 75 and row["error_energy"] is row["error_interface"] is None
    assert log.index("likely cost") < log.index("Running") < log.index("with: the same command")
    for name in ("resume", "plot"):
        status, _, err = command(name, out)
        assert status == 2 and "sekerka converge" in err

    first = contents(out / "level_0")
    with monkeypatch.context() as patch:
        patch.setattr("sekerka._pictures.plot", lambda folder: [folder])
        status, said, _ = command("converge", case_file, *SHORT, "--levels", "2")
    assert (
        status == 0 and "Resuming at step 3" in said and "a bound from the levels' spread" in said
    )
    status, said, log = command("converge", case_file, *SHORT, "--json")
    rows = json.loads(said)
    assert status == 0 and contents(out / "level_0") == first and "observed order" in log
    assert all(list(row) == KEYS.split() for row in rows)
    assert [(row["h_f"], row["steps"]) for row in rows] == [(0.5, 2), (0.25, 4), (0.125, 8)]
    assert json.loads((out / "convergence.json").read_text())["rows"] == rows
    assert pyvista.read(out / "extrapolated.vtp").n_points == 128
    assert (out / "convergence.png").stat().st_size > 10_000

    own = sekerka.run(tiny_case(SHORT[1]), tmp_path / "own")
    assert np.array_equal(final_points(own.folder), final_points(out / "level_0"))

    before = contents(out)
    status, said, err = command("converge", case_file, "--json")
    assert (status, said) == (2, "") and "differs from this case in time.end" in err
    assert contents(out) == before
    monkeypatch.setattr("sekerka._pictures.plot", lambda folder: [folder])
    other = ("converge", case_file, "--set", "time.end=0.03")
    status, said, _ = command(*other, "--overwrite", "--max-wall", "0")
    assert status == 75 and "without --overwrite" in said and not list(out.glob("*.*"))
    status, said, _ = command(*other, "--levels", "2", "--json")
    assert status == 0 and [row["steps"] for row in json.loads(said)] == [3, 6]
    status, _, err = command("export", out, "labels.npy")
    assert status == 2 and "level_0" in err


@pytest.mark.parametrize("name", ["convergence.png", "convergence.json", "checkpoint.npz"])
def test_a_folder_with_a_run_or_the_users_own_findings_is_refused(command, case_file, name):
    own = case_file.with_name(name)
    own.write_text("mine")
    status, _, err = command("converge", case_file, "--out", own.parent, "--overwrite")
    assert status == 2 and "--out" in err
    assert own.read_text() == "mine" and set(own.parent.iterdir()) == {case_file, own}


def test_a_level_may_be_finished_by_hand_with_another_solver(tmp_path, no_plot):
    case = tiny_case("time.end=0.02")
    assert sekerka.converge(case, tmp_path, levels=2, max_wall=0).status == "stopped"
    by_hand = sekerka.resume(tmp_path / "level_0", "solver.preset=schur")
    assert sekerka.converge(case, tmp_path, levels=2).rows[0]["energy"] == by_hand.state.energy


def test_a_file_counts_by_what_it_holds_and_keeps_its_volume(tmp_path, no_plot, after_step):
    def write(name, width):
        corners = np.array([[-width, -1], [width, -1], [width, 1], [-width, 1]])
        np.savetxt(tmp_path / name, corners, delimiter=",")

    def study(name, width, **options):
        write(name, width)
        case = tiny_case("time.end=0.01", interface={"file": tmp_path / name})
        return sekerka.converge(case, tmp_path / "out", levels=2, **options)

    found = study("a.csv", 2)
    assert found.volume.extrapolated == pytest.approx(8, rel=1e-12)
    assert study("moved.csv", 2).rows == found.rows
    with pytest.raises(sekerka.InputError, match="the mesh of its interface"):
        study("a.csv", 2.1)
    after_step(1, lambda: write("a.csv", 2.2))
    with pytest.raises(sekerka.InputError, match="has changed since level 0"):
        study("a.csv", 2.1, overwrite=True)


def test_a_scaffolds_file_must_not_change_between_the_levels(tmp_path, after_step):
    def write(top):
        np.savetxt(tmp_path / "a.csv", [[-5, -5], [5, -5], [5, top], [-5, top]], delimiter=",")

    write(-2.6)
    after_step(1, lambda: write(-2.2))
    case = tiny_case("time.end=0.01", scaffold={"file": tmp_path / "a.csv"})
    with pytest.raises(sekerka.InputError, match="since level 0, and with it the mesh of its scaf"):
        sekerka.converge(case, tmp_path / "out", levels=2)


def test_an_image_gets_bars_for_what_plot_prints_and_an_earlier_study_of_it_goes_on(
    tmp_path, no_plot, monkeypatch, in_process
):
    image = ball((24, 24), (6, 6), 4) | ball((24, 24), (16, 16), 5.5)
    tables = {"interface": {"file": image}, "time": {"end": 4, "step": 1}}
    case = sekerka.Case(domain={"fine": 16}, output={"bulk": False}, **tables)
    found = sekerka.converge(case, tmp_path / "new", levels=2)
    own = read_results(tmp_path / "new/level_1")
    row, sizes = found.rows[1], sizes_by_time(own)
    assert (row["mean_radius"], row["area"]) == (sizes[4].mean, own.history["area"][-1])
    assert row["ripening_rate"] == fit_growth_law(own, sizes).rate
    assert row["coarsening_rate"] == fit_coarsening(own).rate
    assert min(row[key] for key in row if key.startswith("error") and "volume" not in key) > 0
    finer = sekerka.Case(domain={"fine": 32}, **tables)
    assert own.history["area"][0] == pytest.approx(resolve(finer).front.area, rel=1e-12)

    # Those halved the edges of level 0, and had no runs between their levels.
    with monkeypatch.context() as earlier:
        earlier.setattr("sekerka._converge.runs.may_trace_anew", lambda _: False)
        rows = sekerka.converge(case, tmp_path / "old", levels=2).rows
    shutil.rmtree(tmp_path / "old/level_0_shorter_steps")
    assert sekerka.converge(case, tmp_path / "old", levels=2).rows == rows


def test_findings_without_the_parts_of_their_errors_still_plot(command, tmp_path):
    (tmp_path / "level_0").mkdir()
    found = {"order": None, "extrapolated": None, "differences": [0.1], "note": ""}
    record = {"time": 1, "expected_order": 1, "rows": [{"h_f": 1}, {"h_f": 0.5}]}
    record |= {"energy": found | {"errors": [0.2, 0.1]}, "volume": found | {"errors": [None] * 2}}
    (tmp_path / "convergence.json").write_text(json.dumps(record))
    assert command("plot", tmp_path)[0] == 0

    mine = tmp_path / "level_0/convergence.png"
    mine.write_text("mine")
    assert command("plot", tmp_path, "--out", mine.parent)[0] == 2 and mine.read_text() == "mine"


def test_a_mesh_whose_tags_have_changed_is_another_case(tmp_path, monkeypatch):
    def study(held_side):
        monkeypatch.setattr("sekerka._setup.resolve.mesh_domain", lambda *_: square_mesh(held_side))
        case = tiny_case(domain={"mesh": "square.msh", "fine": 16}, boundary={"value": -1, "on": 1})
        return sekerka.converge(case, tmp_path, max_wall=0)

    assert study(1).status == study(1).status == "stopped"
    with pytest.raises(sekerka.InputError, match="the held part of its wall"):
        study(2)


def test_a_merger_that_only_the_coarse_mesh_makes_gives_bounds(tmp_path, caplog, no_plot):
    pair = [{"shape": "circle", "radius": 1.3, "center": [x, 0]} for x in (-1.5, 1.5)]
    tables = {"interface": pair, "boundary": {"value": -15}, "material": {"kinetic": 8}}
    with caplog.at_level("INFO", "sekerka"):
        found = sekerka.converge(tiny_case("time.end=0.02", **tables), tmp_path, levels=2)
    assert "differ in topology" in caplog.text and "end with 1 and 2 components" in caplog.text
    assert found.interface.errors == (None, None)
    for quantity in (found.energy, found.volume, found.area):
        assert quantity.is_bound and quantity.extrapolated is None
        assert quantity.errors[0] > quantity.differences[0] > 0
    assert [path.name for path in tmp_path.glob("*.*")] == ["convergence.json"]


def test_half_a_case_on_the_wall_has_the_errors_of_the_whole(tmp_path, no_plot):
    def study(name, bottom, **tables):
        case = sekerka.Case(
            domain={"box": [[-4, bottom], [4, 4]], "coarse": 16, "fine": 16},
            interface={"shape": "ellipse", "size": [5, 3], "vertices": 24},
            time={"end": 0.05, "step": 0.025},
            scheme={"order": 2},
            **tables,
        )
        return sekerka.converge(case, tmp_path / name, levels=2)

    whole, half = study("whole", -4), study("half", 0, boundary={"contact_angle": 90})
    # Not to rounding, as the bulk mesh's diagonals have no mirror symmetry.
    assert half.interface.errors == pytest.approx(whole.interface.errors, rel=0.2)
    assert half.energy.errors == pytest.approx(np.divide(whole.energy.errors, 2), rel=0.2)
    assert np.count_nonzero(half.interface.extrapolated[:, 1] == 0) == 2


@pytest.mark.parametrize("levels", [1, -2, 2.5, "0,1,2", 99])
def test_a_bad_number_of_levels_is_refused(command, case_file, levels):
    status, _, err = command("converge", case_file, "--levels", levels)
    assert status == 2 and "levels" in err and list(case_file.parent.iterdir()) == [case_file]
    with pytest.raises(sekerka.InputError, match="levels"):
        sekerka.converge(case_file, levels=levels)
