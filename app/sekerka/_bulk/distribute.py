"""Make a DOLFINx mesh from arrays, with each cell on the rank that we choose."""

from contextlib import closing

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx.common import IndexMap

from sekerka._algebra import Halo, fetch
from sekerka._geometry.components import compacted
from sekerka._geometry.curve import KEY_BITS, z_keys
from sekerka._parallel import Comm, reduce, sent
from sekerka_forms.kernel import Floats, Ints

_TAG = 1201  # of the messages by which an index map finds its neighbours


def create_mesh(
    comm: Comm, points: Floats, cells: Ints, ranks: Ints | None = None
) -> dolfinx.mesh.Mesh:
    """`cells` index the ranks' `points`, in rank order. Cell c goes to `ranks[c]`, or stays.

    DOLFINx's own `create_mesh` would also sort the cells by their graph, which takes as long as
    several steps. Ours are in a good order already.
    """
    cells, dim = cells if ranks is None else sent(comm, cells, ranks), points.shape[1]
    used, local = _distinct(cells)
    vertices, order = numbering(comm, len(points), used)
    used, local = used[order], np.argsort(order).astype(np.int32)[local]

    kind = (dolfinx.mesh.CellType.triangle, dolfinx.mesh.CellType.tetrahedron)[dim - 2]
    cell_map, corners = IndexMap(comm, len(cells)), dolfinx.graph.adjacencylist(local)._cpp_object
    topology = dolfinx.cpp.mesh.Topology(
        kind, vertices, cell_map, corners, np.arange(*cell_map.local_range)
    )
    element = dolfinx.fem.coordinate_element(kind, 1)
    geometry = dolfinx.mesh.create_geometry(
        vertices, local, element, fetch(comm, points, used), used
    )
    mesh = dolfinx.cpp.mesh.Mesh_float64(comm, topology, geometry._cpp_object)
    return dolfinx.mesh.Mesh(
        mesh, ufl.Mesh(basix.ufl.element("Lagrange", kind.name, 1, shape=(dim,)))
    )


def numbering(comm: Comm, held: int, used: Ints) -> tuple[IndexMap, Ints]:
    """A new one for the distinct numbers that this rank has `used`, and their order in it.

    In the old one, it `held` a run of so many.
    """
    with closing(Halo(comm, held, used)) as halo:
        owners = halo.greatest(np.full(len(used), comm.rank, dtype=np.int32))
        count = int((is_own := owners == comm.rank).sum())
        numbers = halo.greatest(is_own * (comm.scan(count) - count + np.cumsum(is_own))) - 1
    order = np.argsort(~is_own, stable=True)
    return IndexMap(comm, count, numbers[order[count:]], owners[order[count:]], _TAG), order


def _distinct(cells: Ints) -> tuple[Ints, Ints]:
    """The points that they use, ascending, and the cells in those numbers."""
    first = int(cells.min()) if len(cells) else 0
    used, local = compacted(int(cells.max(initial=0)) + 1 - first, cells.astype(np.int64) - first)
    return used + first, local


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
