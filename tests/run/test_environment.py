"""The threads and caches that a run sets up for itself."""

import os
import re
import sys

import pytest

import sekerka
from sekerka import _environment
from sekerka._cli import doctor


def compile_form():
    import dolfinx
    from mpi4py import MPI

    from sekerka_forms.bulk import diffusion

    with _environment.form_cache() as options:
        return dolfinx.fem.compile_form(MPI.COMM_SELF, diffusion(2), jit_options=options)


def test_a_compilation_that_dies_leaves_nothing_behind(reference, tmp_path, monkeypatch):
    compile_form()
    monkeypatch.setenv("CC", "false")
    assert compile_form().ufcx_form.rank == 2  # from the cache

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(sekerka.SimulationError, match="C compiler"):
        compile_form()
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert compile_form().ufcx_form.rank == 2
    with pytest.raises(doctor._Caution, match="Set XDG_CACHE_HOME"):
        doctor._caches()


def test_one_thread_unless_the_user_chose(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    _environment.prepare()
    assert os.environ == {"OMP_NUM_THREADS": "1"}
    os.environ["OMP_NUM_THREADS"] = "4"
    _environment.prepare()
    assert os.environ == {"OMP_NUM_THREADS": "4"}


def test_where_no_code_can_be_loaded_the_compiler_is_not_blamed(command, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr(_environment, "_is_noexec", lambda folder: True)
    monkeypatch.setattr(doctor, "_mpiexec", str)
    with pytest.raises(sekerka.SimulationError, match="mounted noexec"), _environment.form_cache():
        raise ImportError("failed to map segment from shared object")
    status, out, _ = command("doctor")
    assert status == 2 and re.search("caches +FAILED .*mounted noexec", out)


def test_condas_compiler_is_found_without_activation(tmp_path, monkeypatch):
    (tmp_path / "conda-meta").mkdir()
    monkeypatch.setattr(sys, "base_prefix", str(tmp_path))
    monkeypatch.setenv("PATH", "/own")
    with _environment.compiler_on_path():
        assert os.get_exec_path() == [f"{tmp_path}/bin", "/own"]
    assert os.get_exec_path() == ["/own"]


def test_an_old_mpi4py_is_named(command, case_file, monkeypatch):
    monkeypatch.setattr("mpi4py.__version__", "3.1.6")
    status, _, err = command("run", case_file)
    assert status == 2 and "mpi4py 3.1.6 is installed" in err and "mpi4py 4 or newer" in err


def test_a_dolfinx_without_petsc4py_is_named(command, case_file, tmp_path, monkeypatch):
    (tmp_path / "dolfinx.py").write_text("has_petsc4py = False\nassert has_petsc4py")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "dolfinx")
    status, _, err = command("run", case_file)
    assert status == 2 and "built without petsc4py" in err


def test_cuts_need_no_processor_affinity_which_macos_lacks(monkeypatch):
    from sekerka._geometry.manifold import serial_manifold

    for name in ("sched_getaffinity", "sched_setaffinity"):
        monkeypatch.delattr(os, name, raising=False)
    assert serial_manifold.__wrapped__().__name__ == "manifold3d"
