"""The layer in which the interface passes into a scaffold.

With d the distance from the scaffold, which is linear on each element, the weight of its area is
ψ = 1 / (1 + exp(−d / a)).
"""

from typing import NamedTuple

import numpy as np

from sekerka_forms.kernel import Floats, Ints, in_place, inlined, kernel


def _rules() -> dict[int, tuple[Floats, Floats]]:
    """Barycentric points and weights: Gauss's five on a segment, and six of degree 4."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    orbits = [b + (1 - 3 * b) * np.eye(3) for b in (0.445948490915965, 0.091576213509771)]
    return {
        2: (np.column_stack([1 - nodes, 1 + nodes]) / 2, weights / 2),
        3: (np.vstack(orbits), np.repeat([0.223381589678011, 1 / 3 - 0.223381589678011], 3)),
    }


_RULES = _rules()


class Moments(NamedTuple):
    """[j, a]: the means over cell j of corner a's hat times ψ, ψ′, and the positive and negative
    part of ψ″, all for a = 1."""

    values: Floats
    slopes: Floats
    convex: Floats
    concave: Floats


def weight(depths: Floats) -> Floats:
    """ψ, for a = 1."""
    return (1 + np.tanh(depths / 2)) / 2


def moments(depths: Floats, cells: Ints) -> Moments:
    """`depths` are d / a at the vertices."""
    return Moments(*_moments(depths, cells, *_RULES[cells.shape[1]]))


@kernel
def _moments(depths: Floats, cells: Ints, hats: Floats, weights: Floats) -> Floats:
    found = np.zeros((4, *cells.shape))
    for j in range(len(cells)):
        for q in range(len(weights)):
            depth = 0.0
            for a in range(cells.shape[1]):
                depth += hats[q, a] * depths[cells[j, a]]
            value = 1 / (1 + np.exp(-depth))
            slope = value * (1 - value)
            for a in range(cells.shape[1]):
                share = weights[q] * hats[q, a]
                found[0, j, a] += share * value
                found[1, j, a] += share * slope
                found[2 + (depth > 0), j, a] += share * slope * abs(1 - 2 * value)
    return found


def open_shares(depths: Floats) -> Floats:
    """The share of each triangle or tetrahedron in which the linear function with these values at
    its corners is positive."""
    found = (depths[:, 0] > 0).astype(np.float64)
    cut = np.flatnonzero(((depths > 0) != (depths[:, :1] > 0)).any(axis=1))
    depths = np.sort(depths[cut], axis=1)
    is_mostly = depths[:, 1] > 0
    depths[is_mostly] = -depths[is_mostly, ::-1]
    tops = depths[:, -1:] / (depths[:, -1:] - depths[:, :-1] + 1e-300)
    shares = tops.prod(axis=1)
    if len(wedges := np.flatnonzero(depths[:, -2] > 0)):
        (p, q), second = tops[wedges, :2].T, depths[wedges, 2:3]
        r, s = (second / (second - depths[wedges, :2])).T
        shares[wedges] = p * q + p * (1 - q) * s + (1 - p) * r * s
    found[cut] = np.where(is_mostly, 1 - shares, shares)
    return found


@inlined
def _cubic(t: float, values: Floats, slopes: Floats) -> None:
    s = 1 - t
    values[0], values[1] = s**3 / 6, 2 / 3 - t * t + t**3 / 2
    values[2], values[3] = 2 / 3 - s * s + s**3 / 2, t**3 / 6
    slopes[0], slopes[1] = -s * s / 2, t * (1.5 * t - 2)
    slopes[2], slopes[3] = s * (2 - 1.5 * s), t * t / 2


@in_place
def spline(coefficients: Floats, places: Floats, work: Floats, found: Floats) -> None:
    """Set `found` to the value and the gradient of a cubic spline, at places in its indices.

    In 2d its third axis has one entry. `work` has the shape (2, 3, 4).
    """
    dim = places.shape[1]
    work[0, 2, 0], work[1, 2, 0] = 1.0, 0.0
    for k in range(len(places)):
        i = j = n = 0
        for p in range(dim):
            place = min(max(places[k, p], 1.0), coefficients.shape[p] - 2.000001)
            _cubic(place - int(place), work[0, p], work[1, p])
            first = int(place) - 1
            i, j, n = first if p == 0 else i, first if p == 1 else j, first if p == 2 else n
        value = x = y = z = 0.0
        for a in range(4):
            for b in range(4):
                line = slope = 0.0
                for c in range(1 if dim == 2 else 4):
                    line += work[0, 2, c] * coefficients[i + a, j + b, n + c]
                    slope += work[1, 2, c] * coefficients[i + a, j + b, n + c]
                value += work[0, 0, a] * work[0, 1, b] * line
                x += work[1, 0, a] * work[0, 1, b] * line
                y += work[0, 0, a] * work[1, 1, b] * line
                z += work[0, 0, a] * work[0, 1, b] * slope
        found[k, 0], found[k, 1], found[k, 2], found[k, 3] = value, x, y, z
