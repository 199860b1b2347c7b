"""The smooth anisotropy: its formula, its first variation, and the bound behind its stability."""

import numpy as np
import pytest

from helpers.solver_cases import small_front
from sekerka._case.anisotropy import AnisotropyTable
from sekerka._setup.anisotropy import gamma_of, matrices_and_exponent
from sekerka_forms import normals, surface

KINDS = [
    (2, 0.05, 4),
    (2, -0.066, 4),
    (2, 0.33, 2),
    (2, 0.028, 6),
    (3, 0.066, None),
    (3, -0.066, None),
]
kinds = pytest.mark.parametrize(("dim", "strength", "folds"), KINDS)


def harmonic(dim, strength, folds=None, rotation=None):
    axis = (1, 2, 3) if dim == 3 and rotation else None
    table = AnisotropyTable(
        preset="harmonic", strength=strength, folds=folds, rotation=rotation, axis=axis
    )
    return gamma_of(table, *matrices_and_exponent(table, dim))


def test_it_has_the_values_of_its_formulas():
    angles = np.linspace(0, 7, 30)
    plane = harmonic(2, 0.02, 6, rotation=10)(3 * np.column_stack([np.cos(angles), np.sin(angles)]))
    assert plane == pytest.approx(3 * (1 + 0.02 * np.cos(6 * (angles - np.radians(10)))))
    space = harmonic(3, 0.05)(np.array([[0.0, -1, 0], [0.5**0.5, 0.5**0.5, 0], [3**-0.5] * 3]))
    assert space == pytest.approx([1.05, 0.95, 1 - 0.25 / 3])


@kinds
def test_its_term_is_the_first_variation_of_the_energy(dim, strength, folds):
    front, gamma = small_front(dim), harmonic(dim, strength, folds, rotation=25)
    direction = np.random.default_rng(dim).normal(size=front.points.shape)
    parts, duals = gamma.parts(front.area_normals), gamma.duals_on(front.area_normals)
    factors = surface.shape_factors(front.points, front.cells, gamma.duals, parts)
    tensions = surface.tensions(front.points, front.cells, duals, factors)
    up, down = (
        gamma(normals.area_normals(front.points + e * direction, front.cells)).sum()
        for e in (1e-6, -1e-6)
    )
    assert np.vdot(tensions, direction[front.cells]) == pytest.approx((up - down) / 2e-6, rel=1e-6)


@kinds
def test_its_matrix_bounds_gamma_in_every_direction(dim, strength, folds):
    gamma, random = harmonic(dim, strength, folds, rotation=25), np.random.default_rng(1)
    old = random.normal(size=(20_000, dim))
    new = old + random.normal(size=old.shape) * 10 ** random.uniform(-2, 1, (len(old), 1))
    z = gamma.duals_on(old)[:, 0]
    bound = np.einsum("jp,jpq,jq->j", new, np.linalg.inv(z), new) * np.linalg.det(z)
    bound *= (gamma(old) / np.linalg.norm(old, axis=1)) ** (3 - dim)
    assert np.linalg.eigvalsh(z).min() > 0 and (gamma(new) ** 2 <= bound * (1 + 1e-12)).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("strength", "is_convex"), [(0.0665, True), (0.069, False)])
def test_in_3d_it_is_convex_up_to_the_strength_that_a_case_allows(sign, strength, is_convex):
    gamma, random = harmonic(3, 0.05), np.random.default_rng(2)
    gamma = type(gamma)(gamma.matrices, 1.0, sign * strength, 4, gamma.axes)
    p, q = random.normal(size=(2, 300_000, 3)) * np.array([1, 0.01])[:, None, None]
    assert ((gamma(p + q) + gamma(p - q) - 2 * gamma(p)).min() > -1e-14) == is_convex
