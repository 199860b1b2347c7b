import numpy as np
import pytest

from helpers.cases import SQUARE, case
from helpers.measures import cell_volumes
from sekerka._files.equal_rows import multiplicities
from sekerka._geometry.distance import distances
from sekerka._geometry.halve import halved
from sekerka._setup.resolve import resolve
from sekerka._shapes.ball import ball_domain


@pytest.mark.parametrize("dim", [2, 3])
def test_a_halved_mesh_is_conforming_and_its_children_share_their_parent_evenly(dim):
    ball = ball_domain([0] * dim, 1, 4, held=False)
    points, (cells, wall) = halved(ball.points, ball.cells, ball.wall)
    shares = cell_volumes(points, cells) / np.repeat(cell_volumes(ball.points, ball.cells), 2**dim)
    np.testing.assert_allclose(shares, 2.0**-dim)
    facets = np.vstack([np.delete(cells, k, axis=1) for k in range(dim + 1)])
    assert (multiplicities(np.vstack([facets, wall])) == 2).all()


def test_halvings_keep_a_files_shape_and_the_particles_places(tmp_path):
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)  # so dense that it is resampled
    np.savetxt(tmp_path / "a.csv", np.c_[1.5 * np.cos(angles), np.sin(angles)], delimiter=",")
    entries = [
        {"file": tmp_path / "a.csv"},
        {"shape": "random_particles", "count": 3, "fraction": 0.02},
    ]
    old, new = (
        resolve(case(entries, domain=SQUARE | {"fine": 32 * 2**k}), k).front for k in (0, 2)
    )
    assert np.array_equal(np.bincount(new.labels), 4 * np.bincount(old.labels))
    np.testing.assert_allclose(new.volumes, old.volumes)
    np.testing.assert_allclose(new.centroids, old.centroids, atol=1e-12)
    assert distances(old, new.points[new.labels == 0])[0].max() < 1e-14
