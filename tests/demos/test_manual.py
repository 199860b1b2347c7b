"""The manual's examples work, shortened, on files made here. The tutorial has its own test."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
import tifffile

import sekerka
from helpers.run_folders import rows, summary

TOP = Path(__file__).parents[2]
PAGES = {path.stem: path.read_text() for path in (TOP / "README.md", *TOP.glob("docs/*.md"))}
del PAGES["tutorial"]

pytestmark = pytest.mark.usefixtures("in_process")


def blocks(page, language):
    found = re.findall(r"```(\w*)\n(.*?)```", PAGES[page], re.S)
    return [text for kind, text in found if kind == language]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """Those that the examples name, in the working folder."""
    monkeypatch.chdir(tmp_path)
    Path("grain.csv").write_text(blocks("files", "")[0])
    for name in ("tomogram.tif", "cermet.tif"):
        shutil.copy(TOP / "demos" / name, ".")
    y, x = np.indices((256, 260))
    disc = np.hypot(x - 120, y - 130) < 60
    tifffile.imwrite("mask.tif", disc[..., None] * np.array([0, 0, 255], np.uint8))

    square = pyvista.Plane(i_size=8, j_size=8, i_resolution=8, j_resolution=8).triangulate()
    edges = square.extract_feature_edges(boundary_edges=True)
    lines = np.array([square.find_closest_point(point) for point in edges.points])[
        edges.lines.reshape(-1, 3)[:, 1:]
    ]
    is_near = np.linalg.norm(square.cell_centers().points - [2, 2, 0], axis=1) < 1.2
    tags = [np.where(square.points[lines, 0].mean(axis=1) < 0, 5, 7), np.where(is_near, 2, 1)]
    mesh = meshio.Mesh(
        square.points.astype(float),
        [("line", lines), ("triangle", square.regular_faces)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"cold wall": np.array([5, 1]), "particle": np.array([2, 2])},
    )
    for name in ("cavity.msh", "composite.msh"):
        meshio.write(name, mesh, "gmsh22", binary=False)
    square["phi"] = np.exp(-(np.linalg.norm(square.points - [-2, -2, 0], axis=1) ** 2) / 3)
    square.cast_to_unstructured_grid().save("step_0400.vtu")


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(text, id=f"{page} {k}")
        for page in sorted(PAGES)
        for k, text in enumerate(blocks(page, "toml"))
    ],
)
def test_a_case_takes_its_first_step(text):
    rest = {"interface": {"shape": "ellipse", "size": [4, 2]}, "time": {"end": 1}}
    states = sekerka.states(sekerka.Case.from_dict(rest | tomllib.loads(text)))
    first, second = next(states), next(states)
    assert second.time > 0 and second.free_energy < first.free_energy


def do_commands(command, page, which=slice(None), **added):
    """Those of some blocks. `added` has further arguments for commands, which make them quick."""
    text = "".join(blocks(page, "sh")[which])
    lines = re.findall(r"^(?:mpiexec -n \d+ )?sekerka (.*)", text, re.M)
    assert lines
    for line in lines:
        name, *arguments = shlex.split(line.replace("NAME", "cigar"), comments=True)
        more = added.get(name, "").split()
        status, _, errors = command(name, *arguments, *more)
        assert status == 75 * ("--max-wall" in more), f"{line}: {errors}"


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr("sekerka._pictures.album.save_figure", lambda _, path: path)
    monkeypatch.setattr("sekerka._pictures.album.save_gif", lambda _, path: path)


def test_the_cigar_is_run_resumed_drawn_and_read(command, no_drawing):
    quick = "--set domain.fine=32 --set time.step=0.25 --set output.every=0.5"
    do_commands(command, "running", run=quick)
    do_commands(command, "results", slice(1))
    exec(blocks("results", "python")[0], names := {})
    assert names["shot"].time == 4 and (names["mean"] > 0).all()
    do_commands(command, "gallery", run=f"{quick} --overwrite")
    do_commands(command, "paper", slice(1, None), run=f"{quick} --overwrite")


@pytest.mark.parametrize(
    ("page", "quick"),
    [
        ("ripening", "--set interface.0.count=10 --set time.end=1"),
        ("sintering", "--set time.end=1"),
        ("dendrites", "--set time.end=1e-7"),
    ],
)
def test_a_job_is_done_from_its_page(command, no_drawing, page, quick):
    Path("case.toml").write_text(blocks(page, "toml")[0])
    do_commands(command, page, run=quick)


def test_a_tomogram_ages(command, no_drawing):
    do_commands(command, "ageing", run="--set time.end=0.1 --set domain.fine=12")
    assert np.array_equal(*(tifffile.imread(name) == 2 for name in ("anode.tif", "cermet.tif")))
    assert tifffile.imread("aged.tif").shape == tifffile.imread("tomogram.tif").shape


def test_a_case_of_ones_own_is_run_and_a_study_begins(command, no_drawing):
    Path("case.toml").write_text(blocks("README", "toml")[0])
    quick = "--set domain.fine=16"
    do_commands(command, "README", run=quick, converge=f"{quick} --max-wall 0")
    do_commands(command, "errors", converge="--set domain.fine=48 --max-wall 0")


def test_a_run_is_exported(command):
    ball = {"shape": "sphere", "radius": 1, "vertices": 42}
    case = sekerka.Case(interface=ball, domain={"fine": 8}, time={"end": 10, "step": 10})
    sekerka.run(case, "results/case")
    do_commands(command, "results", slice(-1, None))
    assert tifffile.imread("labels.tif").any() and pyvista.read("surface.stl").is_manifold


def test_the_papers_tables_begin(command):
    do_commands(command, "paper", slice(1), verify="--levels 0 --set time.end=0.064")


def test_the_script_runs(capsys):
    exec(blocks("python", "python")[0], {})
    first, *_, last = capsys.readouterr().out.splitlines()
    assert first.startswith("finished") and last.startswith("0.5 ")


@pytest.mark.parametrize("name", ["history.csv", "particles.csv", "summary.json"])
def test_a_file_has_what_the_manual_lists(reference, name):
    section = PAGES["output"].partition(f"## {name}")[2].partition("\n## ")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (.*?) \|", section, re.M)))
    found = summary(reference) if name == "summary.json" else rows(reference, name)[0]
    assert len(listed) > 8 and set(listed) <= set(found)


def test_each_link_leads_somewhere():
    broken = []
    for page in (*TOP.glob("*.md"), *TOP.glob("docs/*.md")):
        for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert not broken


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
