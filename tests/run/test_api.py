import dataclasses
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sekerka
from helpers import launch
from helpers.run_folders import column, final_points, tiny_case


def test_states_are_the_rows_of_the_history_and_write_nothing(reference, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    states = list(sekerka.states(tiny_case()))
    assert [state.energy for state in states] == list(column(reference, "energy"))
    assert np.array_equal(states[-1].points, final_points(reference)[:, :2])
    assert not list(tmp_path.iterdir())


def test_run_returns_a_frozen_result(case_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = sekerka.run("tiny.toml")
    assert (result.status, result.folder) == ("finished", tmp_path / "results" / "tiny")
    assert result.state.time == 0.12
    assert result.state.potential.x.array.max() < 0  # u = κ, which is negative on a convex curve
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.status = "stopped"


def test_bad_arguments_are_refused_at_the_call(tmp_path):
    with pytest.raises(sekerka.InputError, match="from_dict"):
        sekerka.run(tiny_case().to_dict(), tmp_path)
    with pytest.raises(sekerka.InputError, match="max_wall"):
        sekerka.run(tiny_case(), tmp_path, max_wall=float("nan"))
    with pytest.raises(sekerka.InputError, match="outside"):
        sekerka.states(tiny_case("interface.0.center=[3,0]"))
    assert not list(tmp_path.iterdir())


def test_a_run_works_in_a_thread_where_no_handler_can_be_set(reference, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(sekerka.run, tiny_case(), tmp_path).result().status == "finished"


WHAT_IS_LOADED = """
import json, logging, os, signal, sys

def handlers():
    return [signal.getsignal(n) for n in (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)]

def loaded(*names):
    return [name for name in names if name in sys.modules]

before = handlers()
import sekerka
at_import = loaded("numpy", "mpi4py", "pydantic")
assert handlers() == before
sekerka.run("tiny.toml")
assert handlers() == before
assert not logging.getLogger().handlers and not logging.getLogger("sekerka").handlers
from petsc4py import PETSc
assert not PETSc.Options().hasName("ksp_view")
print(json.dumps([at_import, loaded("vtkmodules", "pyvista", "matplotlib", "meshio", "rich")]))
"""


def test_importing_and_running_leave_the_process_as_it_was(case_file, reference, tmp_path):
    done = launch.python("-c", WHAT_IS_LOADED, "-ksp_view", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [[], []]


SWEEP = """
from mpi4py import MPI
import sekerka

rank = MPI.COMM_WORLD.rank
case = sekerka.Case.from_file("tiny.toml", [f"time.end={0.02 * (rank + 1)}"])
sekerka.run(case, f"out{rank}", comm=MPI.COMM_SELF)
for state in sekerka.states("tiny.toml"):
    if state.step == 1:
        break
"""


def test_ranks_can_run_cases_of_their_own_with_a_cold_form_cache(case_file, reference, tmp_path):
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    done = launch.python("-c", SWEEP, ranks=2, cwd=tmp_path, env=cache)
    assert done.returncode == 0, done.stderr
    assert [column(tmp_path / f"out{rank}", "step")[-1] for rank in (0, 1)] == [2, 4]
    assert [path.suffix for path in (tmp_path / "cache/sekerka/forms").iterdir()] == [".so"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [np.float16, np.float32, np.int8, np.uint64, np.array])
def test_numpys_scalars_are_numbers(kind):
    def made(of):
        entry = {"shape": "circle", "radius": of(2), "center": [of(1), of(0)], "vertices": of(40)}
        return sekerka.Case(interface={**entry, "remesh": of(1) > 0}, time={"end": of(3)})

    assert made(kind).to_dict() == made(int).to_dict()


def test_messages_name_arguments_and_the_commands_name_flags(reference, command, case_file):
    with pytest.raises(sekerka.InputError, match="sekerka.resume.*overwrite=True.*out=") as refusal:
        sekerka.run(tiny_case(), reference)
    assert "--" not in str(refusal.value).replace(str(reference), "")
    with pytest.raises(sekerka.InputError, match="^the override 'end': expected table.key"):
        sekerka.resume(reference, "end")
    assert "with --overwrite" in command("run", case_file, "--out", reference)[2]
    assert "--set end: expected" in command("check", case_file, "--set", "end")[2]


def test_results_states_and_cases_print_in_a_few_lines(reference):
    result = sekerka.resume(reference)
    assert f"State(step={result.state.step}, time=0.12, energy=" in repr(result)
    corners = np.random.default_rng(0).random((500, 2))
    entries = [np.random.default_rng(0).random((99, 99)), {"shape": "polygon", "corners": corners}]
    case = sekerka.Case(interface=entries * 20, time={"end": 1})
    assert "File(file='data:array.npy')" in str(case) and str(case).endswith("Time(end=1.0))")
    assert all(len(repr(one)) < 700 for one in (result, result.state, case, case.interface[0]))
