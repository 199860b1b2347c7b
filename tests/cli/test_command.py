import re
import sys

import pytest

import sekerka
from helpers import launch
from helpers.run_folders import column, contents, summary
from sekerka._cli import console, demo


def test_run_says_how_it_goes_and_where_the_results_are(command, case_file, tmp_path):
    status, out, err = command("run", case_file, "--set", "time.end=0.03")
    assert status == 0
    assert "error" not in err
    assert re.search(r"step 3 +time 0.03 of 0.03 +energy \S+ +iterations \d+.*remaining 0:00", out)
    assert "results/tiny" in out.splitlines()[-1]
    assert "\x1b" not in out
    assert list(column(tmp_path / "results/tiny", "step")) == [0, 1, 2, 3]


def test_a_bar_can_be_had_without_a_terminal_and_so_can_silence(command, case_file, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    _, out, _ = command("run", case_file, "--out", "a", "--progress", "bar")
    assert "100%" in out and "\r" in out
    _, out, _ = command("run", case_file, "--out", "b", "--progress", "none")
    assert "energy" not in out and "results are in b" in out


def test_open_mpis_own_terminal_gets_no_bar(monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert isinstance(console.progress_display("auto"), console.Bar)
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    assert isinstance(console.progress_display("auto"), console.Lines)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "a command is needed"),
        (["rnu"], "rnu"),
        (["run"], "CASE.toml"),
        (["run", "missing.toml"], "missing.toml"),
        (["run", "tiny.toml", "--over"], "--over"),
        (["run", "tiny.toml", "--out", ""], "--out"),
        (["run", "tiny.toml", "--out", "tiny.toml"], "not a folder"),
        (["run", "tiny.toml", "--out", "tiny.toml/out"], "tiny.toml/out"),
        (["run", "tiny.toml", "--max-wall", "nan"], "--max-wall"),
        (["run", "tiny.toml", "--max-wall", "-1"], "--max-wall"),
        (["run", "tiny.toml", "--set", "time.stpe=1"], "time.stpe"),
        (["run", "tiny.toml", "--set", "interface.0.center=[3,0]"], "outside"),
        (["run", "tiny.toml", "--set", "solver.petsc.ksp_type=nonsense"], "nonsense"),
        (["resume", "nowhere"], "nowhere"),
        (["resume", "."], "holds no run"),
        (["verify", "--levels", "0,x"], "--levels"),
        (["verify", "--dim", "4"], "--dim"),
        (["plot", ".", "--times", "1,inf"], "--times"),
        (["demo", "cigr"], "Did you mean cigar"),
        (["demo", "../pyproject"], "no demo"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(command, case_file, arguments, cause):
    status, _, err = command(*arguments)
    assert status == 2
    assert err.count("error: ") == 1 and cause in err
    assert list(case_file.parent.iterdir()) == [case_file]


def test_check_writes_nothing(command, case_file):
    status, out, _ = command("check", case_file, "--set", "interface.0.vertices=57")
    assert status == 0 and "57" in out
    assert list(case_file.parent.iterdir()) == [case_file]


def test_version_and_help(command):
    assert command("--version") == (0, f"sekerka {sekerka.__version__}\n", "")
    status, out, _ = command("resume", "--help")
    assert status == 0 and "--max-wall" in out


def test_every_demo_is_listed_and_its_copy_finds_its_files(command, tmp_path):
    listing = command("demo")[1]
    sources = list(demo.demo_folder().glob("*.toml"))
    assert sources
    for source in sources:
        assert re.search(rf"^{source.stem} +\w", listing, re.MULTILINE)
        assert command("demo", source.stem)[0] == 0
        for entry in sekerka.Case.from_file(source.name).to_dict()["interface"]:
            assert "file" not in entry or (tmp_path / entry["file"]).is_file()


def test_a_demo_never_replaces_a_file(command, tmp_path, tmp_path_factory, monkeypatch):
    shelf = tmp_path_factory.mktemp("demos")
    (shelf / "blob.toml").write_text('# A blob\n[[interface]]\nfile = "blob.csv"\n')
    (shelf / "blob.csv").write_text("0,0\n")
    monkeypatch.setattr(demo, "demo_folder", lambda: shelf)
    (tmp_path / "blob.csv").write_text("mine")
    before = contents(tmp_path)
    status, _, err = command("demo", "blob")
    assert status == 2 and "blob.csv" in err
    assert contents(tmp_path) == before

    (tmp_path / "blob.csv").unlink()
    assert command("demo", "blob")[0] == command("demo", "blob")[0] == 0
    assert (tmp_path / "blob.csv").read_text() == "0,0\n"


def test_doctor_reports_a_sound_and_a_broken_installation(command, monkeypatch, tmp_path):
    status, out, _ = command("doctor")
    assert status == 0
    for finding in ("DOLFINx +ok +0.11", "MPI +ok", "MUMPS", "compiler +ok", "two ranks|PATH"):
        assert re.search(finding, out)

    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(sys.modules["dolfinx"], "__version__", "0.9.0")
    status, out, _ = command("doctor")
    assert status == 2
    assert re.search("compiler +FAILED +no-such-compiler", out)
    assert re.search("DOLFINx +FAILED +DOLFINx 0.9.0 .*needs DOLFINx 0.11", out)


WITHOUT_DOLFINX = """
import sys
sys.modules.update(dolfinx=None, mpi4py=None, petsc4py=None, ufl=None, basix=None, ffcx=None)
from sekerka._cli.main import main
import sekerka
[getattr(sekerka, name) for name in sekerka.__all__]
assert sekerka.load(sys.argv[1]).at(0).mask().any()
commands = [["--help"], ["demo"], ["check", "tiny.toml"], ["plot", sys.argv[1], "--out", "art"]]
print([main(arguments) for arguments in [*commands, ["run", "tiny.toml"]]])
"""


def test_without_dolfinx_only_simulating_is_refused(case_file, reference, tmp_path):
    done = launch.python("-c", WITHOUT_DOLFINX, reference, cwd=tmp_path)
    assert done.stdout.splitlines()[-1] == "[0, 0, 0, 0, 2]", done.stderr
    assert done.stderr.count("error: ") == 1 and "sekerka[binary]" in done.stderr
    assert (tmp_path / "art/interface.png").exists()
    assert not (tmp_path / "results").exists()


GROWING_PAIR = """
domain = { box = [[-4, -4], [4, 4]], coarse = 4, fine = 32 }
interface = [
    { shape = "circle", radius = 0.9, center = [-1.13, 0.1], vertices = 24 },
    { shape = "circle", radius = 0.9, center = [1.13, 0], vertices = 24 },
]
boundary = { value = -3 }
material = { kinetic = 3 }
time = { end = 5, step = 0.02 }
scheme = { topology = false }
output = { every = 5 }
"""


def test_a_contact_ends_with_status_3_and_keeps_the_results(command, tmp_path):
    import pyvista

    (tmp_path / "pair.toml").write_text(GROWING_PAIR)
    status, _, err = command("run", "pair.toml", "--out", "out")
    out = tmp_path / "out"
    assert status == 3
    assert err.count("error: ") == 1 and "are in out" in err
    assert summary(out)["status"] == "failed" and summary(out)["message"] in err
    last_time = column(out, "time")[-1]
    assert 0 < last_time == column(out, "time", "particles.csv")[-1]
    for name in ("interface.pvd", "bulk.pvd"):
        assert pyvista.get_reader(out / name).time_values[-1] == last_time
    assert pyvista.read(out / "final.vtp").n_points == column(out, "vertices")[-1]
    assert (out / "events.csv").read_text().count("contact") == 1

    assert command("resume", "out")[0] == 3
    assert (out / "events.csv").read_text().count("contact") == 1
    assert column(out, "time")[-1] == last_time
