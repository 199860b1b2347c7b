"""Measures of meshes and states."""

import numpy as np


def cell_volumes(points, cells):
    edges = points[cells[:, 1:]] - points[cells[:, :1]]
    return abs(np.linalg.det(edges)) / (2 if points.shape[1] == 2 else 6)


def volumes(state):
    """By label."""
    return dict(zip(state._front.identities.tolist(), state._front.volumes, strict=True))


def smallest_angles(front):
    """Of each triangle, in degrees."""
    a, b, c = np.sort(front.edge_lengths, axis=1).T
    return np.degrees(np.arccos((b**2 + c**2 - a**2) / (2 * b * c)))


def smallest_angle(front):
    return smallest_angles(front).min()


def gap(points, others):
    """How far the farthest of `points` is from the nearest of `others`."""
    return np.linalg.norm(np.asarray(points)[:, None] - others, axis=2).min(axis=1).max()
