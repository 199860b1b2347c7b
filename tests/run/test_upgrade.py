"""The history of a run by an earlier release gains today's columns when it is resumed."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyvista

import sekerka
from helpers.surgery_shapes import sphere, together
from sekerka._errors import InputError
from sekerka._geometry.validate import build_front
from sekerka._output import checkpoint
from sekerka._output.stored_rows import stored_rows

FORMAT_1 = Path(__file__).parent / "format_1"
OLD_HEADER, OLD_ROW = (FORMAT_1 / "history.csv").read_text().splitlines()[:2]


def upgraded_history(folder, rows, front=None, **material):
    saved = checkpoint.read(FORMAT_1 / "checkpoint.npz")
    case = sekerka.Case.from_dict(saved.problem.case.to_dict() | {"material": material})
    problem = replace(saved.problem, case=case, front=front or saved.problem.front)
    saved = replace(saved, problem=problem, rows={"history.csv": rows})
    return stored_rows(folder, saved)["history.csv"], problem.cell_size


def test_old_rows_are_kept_and_completed(tmp_path):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    old = (out / "history.csv").read_text().splitlines()
    particles = (out / "particles.csv").read_text().splitlines()
    state = sekerka.resume(out).state
    head, *now = (out / "particles.csv").read_text().splitlines()
    assert head == particles[0] + ",on_wall" and now[0] == particles[1] + ",0"
    assert len(now) >= len(particles) and {row.count(",") for row in now} == {8}
    new = (out / "history.csv").read_text().splitlines()
    added = f",0,{state.h_f}"
    assert new[0] == old[0] + ",euler_characteristic,h_f,enthalpy,wetted_area,contact_line"
    assert new[1 : len(old)] == [f"{row}{added},-{row.split(',')[4]},0.0,0.0" for row in old[1:]]
    assert len(new) > len(old) and {row.count(",") for row in new} == {21}


def test_an_adaptive_run_of_an_earlier_release_goes_on_with_its_own_scheme_and_mesh(tmp_path):
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    sekerka.resume(out)
    case = json.loads((out / "summary.json").read_text())["case"]
    assert case["time"]["tolerance"] and case["scheme"]["variant"] == "paper"
    assert case["domain"]["follow"] is False


def test_a_history_of_8bb4667_gains_its_one_cell_size_and_its_latent_heat(tmp_path):
    header, row = OLD_HEADER + ",euler_characteristic", OLD_ROW + ",2"
    (tmp_path / "history.csv").write_text(f"{header}\n{row}\n{row[:9]}")
    rows, h_f = upgraded_history(tmp_path, 1, latent_heat=2)
    assert rows == [f"{row},{h_f},{-2 * float(row.split(',')[4])},0.0,0.0"]


def test_a_stored_run_with_a_heat_capacity_goes_on_with_its_enthalpy(tmp_path):
    out = shutil.copytree(FORMAT_1.with_name("format_1_heat"), tmp_path / "out")
    last = sekerka.resume(out).state
    history = np.genfromtxt(out / "history.csv", delimiter=",", names=True)
    assert last.time == 0.1 and last.volume > 1.05 * history["volume"][3]
    assert history["enthalpy"] == pytest.approx(last.enthalpy, rel=1e-13)


def test_an_old_history_alone_marks_a_run(tmp_path):
    shutil.copy(FORMAT_1 / "history.csv", tmp_path)
    case = sekerka.Case(interface=[{"shape": "circle", "radius": 1}], time={"end": 1})
    with pytest.raises(InputError, match="already holds a run"):
        sekerka.run(case, tmp_path)


@pytest.mark.parametrize("has_events", [True, False])
def test_surfaces_count_until_they_vanish(tmp_path, has_events):
    ring = pyvista.ParametricTorus(u_res=9, v_res=9).triangulate().clean(tolerance=1e-6)
    front = together(
        sphere(1, (5, 0, 0)), build_front(ring.points, ring.regular_faces), sphere(0.2)
    )
    cells = OLD_ROW.split(",")
    rows = [[step, *cells[1:7], count, *cells[8:]] for step, count in enumerate([3, 2, 1])]
    lines = [OLD_HEADER, *(",".join(map(str, row)) for row in rows), "3,0.1"]
    (tmp_path / "history.csv").write_text("\n".join(lines))
    if has_events:
        events = (FORMAT_1 / "events.csv").read_text()
        events += "1,0.1,vanish,0,0,0,2,,-1\n2,0.2,vanish,0,0,0,1,,-1\n"
        (tmp_path / "events.csv").write_text(events)
    found = [float(row.split(",")[17]) for row in upgraded_history(tmp_path, 3, front)[0]]
    np.testing.assert_array_equal(found, [4, 2, 2] if has_events else [4, np.nan, np.nan])
