import re
import tomllib
from pathlib import Path

import numpy as np
import pytest

from helpers.cases import CIRCLE, CUBE, SPHERE, SQUARE, case, problem
from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._memory import Room
from sekerka._setup.report import describe
from sekerka._setup.resolve import resolve

ENTRIES = [
    CIRCLE,
    SPHERE,
    {"shape": "capsule", "size": [7, 1]},
    {"shape": "capsule", "size": [3, 1, 1]},
    {"shape": "rounded_disc", "size": [3, 3, 1]},
    {"shape": "ellipsoid", "size": [4, 2, 1]},
    {"shape": "polygon", "corners": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]},
]


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["shape"])
def test_defaults_do_not_depend_on_units_or_place(entry):
    plain = problem(entry, time={"end": 100})
    extent = np.ptp(plain.front.points, axis=0).max()
    side = extent * {2: 16, 3: 4}[plain.front.dim]
    assert np.ptp(plain.domain.bounds, axis=0) == pytest.approx(side, rel=0.03)
    assert not plain.warnings
    for scale, shift in ((1e-6, 0), (1e3, 0), (1, 1e4)):
        lengths = {k: scale * np.array(entry[k]) for k in ("size", "corners") if k in entry}
        moved = {**entry, **(lengths or {"radius": scale}), "translate": [shift] * plain.front.dim}
        other = problem(moved, time={"end": 100 * scale**3})
        assert other.case.domain.fine == plain.case.domain.fine
        assert np.array_equal(other.front.cells, plain.front.cells)
        assert np.abs((other.front.points - shift) / scale - plain.front.points).max() < 1e-10
        assert other.case.time.step / scale**3 == pytest.approx(plain.case.time.step)
        assert other.case.time.tolerance / scale == pytest.approx(plain.case.time.tolerance)


def test_the_resolved_case_gives_the_same_problem():
    first = problem([CIRCLE, {"shape": "random_particles", "count": 60, "fraction": 0.1}])
    again = resolve(Case.from_dict(first.case.to_dict()))
    assert again.case == first.case
    assert np.array_equal(again.front.points, first.front.points)


def test_steps():
    assert problem(time={"end": 1, "step": 0.1}).case.time.tolerance is None
    assert problem(time={"end": 1, "min_step": 0.1}).case.time.step == 0.1
    assert problem(time={"end": 1, "tolerance": 0.5}).case.time.tolerance == 0.5
    quick = problem(material={"surface_tension": 2, "conductivity": 3, "latent_heat": 0.5})
    assert quick.case.time.step == pytest.approx(problem().case.time.step / 12)


def test_the_default_resolution_follows_a_gap():
    made = problem([CIRCLE, {**CIRCLE, "center": [2.03, 0]}])
    assert made.domain.size / made.case.domain.fine < 0.015
    assert not made.warnings


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        ([CIRCLE, {**CIRCLE, "radius": 0.9}], "a thin part"),
        ([{"shape": "capsule", "size": [6, 0.1]}], "a typical body"),
        ([{"shape": "rounded_disc", "size": [3, 3, 0.2]}], "a typical body"),
        ([CIRCLE, {**CIRCLE, "radius": 0.1, "center": [2, 2]}], "the smallest bodies"),
        ([{**CIRCLE, "mode": 30, "amplitude": 0.01}], "a wave"),
    ],
)
def test_a_feature_that_is_not_resolved_gets_a_warning(entries, warning):
    box = CUBE if entries[0]["shape"] == "rounded_disc" else SQUARE
    (found,) = problem(entries, domain={**box, "fine": 32}).warnings
    assert f"too coarse for {warning}" in found and "% or more" in found
    advised = int(re.findall(r"domain.fine = (\d+)", found)[0])
    assert not problem(entries, domain={**box, "fine": advised}).warnings


def test_a_given_fine_keeps_its_cells_in_the_default_box_and_so_does_the_advice():
    assert problem(domain={"fine": 64}).cell_size == pytest.approx(4 / 64, rel=1e-3)
    assert problem(SPHERE, domain={"fine": 32}).cell_size == pytest.approx(4 / 32, rel=1e-2)
    wavy = {**CIRCLE, "mode": 12, "amplitude": 0.01}
    (found,) = problem(wavy, domain={"fine": 32}).warnings
    advised = int(re.findall(r"domain.fine = (\d+)", found)[0])
    assert 15 < 2 * np.pi / 12 / problem(wavy, domain={"fine": advised}).cell_size < 25


@pytest.mark.parametrize(("dim", "count", "cells"), [(2, 3000, 5.9), (3, 300, 3.9)])
def test_many_particles_get_their_cells_or_a_refusal(dim, count, cells):
    entry = {"shape": "random_particles", "count": count, "fraction": 0.05}
    many = case(entry, domain=SQUARE if dim == 2 else CUBE)
    made = resolve(many)
    assert 2 * np.median(made.front.radii) > 0.99 * cells * made.cell_size and not made.warnings
    with pytest.raises(InputError, match=f"needs domain.fine = {made.method.fine}, .* of memory"):
        resolve(many, room=Room(5e8))


