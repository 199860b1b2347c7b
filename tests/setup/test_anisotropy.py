import numpy as np
import pytest

from helpers.cases import CIRCLE, SPHERE, problem


def gamma(directions, **table):
    directions = np.atleast_2d(directions)
    made = problem(CIRCLE if directions.shape[1] == 2 else SPHERE, anisotropy=table or None)
    squares = np.einsum("ni,lij,nj->nl", directions, made.matrices, directions)
    return np.sum(squares ** (made.exponent / 2), axis=1) ** (1 / made.exponent)


def at_angles(degrees, dim=2):
    angles = np.radians(degrees)
    return np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[:, :dim]


PLANE, SPACE = (np.random.default_rng(0).normal(size=(20, dim)) for dim in (2, 3))


def test_isotropy():
    assert gamma(SPACE) == pytest.approx(np.linalg.norm(SPACE, axis=1))


def test_the_papers_octagon():
    turn = np.array([[1, 1], [-1, 1]]) / np.sqrt(2)
    turned = [PLANE @ np.linalg.matrix_power(turn, k).T for k in range(1, 5)]
    expected = sum(np.hypot(p[:, 0], 1e-4 * p[:, 1]) for p in turned) / 4
    assert gamma(PLANE, preset="polygon") == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("table", "r"),
    [
        ({"preset": "cubic"}, 1),
        ({"preset": "octahedral"}, 9),
        ({"preset": "octahedral", "r": 30}, 30),
    ],
)
def test_the_papers_cube_and_octahedron(table, r):
    terms = 0.01 * np.sum(SPACE**2, axis=1, keepdims=True) + 0.99 * SPACE**2
    assert gamma(SPACE, **table) == pytest.approx(np.sum(terms ** (r / 2), axis=1) ** (1 / r))


def test_a_hexagon_and_its_prism_have_facets_of_equal_energy():
    facets = 30 + 60 * np.arange(6)
    values = gamma(at_angles(facets), preset="polygon", sides=6)
    assert values == pytest.approx(1 / np.sqrt(3), rel=1e-3)
    normals = np.vstack([at_angles(facets, 3), [0, 0, 1]])
    assert gamma(normals, preset="hexagonal_prism", delta=1e-5) == pytest.approx(1, rel=1e-4)


def test_rotations_turn_the_wulff_shape_anticlockwise():
    assert gamma(at_angles([30, 120]), preset="ellipsoidal", rotation=30) == pytest.approx([1, 0.5])
    turned = gamma(np.eye(3), matrices=[np.diag([1, 4, 9])], rotation=120, axis=[2, 2, 2])
    assert turned == pytest.approx([3, 1, 2])
