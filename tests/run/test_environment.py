"""The threads and caches that a run sets up for itself."""

import os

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
