"""Messages past 2 GB, and matrices past 32-bit indices."""

import numpy as np
import pytest
from mpi4py import MPI

import sekerka
from helpers import launch
from helpers.run_folders import tiny_case
from sekerka import _sparse
from sekerka._bulk import space
from sekerka._interface import local

PAST_2_GB = """
import numpy as np
from mpi4py import MPI
from sekerka import _parallel
from sekerka._output.summary import peak_memory

def make():
    array = np.zeros(2**31 + 8, np.uint8)  # untouched, it takes no memory
    array[-1] = 7
    return array

world = MPI.COMM_WORLD
array = _parallel.led_by_root(world, make)
assert len(array) == 2**31 + 8 and array[-1] == 7 and array.flags.writeable
assert world.rank > 0 or peak_memory() < 2**30, "it was copied into one message"

_parallel.MOST_INDEX = 3
whole = _parallel.concatenate(world, np.full((world.rank + 1, 2), world.rank))
assert whole.tolist() == [[0, 0], [1, 1], [1, 1]]
"""


def test_the_set_up_may_give_more_than_2_gb():
    done = launch.python("-c", PAST_2_GB, ranks=2)
    assert done.returncode == 0, done.stderr


def test_indices_end_at_31_bits():
    _sparse.check_indices(MPI.COMM_SELF, 2**31 - 1, 2**31 - 1)
    with pytest.raises(sekerka.SimulationError, match="2,147,483,648 entries.*more ranks"):
        _sparse.check_indices(MPI.COMM_SELF, 2**31, 1)
    nothing = _sparse.Entries(*np.empty((2, 0), np.int64), np.empty(0))
    with pytest.raises(sekerka.SimulationError, match="2,147,483,648 rows"):
        _sparse.distribute(MPI.COMM_SELF, nothing, (1, 2**31))


@pytest.mark.parametrize("module", [space, local, _sparse])
def test_each_matrix_of_a_run_is_guarded(module, monkeypatch):
    check = _sparse.check_indices
    monkeypatch.setattr(
        module, "check_indices", lambda comm, entries, rows: check(comm, int(entries) << 31, rows)
    )
    with pytest.raises(sekerka.SimulationError, match="32-bit indices"):
        list(sekerka.states(tiny_case()))
