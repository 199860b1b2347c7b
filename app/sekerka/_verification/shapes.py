"""Measures of a shape that owe nothing to the solver."""

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection

from sekerka_forms.kernel import Floats, Ints


def wulff_energy(
    matrices: Floats, exponent: float, volume: float, angle: float | None = None
) -> float:
    """The energy of the Wulff shape {x : x · ν ≤ γ(ν) for all ν}, scaled to this volume.

    With a contact `angle` θ on the floor, it is Winterbottom's shape: the part above the height
    cos θ. Its energy includes that of the wall.
    """
    dim = matrices.shape[1]
    normals = np.random.default_rng(0).normal(size=(20_000, dim))
    # Sharp minima of γ lie along eigenvectors, which a random sample would only come near.
    axes = np.linalg.eigh(matrices)[1].swapaxes(1, 2).reshape(-1, dim)
    normals = np.vstack([normals / np.linalg.norm(normals, axis=1)[:, None], axes, -axes])
    parts = np.sqrt(np.einsum("ni,lij,nj->nl", normals, matrices, normals))
    halfspaces = np.column_stack([normals, -np.linalg.norm(parts, exponent, axis=1)])
    inner = np.zeros(dim)
    if angle is not None:
        floor = np.cos(np.radians(angle))
        halfspaces = np.vstack([halfspaces, [*inner[1:], -1, floor]])
        inner[-1] = max(floor + 1e-3, 0)
    corners = HalfspaceIntersection(halfspaces, inner).intersections
    # The Wulff shape W itself has the energy d |W|.
    return float(dim * ConvexHull(corners).volume ** (1 / dim) * volume ** (1 - 1 / dim))


def fitted_ball(points: Floats) -> tuple[Floats, float]:
    """The centre and radius of the circle or sphere that fits best."""
    terms = np.column_stack([2 * points, np.ones(len(points))])
    fit = np.linalg.lstsq(terms, (points**2).sum(axis=1))[0]
    return fit[:-1], float(np.sqrt(fit[-1] + fit[:-1] @ fit[:-1]))


def concavity(points: Floats) -> float:
    """How far the deepest vertex lies within the convex hull."""
    planes = ConvexHull(points).equations
    return float(-(points @ planes[:, :-1].T + planes[:, -1]).max(axis=1).min())


def aligned_share(points: Floats, cells: Ints, sides: int) -> float:
    """The share of a curve's length that is within a degree of a regular polygon's side."""
    edges = points[cells[:, 1]] - points[cells[:, 0]]
    degrees, turn = np.degrees(np.arctan2(edges[:, 1], edges[:, 0])), 360 / sides
    is_aligned = abs((degrees + turn / 2) % turn - turn / 2) < 1
    return float(np.average(is_aligned, weights=np.linalg.norm(edges, axis=1)))
