"""Short ways to make a case, and measures of a mesh, for the tests of tests/case."""

import numpy as np

from sekerka._case.schema import Case
from sekerka._setup.resolve import resolve

SQUARE = {"box": [[-4, -4], [4, 4]]}
CUBE = {"box": [[-4, -4, -4], [4, 4, 4]]}
CIRCLE = {"shape": "circle", "radius": 1}
SPHERE = {"shape": "sphere", "radius": 1}


def case(interface=CIRCLE, **tables):
    return Case(**{"interface": interface, "time": {"end": 1}, **tables})


def problem(interface=CIRCLE, **tables):
    return resolve(case(interface, **tables))


def smallest_angle(front):
    """In degrees."""
    a, b, c = np.sort(front.edge_lengths, axis=1).T
    return np.degrees(np.arccos((b**2 + c**2 - a**2) / (2 * b * c))).min()


def is_same_set(a, b, tolerance=1e-9):
    return np.linalg.norm(a[:, None] - b[None], axis=2).min(axis=1).max() < tolerance
