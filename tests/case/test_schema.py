import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.cases import CIRCLE, CUBE, SPHERE, SQUARE, case
from sekerka._case.schema import Case
from sekerka._errors import InputError

TEXT = """# Körper
[[interface]]
shape = "circle"
radius = 1.5

[time]
end = 2
"""
EYE = [[1, 0], [0, 1]]

FAULTS = [
    ({"domain": {"fien": 3}}, 'domain.fien is an unknown key; did you mean "fine"'),
    ({"tiem": {}}, 'tiem is an unknown table; did you mean "time"'),
    ({"end": 1}, "end is an unknown key here; it belongs under [time]"),
    ({"time": {"end": 1, "every": 1}}, "time.every is an unknown key here; it belongs under [out"),
    ({"time": {"end": 1, "dt": 1}}, 'did you mean "step"'),
    ({"time": None}, "time.end is required"),
    ({"time": 3}, "time must be a table"),
    ({"time": {"end": True}}, "time.end must be a number, not true"),
    ({"time": {"end": "1"}}, 'time.end must be a number, not the text "1"'),
    ({"time": {"end": float("nan")}}, "time.end must be a finite number"),
    ({"time": {"end": float("inf")}}, "time.end must be a finite number"),
    ({"time": {"end": 1, "step": 0}}, "time.step must be greater than 0"),
    ({"time": {"end": 1, "step": 0.1, "max_step": 1}}, "time.max_step bounds adaptive steps"),
    ({"time": {"end": 1, "min_step": 2, "max_step": 1}}, "time.min_step = 2 must be at most"),
    ({"domain": {"fine": 8, "coarse": 16}}, "domain.fine = 8 must be at least domain.coarse"),
    ({"domain": {"fine": 8.5}}, "domain.fine must be a whole number"),
    ({"domain": {"box": [[1, 0], [0, 1]]}}, "x runs from 1 to 0"),
    ({"domain": {**SQUARE, "radius": 2}}, "domain.box and domain.radius exclude each other"),
    ({"domain": CUBE}, "interface.0.shape is for 2d, but domain.box is for 3d"),
    ({"interface": [CIRCLE, SPHERE]}, "interface.1.shape is for 3d"),
    ({"interface": []}, "interface must be one or more"),
    ({"interface": {"shape": "cirlce"}}, 'did you mean "circle"'),
    ({"interface": {"shpae": "circle"}}, 'did you mean "shape"'),
    ({"interface": {"shape": "circle"}}, "interface.0.radius is required"),
    ({"interface": {**CIRCLE, "file": "a.csv"}}, "has both shape and file"),
    ({"interface": {**CIRCLE, "center": [0, "a"]}}, "interface.0.center.1 must be a number"),
    ({"interface": {**CIRCLE, "mode": 3}}, "amplitude is required with mode"),
    ({"interface": {**CIRCLE, "remesh": 1}}, "remesh must be true, false or"),
    ({"interface": {"shape": "capsule", "size": [7, 2, 1]}}, "two equal smaller extents"),
    ({"scheme": {"order": 2, "coupling": "lumped"}}, "lumped coupling has an error of first"),
    ({"scheme": {"enrich": True, "coupling": "lumped"}}, "scheme.enrich needs scheme.coupling"),
    ({"scheme": {"order": 2, "conserve_volume": False}}, "linear scheme"),
    ({"scheme": {"order": 2, "enrich": False}}, "kink"),
    ({"scheme": {"order": True}}, "scheme.order must be a whole number"),
    ({"scheme": {"topology": 1}}, "scheme.topology must be true or false"),
    ({"material": {"kinetic": -1}}, "material.kinetic must be at least 0"),
    ({"material": {"conductivity_outside": 0.007}}, "material.conductivity_inside is required"),
    ({"material": {"conductivity_inside": 2}}, "material.conductivity_outside is required"),
    ({"material": {"conductivity_in": 0}}, "the phases have conductivity_inside and"),
    (
        {"material": {"conductivity_inside": 0, "conductivity_outside": 1e-320}},
        "material.conductivity_outside must be at least 1e-60",
    ),
    ({"interface": {"file": "a.png", "center": [0, 0]}}, 'did you mean "translate"'),
    ({"anisotropy": {"matrices": [EYE], "r": 0.5}}, "anisotropy.r must be at least 1"),
    ({"anisotropy": {"matrices": EYE}}, "is a list of matrices"),
    ({"anisotropy": {"matrices": [EYE, [[1, 1], [0, 1]]]}}, "matrices.1 = [[1.0, 1.0], [0.0, 1."),
    ({"anisotropy": {"matrices": [[[1, 2], [2, 1]]]}}, "is not positive definite"),
    ({"anisotropy": {"matrices": [[[1, 0], [0]]]}}, "has the wrong size"),
    ({"anisotropy": {"matrices": [np.eye(3)]}}, "anisotropy.matrices.0 is for 3d"),
    ({"anisotropy": {"preset": "polygon", "sides": 5}}, "anisotropy.sides must be even"),
    ({"anisotropy": {"preset": "octahedral"}}, "anisotropy.preset is for 3d"),
]


