"""The threads and caches that a run sets up for itself."""

import os
import stat
import tempfile
from pathlib import Path

import pytest

import sekerka
from sekerka import _environment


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
