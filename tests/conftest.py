from pathlib import Path

import pytest

import sekerka
from sekerka._run.stack import load_stack

# As the command does, load MPI before any test module imports DOLFINx or PETSc.
load_stack(None)


@pytest.fixture
def demo():
    """Gives a demo's case, with `--set` strings applied."""
    folder = Path(__file__).parent.parent / "demos"
    return lambda name, *overrides: sekerka.Case.from_file(folder / f"{name}.toml", overrides)