@pytest.mark.parametrize(
    ("entries", "domain"),
    [
        ([{**CIRCLE, "radius": r, "vertices": 128} for r in (2.5, 3)], {**SQUARE, "fine": 128}),
        ([{**SPHERE, "radius": r, "vertices": 770} for r in (2.5, 3)], {**CUBE, "fine": 32}),
        ({"shape": "capsule", "size": [7, 1], "vertices": 256}, {**SQUARE, "fine": 128}),
        ({"shape": "capsule", "size": [7, 1, 1], "vertices": 1154}, {**CUBE, "fine": 32}),
        ({"shape": "rounded_disc", "size": [6, 6, 1], "vertices": 1538}, {**CUBE, "fine": 32}),
    ],
)
def test_the_papers_cases_get_no_warning(entries, domain):
    assert problem(entries, domain=domain).warnings == ()


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"interface": {**SPHERE, "vertices": 10**9}}, "interface.0.vertices.* TB of memory"),
        ({"interface": SPHERE, "domain": {"fine": 10**5}}, "domain.fine.* TB of memory"),
        ({"domain": {"fine": 10**5, "coarse": 10**5}}, "unknowns.* TB of memory"),
        ({"domain": {"fine": 10**7, "coarse": 8}}, "vertices.* GB of memory"),
        ({"interface": {"shape": "ellipsoid", "size": [1, 1, 1e-6]}}, "vertices.* memory"),
        ({"interface": {"shape": "random_particles", "count": 1e9, "fraction": 0.1}}, "memory"),
        ({"interface": SPHERE, "domain": {"radius": 2, "coarse": 400}}, "coarse.* memory"),
        ({"time": {"end": 1, "step": 1e-12}}, r"time.step.* 1e\+12 steps"),
        ({"output": {"every": 1e-9}}, "output.every.* snapshots"),
    ],
)
def test_a_problem_past_the_limits_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        problem(**tables)


def test_sides_that_hold_u():
    assert problem().domain.held.tolist() == []
    assert problem(SPHERE, boundary={"value": 1}).domain.held.tolist() == [0, 1, 2, 3, 4, 5]
    assert problem(boundary={"value": 1, "on": ["ymax", "xmin"]}).domain.held.tolist() == [0, 3]
    disc = problem(domain={"radius": 2}, boundary={"value": 1}).domain
    assert len(disc.held) == len(disc.wall)
    with pytest.raises(InputError, match='boundary.on: a box in 2d has no side "zmin"'):
        problem(boundary={"value": 1, "on": "zmin"})
    with pytest.raises(InputError, match="boundary.on"):
        problem(domain={"radius": 2}, boundary={"value": 1, "on": "xmin"})


def test_a_file_is_scaled_and_checked(tmp_path):
    path = tmp_path / "square.csv"
    path.write_text("x,y\n0,0\n1,0\n1,1\n0,1\n")
    entry = {"file": path, "scale": 2, "translate": [1, 0]}
    assert len(problem({**entry, "remesh": False}).front.points) == 4
    front = problem(entry).front
    assert len(front.points) > 100
    assert (front.volume, *front.centroids[0]) == pytest.approx((4, 2, 1))
    with pytest.raises(InputError, match=r"domain.box is for 3d, but interface.0 \(square.csv\)"):
        problem({"file": path}, domain=CUBE)
    path.write_text("x,y\n0,0\n1,1\n1,0\n0,1\n")
    with pytest.raises(InputError, match=r"square.csv\) crosses .* at \(0.5, 0.5\)"):
        problem(entry)


def test_the_description():
    corners = np.array([[0, 0], [3, 0], [3, 3], [0, 3]])
    entries = [{"shape": "polygon", "corners": c} for c in (corners, corners / 3 + 1)]
    rows = dict(line.split(maxsplit=1) for line in describe(problem(entries)).splitlines())
    assert rows["domain"] == "2d, box from (-22.5, -22.5) to (25.5, 25.5)"
    assert (rows["volume"].split()[0], rows["area"].split()[0]) == ("8", "16")
    assert rows["components"] == "2 (holes: 1)"
    assert "MB" in rows["memory"] and "domain.fine" in rows["note:"]


@pytest.mark.parametrize(
    ("material", "shown", "warning"),
    [
        ({"conductivity": 7e-18}, "conductivity = 7e-18, latent", None),
        ({"conductivity_inside": 0}, "inside = 0, conductivity_outside = 1,", None),
        ({"conductivity": 2, "conductivity_inside": 0.01}, "0.01, conductivity_outside = 2,", None),
        ({"conductivity": 2, "conductivity_inside": 0, "conductivity_outside": 3}, "", "no effect"),
    ],
)
def test_the_conductivities_in_effect_are_shown(material, shown, warning):
    made = problem(material=material)
    assert shown in describe(made)
    assert [warning in found for found in made.warnings] == [True] * bool(warning)


def test_the_reference_names_every_key_and_its_examples_resolve():
    text = (Path(__file__).parents[2] / "docs" / "case.md").read_text()
    schema = Case.model_json_schema()["$defs"]
    keys = {key for table in schema.values() for key in table["properties"]}
    assert {key for key in keys if f"`{key}`" not in text} == set()
    examples = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    assert [resolve(Case.from_dict(tomllib.loads(e))).warnings for e in examples] == [(), ()]


def test_check_shows_the_cells_that_halving_reaches():
    made = problem(CIRCLE, domain=SQUARE | {"fine": 200, "coarse": 4})
    assert "fine = 200 (rounded up to 256), coarse = 4, h_f = 0.03125" in describe(made)
