import numpy as np
import pytest

from helpers.solver_cases import random_matrices, small_front
from sekerka_forms import normals, surface
from sekerka_forms.anisotropy import Anisotropy


def factors_of(front, gamma):
    parts = gamma.parts(front.area_normals)
    return surface.shape_factors(front.points, front.cells, gamma.duals, parts)


def energy(points, cells, matrices, r):
    n = normals.area_normals(points, cells)
    return np.linalg.norm(np.sqrt(np.einsum("ji,lik,jk->jl", n, matrices, n)), r, axis=1).sum()


@pytest.mark.parametrize("r", [1, 2.5, 9, 30])
@pytest.mark.parametrize("dim", [2, 3])
def test_the_term_is_the_first_variation_of_the_energy(dim, r):
    random = np.random.default_rng(dim)
    front, matrices = small_front(dim), random_matrices(random, dim, 3)
    gamma, direction = Anisotropy(matrices, r), random.normal(size=front.points.shape)
    tensions = surface.tensions(
        front.points, front.cells, gamma.duals[None], factors_of(front, gamma)
    )
    weights = gamma.weights(front.area_normals)
    term = np.einsum("jl,jlap,jap->", weights, tensions, direction[front.cells])
    up, down = (
        energy(front.points + e * direction, front.cells, matrices, r) for e in (1e-6, -1e-6)
    )
    assert term == pytest.approx((up - down) / 2e-6, rel=1e-6)


@pytest.mark.parametrize("dim", [2, 3])
def test_element_matrices_follow_their_definition(dim):
    front, matrices = small_front(dim), random_matrices(np.random.default_rng(1), dim, 1)
    gamma = Anisotropy(matrices)
    places = np.arange(len(front.cells) * dim**2).reshape(-1, dim, dim)
    blocks, weights = np.zeros((places.size, dim, dim)), np.ones((len(places), 1))
    surface.add_stiffness(blocks, places, gamma.duals[None], factors_of(front, gamma), weights)
    ours = blocks[places].swapaxes(2, 3)
    dual = np.linalg.det(matrices[0]) ** (1 / (dim - 1)) * np.linalg.inv(matrices[0])
    difference = np.column_stack([-np.ones(dim - 1), np.eye(dim - 1)])
    for cell, normal, matrix in zip(front.cells, front.area_normals, ours, strict=True):
        edges = (difference @ front.points[cell]).T
        shape = difference.T @ np.linalg.inv(edges.T @ dual @ edges) @ difference
        expected = np.sqrt(normal @ matrices[0] @ normal) * np.kron(shape, dual)
        assert matrix.reshape(dim**2, dim**2) == pytest.approx(expected, abs=1e-10)


def test_the_identity_gives_the_cotangent_laplacian():
    front = small_front(3)
    factors = factors_of(front, Anisotropy(np.eye(3)[None]))
    a, b, c = front.points[front.cells].swapaxes(0, 1)
    cotangents = ((a - c) * (b - c)).sum(axis=1) / np.linalg.norm(np.cross(a - c, b - c), axis=1)
    assert factors[:, 0, 0, 1] == pytest.approx(-cotangents / 2)


@pytest.mark.parametrize("size", [1e-8, 1e8])
def test_a_huge_exponent_gives_the_largest_part_without_overflow(size):
    gamma = Anisotropy(np.array([np.diag([1, 0.01]), np.diag([0.01, 1])]), 1e6)
    normal = size * np.array([[0.8, 0.6]])
    with np.errstate(over="raise", invalid="raise"):
        assert gamma(normal) == pytest.approx(size * np.hypot(0.8, 0.06))
        assert gamma.weights(normal)[0] == pytest.approx([1, 0])
        assert np.isfinite(gamma.weight_gradients(normal)).all()


@pytest.mark.parametrize("dim", [2, 3])
def test_swept_normals_give_the_change_in_volume_for_any_motion(dim):
    front = small_front(dim)
    shifts = np.random.default_rng(2).normal(size=front.points.shape)
    swept = normals.swept_normals(front.points, shifts, front.cells)
    after = (front.points + shifts)[front.cells]
    volume = np.linalg.det(after).sum() / (-2 if dim == 2 else 6)
    assert (swept * shifts[front.cells].mean(axis=1)).sum() == pytest.approx(volume - front.volume)
