from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from helpers.measures import cell_volumes
from sekerka._shapes.ball import ball_domain


@pytest.mark.parametrize(("dim", "coarse"), [(2, 1), (2, 7), (2, 16), (2, 60), (3, 4), (3, 17)])
def test_the_mesh_of_a_disc_or_ball(dim, coarse):
    domain = ball_domain([5] * dim, 2, coarse, held=False)
    edges = domain.points[domain.cells[:, 1:]] - domain.points[domain.cells[:, :1]]
    volumes = cell_volumes(domain.points, domain.cells)
    exact = 4 * np.pi if dim == 2 else 32 * np.pi / 3
    assert 1 - (5e-4 if dim == 2 else 1e-2) < volumes.sum() / exact < 1
    facets = Counter(f for cell in domain.cells.tolist() for f in combinations(sorted(cell), dim))
    assert max(facets.values()) == 2
    assert {f for f, n in facets.items() if n == 1} == {tuple(sorted(f)) for f in domain.wall}
    assert np.linalg.norm(domain.points[domain.wall] - 5, axis=2) == pytest.approx(2)
    assert np.linalg.cond(edges).max() < 8
    assert np.linalg.norm(edges, axis=2).max() < 2.1 * 4 / coarse
