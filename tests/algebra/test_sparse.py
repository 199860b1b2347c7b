import numpy as np
import pytest
from mpi4py import MPI

from sekerka._sparse import Entries, distribute


@pytest.mark.parametrize("shape", [(40, 30), (3, 2000), (5, 1)])
def test_entries_in_one_place_add_up(shape):
    random = np.random.default_rng(0)
    rows, columns = (random.integers(0, size, 1500) for size in (shape[0] - 1, shape[1]))
    entries, dense = Entries(rows, columns, random.normal(size=1500)), np.zeros(shape)
    np.add.at(dense, (rows, columns), entries.values)

    merged = entries.merged(shape)
    assert len(merged.values) == np.count_nonzero(dense)
    assert merged.values == pytest.approx(dense[merged.rows, merged.columns])
    assert distribute(MPI.COMM_SELF, entries, shape)[:, :] == pytest.approx(dense)
