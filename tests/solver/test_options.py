import re

import pytest

import sekerka
from helpers import launch
from helpers.solver_cases import last_state, small_case


def with_petsc(*options, preset="auto"):
    settings = (f"solver.petsc.{option}" for option in options)
    return last_state(small_case(2, f"solver.preset={preset}", *settings))


@pytest.mark.parametrize(
    "name", ["ksp_monitor", "ksp_view", "ksp_converged_reason", "fieldsplit_bulk_ksp_monitor"]
)
def test_false_turns_printing_off(name, capfd, caplog):
    preset = "schur" if name.startswith("fieldsplit") else "auto"
    with_petsc(f"{name}=true", preset=preset)
    assert capfd.readouterr().out
    with_petsc(f"{name}=false", "log_view=false", preset=preset)
    assert not capfd.readouterr().out and "solver.petsc" not in caplog.text


def test_false_still_reaches_a_truth_value():
    from petsc4py import PETSc

    from sekerka._solver.options import OUTER, Options

    options, ksp = Options({"ksp_initial_guess_nonzero": False}), PETSc.KSP().create()
    options.configure(ksp, OUTER, {"ksp_initial_guess_nonzero": True})
    assert not ksp.getInitialGuessNonzero()


def test_an_option_of_the_whole_process_is_sent_to_the_environment(caplog):
    with_petsc("info=true", 'log_view=":log.xml:ascii_xml"')
    assert 'PETSC_OPTIONS="-info"' in caplog.text
    assert 'PETSC_OPTIONS="-log_view :log.xml:ascii_xml"' in caplog.text


def test_a_wrong_place_to_print_to_is_bad_input():
    with pytest.raises(sekerka.InputError, match="solver.petsc.*nowhere"):
        with_petsc("ksp_monitor=nowhere")


LOGGED_RUNS = """
import sekerka
for place in "true", '":log.txt"', '":no/such/folder"':
    options = ["time.end=0.01", f"solver.petsc.log_view={place}"]
    sekerka.run(sekerka.Case.from_file("tiny.toml", options), overwrite=True)
"""


def test_log_view_prints_or_writes_the_profile_of_all_ranks(case_file, tmp_path):
    done = launch.python("-c", LOGGED_RUNS, ranks=2, cwd=tmp_path, timeout=200)
    assert done.returncode == 0, done.stderr
    solves = re.compile(r"^KSPSolve +[1-9]", re.MULTILINE)
    assert len(solves.findall(done.stdout)) == 2
    written = (tmp_path / "log.txt").read_text()
    assert solves.search(written) and "with 2 process" in written
    assert done.stderr.count("cannot write no/such/folder") == 1 and "not used" not in done.stderr


def test_a_wrong_petsc_value_is_bad_input():
    with pytest.raises(sekerka.InputError, match="solver.petsc.*nonesuch"):
        with_petsc("ksp_type=nonesuch")


def test_a_petsc_option_without_effect_is_reported(caplog):
    with_petsc("ksp_rtoll=1e-3", "ksp_gmres_restart=50")
    assert "ksp_rtoll" in caplog.text
    assert "restart" not in caplog.text