@pytest.mark.parametrize(("tables", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_named(tables, message):
    with pytest.raises(InputError, match=re.escape(message)):
        case(**tables)


def test_whole_floats_and_numpy_values_are_taken():
    made = case({**CIRCLE, "center": np.zeros(2), "vertices": np.int32(9)}, domain={"fine": 128.0})
    assert repr((made.domain.fine, made.interface[0].vertices)) == "(128, 9)"


def test_round_trips():
    made = case(
        [CIRCLE, {"file": "absent.csv", "scale": 2}],
        boundary={"value": 1, "on": "xmin"},
        anisotropy={"matrices": [EYE]},
        solver={"petsc": {"ksp_monitor": True}},
    )
    assert Case.from_dict(json.loads(json.dumps(made.to_dict()))) == made
    assert pickle.loads(pickle.dumps(made)) == made
    assert Case(**dict(made)) == made
    with pytest.raises(ValueError, match="frozen"):
        made.time.end = 3


def test_a_stored_case_with_one_conductivity_keeps_the_shared_one_for_the_other():
    material = {**case().to_dict()["material"], "conductivity_outside": 0.007}
    assert case(material=material).material.conductivities == (1, 0.007)


def test_overrides():
    tables = {"interface": [dict(CIRCLE)], "time": {"end": 1}}
    made = Case.from_dict(
        tables,
        [
            "time.end = .5",
            "interface.0.vertices=64",
            "interface.center=[1, 2]",
            "scheme.coupling=lumped",
            "scheme.conserve_volume=false",
            "solver.petsc.ksp_type=fgmres",
            "boundary.value=-1e-2",
            "boundary.on=[xmin, ymax]",
        ],
    )
    assert (made.time.end, made.interface[0].vertices) == (0.5, 64)
    assert made.interface[0].center == (1, 2)
    assert (made.scheme.coupling, made.scheme.conserve_volume) == ("lumped", False)
    assert made.solver.petsc == {"ksp_type": "fgmres"}
    assert (made.boundary.value, made.boundary.on) == (-0.01, ("xmin", "ymax"))
    assert tables == {"interface": [CIRCLE], "time": {"end": 1}}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("time.end", "expected table.key=value"),
        ("end=1", "expected table.key=value"),
        ("interface.3.radius=1", "entries 0 to 0"),
        ("time.end.x=1", "time.end is not a table"),
        ("domain.box=[[0,", "not valid TOML"),
        ("time.end=1+1", "must be a number"),
    ],
)
def test_a_bad_override_is_named(override, message):
    with pytest.raises(InputError, match=message):
        Case.from_dict(case().to_dict(), [override])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "case.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert Case.from_file(tmp_path / "case.toml").interface[0].radius == 1.5


@pytest.mark.parametrize("name", [r'"data\new.csv"', r'"data\\new.csv"', r"'data\new.csv'"])
def test_paths_with_backslashes_are_relative_to_the_case(tmp_path, name):
    (tmp_path / "case.toml").write_text(f"{TEXT}[[interface]]\nfile = {name}\n")
    made = Case.from_file(tmp_path / "case.toml")
    assert made.interface[1].file == str(tmp_path / "data" / "new.csv")


@pytest.mark.parametrize(
    ("name", "meant"),
    [(r'"5\" disc.csv"', '5" disc.csv'), (r'"a\\\"b\".csv"', 'a/"b".csv'), (r'"a\" # "b"', "a")],
)
def test_a_quote_in_a_file_name(tmp_path, name, meant):
    (tmp_path / "case.toml").write_text(f"{TEXT}[[interface]]\nfile = {name}\n")
    assert Case.from_file(tmp_path / "case.toml").interface[1].file == str(tmp_path / meant)


def test_a_syntax_error_names_its_place(tmp_path):
    (tmp_path / "case.toml").write_text(TEXT.replace("1.5", "1,5"))
    with pytest.raises(InputError, match="case.toml is not valid TOML.*line 4, column 11"):
        Case.from_file(tmp_path / "case.toml")
    with pytest.raises(InputError, match="absent.toml"):
        Case.from_file(tmp_path / "absent.toml")


def test_a_shape_in_place_of_a_case_is_told_apart(tmp_path):
    (tmp_path / "grain.csv").write_text("0,0\n1,0\n0,1\n")
    with pytest.raises(InputError, match="not a case file") as refusal:
        Case.from_file(tmp_path / "grain.csv")
    (tmp_path / "case.toml").write_text(str(refusal.value).partition("\n")[2])
    assert Case.from_file(tmp_path / "case.toml").interface[0].file == str(tmp_path / "grain.csv")


KEYS = [
    *("domain.box", "domain.fine", "domain.mesh", "interface.shape", "interface.center"),
    *("anisotropy.matrices", "anisotropy.preset", "boundary.on", "solver.petsc", "scheme.order"),
]
VALUES = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_is_taken_or_refused_by_name(key, value):
    table, name = key.split(".")
    tables = {"interface": dict(CIRCLE), "boundary": {"value": 0}}
    tables.setdefault(table, {})[name] = value
    try:
        made = case(**tables)
    except InputError as error:
        assert table in str(error)
    else:
        assert Case.from_dict(made.to_dict()) == made


def test_a_built_in_shape_needs_no_heavy_import():
    script = (
        "import sys; from sekerka._setup.resolve import Case, resolve\n"
        "resolve(Case(interface={'shape': 'capsule', 'size': [3, 1, 1]}, time={'end': 1}))\n"
        "heavy = 'mpi4py', 'dolfinx', 'pyvista', 'meshio', 'scipy.spatial'\n"
        "print([name for name in heavy if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
