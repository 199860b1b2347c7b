"""Small cases, fronts and meshes for the tests of the solver."""

import numpy as np
from mpi4py import MPI

import sekerka
from sekerka._bulk.band import Band
from sekerka._bulk.refine import Mesher
from sekerka._bulk.space import create_space
from sekerka._geometry.domain import Domain
from sekerka._geometry.validate import build_front
from sekerka._setup.resolve import resolve

ELLIPSE = {"shape": "ellipse", "size": [4, 2], "center": [0.3, 0.1], "vertices": 48}
ELLIPSOID = {"shape": "ellipsoid", "size": [5, 3.6, 3], "center": [0.3, 0.1, 0], "vertices": 122}


def ball(radius, *center):
    return {"shape": "circle" if len(center) == 2 else "sphere", "radius": radius, "center": center}


def small_case(dim, *overrides, **tables):
    """Three steps of an ellipse or ellipsoid that keeps its vertices."""
    defaults = {
        "domain": {"box": [[-4] * dim, [4] * dim], "coarse": 4, "fine": 32 if dim == 2 else 8},
        "interface": [ELLIPSE if dim == 2 else ELLIPSOID],
        "time": {"end": 0.03, "step": 0.01},
        "scheme": {"remesh": False, "topology": False},
    }
    return sekerka.Case.from_dict(defaults | tables, overrides)


def last_state(case):
    *_, state = sekerka.states(case)
    return state


def small_front(dim):
    return resolve(small_case(dim)).front


def random_matrices(random, dim, count):
    """Symmetric positive definite, with eigenvalues between 0.02 and 1."""
    turns = np.linalg.qr(random.normal(size=(count, dim, dim)))[0]
    values = 0.02 ** random.uniform(size=(count, 1, dim))
    matrices = (turns * values) @ turns.swapaxes(1, 2)
    return (matrices + matrices.swapaxes(1, 2)) / 2


def box(dim):
    return Domain(np.array([[-4.0] * dim, [4.0] * dim]))


def space_around(front, fine, comm=MPI.COMM_WORLD, domain=None):
    domain = domain or box(front.dim)
    mesher = Mesher(comm, domain, 2, fine)
    return create_space(comm, mesher.build(front, Band(0.5137 * mesher.cell_size)), domain)


def cube_front(dim, half=1.0, center=0.0):
    """A square or cube, with one element or two for each side."""
    points = half * (2.0 * np.indices([2] * dim).reshape(dim, -1).T - 1) + center
    if dim == 2:
        return build_front(points, np.array([[0, 1], [1, 3], [3, 2], [2, 0]]))
    faces = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
    return build_front(points, np.array(faces)[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3))
