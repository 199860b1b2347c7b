"""Make a DOLFINx mesh from arrays, with each cell on the rank that we choose."""

from typing import Any

import basix.ufl
import dolfinx
import numpy as np

from sekerka._geometry.curve import KEY_BITS, z_keys
from sekerka._parallel import Comm, reduce
from sekerka_forms.kernel import Floats, Ints


def create_mesh(comm: Comm, points: Floats, cells: Ints, ranks: Ints) -> dolfinx.mesh.Mesh:
    """`cells` index the ranks' `points`, numbered in rank order. Cell c goes to `ranks[c]`."""
    dim = points.shape[1]
    element = basix.ufl.element("Lagrange", ("triangle", "tetrahedron")[dim - 2], 1, shape=(dim,))

    def partitioner(*_: Any) -> Any:
        return dolfinx.graph.adjacencylist(ranks.astype(np.int32).reshape(-1, 1))._cpp_object

    return dolfinx.mesh.create_mesh(
        comm, cells, element, points, partitioner if comm.size > 1 else None
    )


def rebalance(
    comm: Comm, mesh: dolfinx.mesh.Mesh, weights: Floats, bounds: Floats
) -> dolfinx.mesh.Mesh:
    """The same mesh, with about the same total weight of cells on each rank."""
    nodes, cells = mesh.geometry.index_map(), mesh.geometry.dofmaps[0]
    points = mesh.geometry.x[:, : mesh.geometry.dim]
    numbers = nodes.local_to_global(np.arange(len(points), dtype=np.int32))
    ranks = deal(comm, points[cells].mean(axis=1), weights, bounds)
    return create_mesh(comm, points[: nodes.size_local], numbers[cells], ranks)


def deal(comm: Comm, centres: Floats, weights: Floats, bounds: Floats) -> Ints:
    """A rank for each of the centres: equal weights, in stretches of the curve through `bounds`.

    A graph partitioner cuts fewer facets, but takes longer than the steps that one mesh serves.
    """
    keys = z_keys(centres, bounds)
    order = np.argsort(keys)
    ordered, below = keys[order], np.concatenate([[0.0], np.cumsum(weights[order])])
    targets = comm.allreduce(below[-1]) * np.arange(1, comm.size) / comm.size
    cuts = np.zeros(comm.size - 1, dtype=np.int64)
    for bit in reversed(range(KEY_BITS)):
        trial = cuts + (1 << bit)
        cuts = np.where(
            reduce(comm, below[np.searchsorted(ordered, trial)]) <= targets, trial, cuts
        )
    return np.searchsorted(cuts, keys, side="right")
