"""The mesh from which refinement starts, and the part of its wall where u is held."""

from itertools import permutations

import numpy as np

from sekerka._bulk.distribute import deal
from sekerka._geometry.distance import within
from sekerka._geometry.domain import Domain
from sekerka._geometry.surface import Surface
from sekerka._parallel import Comm, sent, share
from sekerka_forms.kernel import Floats, Ints

_ON_WALL = 1e-10  # of the domain's size


def lattice_part(comm: Comm, divisions: Ints) -> tuple[Floats, Ints]:
    """This rank's share of the points of Kuhn's triangulation of unit cubes, and its cells.

    Those are in its stretch of the curve.
    """
    shape, dim = tuple(divisions + 1), len(divisions)

    def indices(counts: Ints) -> Ints:
        part = share(int(np.prod(counts)), comm)
        return np.column_stack(np.unravel_index(np.arange(part.start, part.stop), tuple(counts)))

    cubes = indices(divisions)
    origins = np.ravel_multi_index(tuple(cubes.T), shape)
    if comm.size > 1:
        ranks = deal(
            comm, cubes.astype(float) + 0.5, np.ones(len(cubes)), np.outer([0.0, 1.0], divisions)
        )
        origins = sent(comm, origins, ranks)
    strides = [int(np.prod(shape[axis + 1 :])) for axis in range(dim)]
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations(strides)])
    return indices(divisions + 1).astype(float), (origins[:, None, None] + paths).reshape(
        -1, dim + 1
    )


def held_points(domain: Domain, points: Floats) -> Ints:
    """The indices of the points that lie where u is held."""
    if len(domain.held) == 0:
        return np.empty(0, dtype=np.int64)
    margin = _ON_WALL * domain.size
    if domain.points is None or domain.wall is None:
        axes, ends = np.divmod(domain.held, 2)
        return np.flatnonzero(
            (abs(points[:, axes] - domain.bounds[ends, axes]) < margin).any(axis=1)
        )
    facets = np.ascontiguousarray(domain.wall[domain.held], dtype=np.int64)
    return within(Surface(domain.points, facets), points, margin)
