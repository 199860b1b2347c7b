"""A factorisation that runs out of memory."""

import pytest

import sekerka
from helpers.solver_cases import last_state, small_case
from sekerka._solver.options import Options

LARGE = "domain.fine=16", "solver.preset=direct", "time.end=0.01", "scheme.topology=true"


def test_too_little_memory_is_named_at_once():
    with pytest.raises(sekerka.SimulationError, match="MUMPS.*out of memory.*icntl_23") as caught:
        last_state(small_case(3, *LARGE, "solver.petsc.mat_mumps_icntl_23=1"))
    assert "converge" not in str(caught.value)


def test_too_little_workspace_is_mended(monkeypatch):
    usual, for_factors, made = last_state(small_case(3, *LARGE)), Options.for_factors, []

    def stingy(self, *arguments):
        made.append(self)
        return for_factors(self, *arguments) | {"mat_mumps_icntl_14": -90}

    monkeypatch.setattr(Options, "for_factors", stingy)
    mended = last_state(small_case(3, *LARGE))
    assert made[0].workspace > 60
    assert abs(mended.points - usual.points).max() < 1e-8
