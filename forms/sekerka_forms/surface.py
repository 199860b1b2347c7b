"""The anisotropic stiffness term of the curvature equation, element by element:

    ⟨∇_s^G̃ X, ∇_s^G̃ η⟩_γ = Σ_ℓ ∫_Γ w_ℓ (∇_s^G̃_ℓ X, ∇_s^G̃_ℓ η)_G̃_ℓ γ_ℓ(ν).

For G = I it is ⟨∇_s X, ∇_s η⟩. Indices: j is the element, a and b are its vertices, and p and q are
coordinates. An element matrix is laid out as [j, a, p, b, q]. `blocks` and `places` are as in
`sweep.py`.
"""

import numpy as np

from sekerka_forms.kernel import Floats, Ints, in_place, kernel


@kernel
def shape_factors(points: Floats, cells: Ints, duals: Floats, parts: Floats) -> Floats:
    """[j, ℓ, a, b]: γ_ℓ(ν) |σ| Dᵀ (Eᵀ G̃_ℓ E)⁻¹ D, for the edge matrix E and D = [−1 | Id].

    `parts` is γ_ℓ(|σ| ν). As det(Eᵀ G̃_ℓ E) = ((d − 1) γ_ℓ(|σ| ν))², this is ±1 / γ_ℓ(|σ| ν) in
    2d, and e_a · G̃_ℓ e_b / (4 γ_ℓ(|σ| ν)) in 3d, where the edge e_a lies opposite vertex a.
    """
    d = cells.shape[1]
    factors = np.empty((len(cells), len(duals), d, d))
    edges = np.empty((3, 3))
    for j in range(len(cells)):
        if d == 3:
            for a in range(3):
                tail, head = cells[j, (a + 1) % 3], cells[j, (a + 2) % 3]
                for p in range(3):
                    edges[a, p] = points[head, p] - points[tail, p]
        for ell in range(len(duals)):
            for a in range(d):
                for b in range(a + 1):
                    product = 1.0 if a == b else -1.0
                    if d == 3:
                        product = 0.0
                        for p in range(3):
                            for q in range(3):
                                product += 0.25 * edges[a, p] * duals[ell, p, q] * edges[b, q]
                    factors[j, ell, a, b] = factors[j, ell, b, a] = product / parts[j, ell]
    return factors


@kernel
def tensions(points: Floats, cells: Ints, duals: Floats, factors: Floats) -> Floats:
    """[j, ℓ, a, p]: the term of matrix ℓ, without its weight, applied to X = `points`.

    Here and below, `duals` are as `Anisotropy.duals_on` gives them.
    """
    d, terms = cells.shape[1], duals.shape[1]
    result = np.zeros((len(cells), terms, d, d))
    for j in range(len(cells)):
        row = min(j, len(duals) - 1)
        for ell in range(terms):
            for b in range(1, d):  # rows of `factors` sum to 0, and differences keep the digits
                for p in range(d):
                    image = 0.0
                    for q in range(d):
                        image += duals[row, ell, p, q] * (
                            points[cells[j, b], q] - points[cells[j, 0], q]
                        )
                    for a in range(d):
                        result[j, ell, a, p] += factors[j, ell, a, b] * image
    return result


@kernel
def summed(cells: Ints, tensions: Floats, weights: Floats, count: int) -> Floats:
    """S X at the first `count` vertices, from the `tensions` and their weights [j, ℓ]."""
    d = cells.shape[1]
    sums = np.zeros((count, d))
    for j in range(len(cells)):
        for a in range(d):
            for ell in range(weights.shape[1] if cells[j, a] < count else 0):
                for p in range(d):
                    sums[cells[j, a], p] += weights[j, ell] * tensions[j, ell, a, p]
    return sums


@kernel
def add_stiffness(
    blocks: Floats, places: Ints, duals: Floats, factors: Floats, weights: Floats
) -> None:
    """Add S, for given weights w_ℓ."""
    (count, terms, d, _), size = factors.shape, duals.shape[-1] ** 2
    entries, images = blocks.ravel(), duals.ravel()
    for j in range(count):
        for ell in range(terms):
            first = (min(j, len(duals) - 1) * terms + ell) * size
            for a in range(d):
                for b in range(d if places[j, a, a] >= 0 else 0):
                    factor, block = weights[j, ell] * factors[j, ell, a, b], places[j, a, b] * size
                    for n in range(size):
                        entries[block + n] += factor * images[first + n]


def add_laplacian(
    entries: Floats, places: Ints, points: Floats, cells: Ints, measures: Floats
) -> None:
    """Add L = ⟨∇_s χ_a, ∇_s χ_b⟩ to blocks of one entry."""
    factors = shape_factors(points, cells, np.eye(points.shape[1])[None], measures[:, None])
    add_stiffness(entries, places, np.ones((1, 1, 1, 1)), factors, np.ones((len(cells), 1)))


@in_place
def add_matrices(blocks: Floats, places: Ints, matrices: Floats) -> None:
    """Add element matrices."""
    d = places.shape[1]
    for j in range(len(places)):
        for a in range(d):
            for b in range(d if places[j, a, a] >= 0 else 0):
                for p in range(d):
                    for q in range(d):
                        blocks[places[j, a, b], p, q] += matrices[j, a, p, b, q]


def weight_stiffness(tensions: Floats, gradients: Floats, normal_derivatives: Floats) -> Floats:
    """What the weights add to the derivative of S X, as they follow the new normal.

    `gradients` is ∂w_ℓ/∂p at the new |σ| ν, and `normal_derivatives` is that of |σ| ν itself.
    """
    count, terms, d, _ = tensions.shape
    by_normal = tensions.reshape(count, terms, d * d).swapaxes(1, 2) @ gradients
    chained = by_normal @ normal_derivatives.swapaxes(1, 2).reshape(count, d, d * d)
    return chained.reshape(count, d, d, d, d)
