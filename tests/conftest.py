import os
from pathlib import Path

import pytest

import sekerka
from helpers.run_folders import tiny_case, write_case
from sekerka._cli.main import main
from sekerka._files import child
from sekerka._files.faults import FormatError
from sekerka._run.stack import load_stack

# As the command does, load MPI before any test module imports DOLFINx or PETSc.
load_stack(None)
# Tests start more ranks than there are free cores, and one that spins keeps its partner waiting.
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT", "200")
os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")  # for Open MPI 5
os.environ.setdefault("OMPI_MCA_mpi_yield_when_idle", "1")
os.environ.setdefault("OMPI_MCA_btl", "self,sm")


@pytest.fixture
def demo():
    """Gives a demo's case, with `--set` strings applied."""
    folder = Path(__file__).parent.parent / "demos"
    return lambda name, *overrides: sekerka.Case.from_file(folder / f"{name}.toml", overrides)


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """The folder of the tiny case, run without a break. Tests must not change it."""
    return sekerka.run(tiny_case(), tmp_path_factory.mktemp("reference") / "out").folder


@pytest.fixture
def case_file(tmp_path):
    return write_case(tmp_path)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Do a command in this process, in `tmp_path`. Gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def do(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return do


@pytest.fixture
def after_step(monkeypatch):
    """Have `action()` called once, when the given step has been written."""
    from sekerka._run.progress import Progress

    def arrange(step, action):
        update, pending = Progress.update, [action]

        def update_and_act(self, state, **options):
            update(self, state, **options)
            if state.step == step and pending:
                pending.pop()()

        monkeypatch.setattr(Progress, "update", update_and_act)

    return arrange


@pytest.fixture
def in_process(monkeypatch):
    """Call the libraries directly, which saves starting a child for each of many sound files."""

    def call(function, *arguments, seconds):
        try:
            return function(*arguments)
        except Exception as error:
            raise FormatError(child.describe(error)) from error

    monkeypatch.setattr(child, "call_in_child", call)
