import dataclasses
import json
import os
import stat
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import sekerka
from helpers import launch
from helpers.run_folders import column, final_points, tiny_case
from sekerka import _environment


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


def test_a_compilation_that_dies_leaves_nothing_behind(reference, tmp_path, monkeypatch):
    import dolfinx
    from mpi4py import MPI

    from sekerka_forms.bulk import diffusion

    def compile_form():
        with _environment.form_cache() as options:
            return dolfinx.fem.compile_form(MPI.COMM_SELF, diffusion(2), jit_options=options)

    compile_form()
    monkeypatch.setenv("CC", "false")
    assert compile_form().ufcx_form.rank == 2  # from the cache

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(sekerka.SimulationError, match="C compiler"):
        compile_form()
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.fixture
def environment(tmp_path, monkeypatch):
    """An environment of its own, whose home cannot be written to, even by root."""
    (tmp_path / "file").touch()
    (tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setattr(os, "environ", {"HOME": str(tmp_path / "file" / "home")})
    return os.environ


def test_one_thread_unless_the_user_chose(environment):
    _environment.prepare()
    assert environment["OMP_NUM_THREADS"] == "1"
    environment["OMP_NUM_THREADS"] = "4"
    _environment.prepare()
    assert environment["OMP_NUM_THREADS"] == "4" and "OPENBLAS_NUM_THREADS" not in environment


def test_caches_move_to_a_private_folder_and_take_warm_ones_along(
    environment, tmp_path, monkeypatch
):
    image = tmp_path / "image"
    (image / "loops").mkdir(parents=True)
    (image / "loops" / "clip.nbi").write_text("warm")
    monkeypatch.setattr(os, "access", lambda path, mode: path != image)
    environment["NUMBA_CACHE_DIR"] = str(image)
    _environment.prepare()
    spare = Path(environment["XDG_CACHE_HOME"])
    assert spare.parent == tmp_path / "tmp" and stat.S_IMODE(spare.stat().st_mode) == 0o700
    assert Path(environment["MPLCONFIGDIR"]).is_relative_to(spare)
    assert Path(environment["NUMBA_CACHE_DIR"]).is_relative_to(spare)
    assert Path(environment["NUMBA_CACHE_DIR"], "loops", "clip.nbi").read_text() == "warm"

    spare.chmod(0o777)
    del environment["XDG_CACHE_HOME"]
    _environment.prepare()
    assert Path(environment["XDG_CACHE_HOME"]) != spare
