"""The mesh from which refinement starts, and the part of its wall where u is held."""

from itertools import permutations

import numpy as np

from sekerka._geometry.distance import within
from sekerka._geometry.domain import Domain
from sekerka._geometry.surface import Surface
from sekerka._parallel import Comm, share
from sekerka_forms.kernel import Floats, Ints

_ON_WALL = 1e-10  # of the domain's size


def lattice_part(comm: Comm, divisions: Ints) -> tuple[Floats, Ints]:
    """This rank's share of the points and cells of Kuhn's triangulation of unit cubes."""
    shape, dim = tuple(divisions + 1), len(divisions)

    def indices(counts: Ints) -> tuple[Ints, ...]:
        part = share(int(np.prod(counts)), comm)
        return np.unravel_index(np.arange(part.start, part.stop), tuple(counts))

    points = np.column_stack(indices(divisions + 1)).astype(np.float64)
    strides = [int(np.prod(shape[axis + 1 :])) for axis in range(dim)]
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations(strides)])
    origins = np.ravel_multi_index(indices(divisions), shape)
    return points, (origins[:, None, None] + paths).reshape(-1, dim + 1)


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
