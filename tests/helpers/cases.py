"""Short ways to make a case and its problem."""

import numpy as np

from sekerka._case.schema import Case
from sekerka._geometry.domain import Domain
from sekerka._setup.resolve import resolve

SQUARE = {"box": [[-4, -4], [4, 4]]}
CUBE = {"box": [[-4, -4, -4], [4, 4, 4]]}
CIRCLE = {"shape": "circle", "radius": 1}
SPHERE = {"shape": "sphere", "radius": 1}


def case(interface=CIRCLE, **tables):
    return Case(**{"interface": interface, "time": {"end": 1}, **tables})


def problem(interface=CIRCLE, **tables):
    return resolve(case(interface, **tables))


def square_mesh(held_side):
    """The domain that a mesh file of SQUARE would give. Its sides count anticlockwise from ymin."""
    corners = np.array([[-4.0, -4], [4, -4], [4, 4], [-4, 4]])
    cells, wall = np.array([[0, 1, 2], [0, 2, 3]]), np.array([[0, 1], [1, 2], [2, 3], [3, 0]])
    return Domain(corners[::2], np.array([held_side]), corners, cells, wall)
