"""The bulk mesh of a periodic box: a plain one whose opposite sides match, and share unknowns."""

import dolfinx
import numpy as np
from numpy.typing import NDArray

from sekerka._bulk.distribute import numbering
from sekerka._geometry.torus import Torus
from sekerka._parallel import Comm, concatenate
from sekerka_forms.kernel import Floats, Ints

_BITS = 21  # for each axis: no two points of a mesh are nearer to each other than that tells


def periodic_space(
    comm: Comm, torus: Torus, functions: dolfinx.fem.FunctionSpace, points: Floats
) -> tuple[dolfinx.fem.FunctionSpace, Ints]:
    """Those of the functions that are periodic, and their unknown at each of the `points`."""
    plain, dofmap = functions.dofmap.index_map, functions.dofmap
    numbers = plain.local_to_global(np.arange(len(points), dtype=np.int32))
    on_seam, keys = _seam_keys(torus, points)
    all_keys, all_numbers = (concatenate(comm, x) for x in (keys, numbers[on_seam]))
    order = np.lexsort((all_numbers, all_keys))
    first, end = (np.searchsorted(all_keys[order], keys, side) for side in ("left", "right"))
    assert (all_numbers[order[first]] < all_numbers[order[end - 1]]).all(), "the sides differ"
    numbers[on_seam] = all_numbers[order[first]]
    used, places = np.unique(numbers, return_inverse=True)
    index_map, renumbered = numbering(comm, plain.size_local, used)
    unknowns = np.argsort(renumbered).astype(np.int32)[places]
    cells = dolfinx.graph.adjacencylist(unknowns[dofmap.list])._cpp_object
    joined = dolfinx.cpp.fem.DofMap(dofmap.dof_layout, index_map, 1, cells, 1)
    mesh, element = functions.mesh, functions.element._cpp_object
    space = dolfinx.cpp.fem.FunctionSpace_float64(mesh._cpp_object, element, joined)
    return dolfinx.fem.FunctionSpace(mesh, functions.ufl_element(), space), unknowns


def matching(
    comm: Comm,
    torus: Torus,
    mesh: dolfinx.mesh.Mesh,
    marked: Ints,
    middles: Floats,
    squares: Floats,
) -> Ints:
    """The `marked` edges and more, so that refinement adds none, and leaves opposite sides alike.

    It would add the longest edge of each triangle that has a marked one. All the mesh's edges have
    these `middles`, and `squares` of the lengths that refinement compares.
    """
    topology = mesh.topology
    topology.create_entities(2)
    topology.create_connectivity(2, 1)
    triangles = topology.connectivity(2, 1).array.reshape(-1, 3)
    sides = squares[triangles]
    is_longest = sides == np.maximum(np.maximum(sides[:, 0], sides[:, 1]), sides[:, 2])[:, None]
    on_seam, keys = _seam_keys(torus, middles)
    flags, count = dolfinx.la.vector(topology.index_map(1)), -1
    flags.array[marked] = 1
    while True:
        flags.array[on_seam] = np.isin(keys, concatenate(comm, keys[flags.array[on_seam] > 0]))
        flags.scatter_reverse(dolfinx.la.InsertMode.add)
        flags.scatter_forward()
        is_marked: NDArray[np.bool_] = flags.array > 0
        if count == (count := comm.allreduce(np.count_nonzero(is_marked))):
            return np.flatnonzero(is_marked).astype(np.int32)
        is_due = (
            is_marked[triangles[:, 0]] | is_marked[triangles[:, 1]] | is_marked[triangles[:, 2]]
        )
        flags.array[:] = is_marked
        flags.array[triangles[is_due][is_longest[is_due]]] = 1
        triangles, is_longest = triangles[~is_due], is_longest[~is_due]


def _seam_keys(torus: Torus, points: Floats) -> tuple[Ints, Ints]:
    """The points on the periodic sides, and a number for each that its images share."""
    digits = np.rint((points - torus.bounds[0]) / np.ptp(torus.bounds, axis=0) * 2 ** (_BITS - 1))
    is_on = torus.axes & (digits % 2 ** (_BITS - 1) == 0)
    on_seam = np.flatnonzero(is_on.any(axis=1))
    digits = np.where(is_on[on_seam], 0, digits[on_seam]).astype(np.int64)
    return on_seam, digits @ (1 << _BITS * np.arange(len(torus.axes)))
