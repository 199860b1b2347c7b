"""The bulk finite element space S^m with its stiffness matrix A."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import dolfinx
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from sekerka._bulk.coarse import held_points
from sekerka._bulk.patch import Patch
from sekerka._environment import form_cache
from sekerka._geometry.domain import Domain
from sekerka._parallel import Comm, on_all, on_root
from sekerka_forms.bulk import diffusion
from sekerka_forms.kernel import Floats, Ints, kernel

_ROUNDING = 1e-11  # of the diagonal entry


@dataclass(frozen=True, eq=False)
class Space:
    """Continuous, piecewise linear functions that vanish where u is held.

    `patch` has this rank's cells, with a point for each unknown that they touch: first the `owned`
    ones, then those of other ranks. `numbers` are their rows in `stiffness`, and `held` lists the
    points at which u is held.
    """

    patch: Patch
    numbers: Ints
    owned: int
    held: Ints
    stiffness: PETSc.Mat


def create_space(comm: Comm, mesh: dolfinx.mesh.Mesh, domain: Domain) -> Space:
    """Number the unknowns of `mesh`, and assemble the UFL form on it."""
    functions = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
    index_map, cells = functions.dofmap.index_map, functions.dofmap.list
    # Not tabulate_dof_coordinates, which rounds: a shared point needs the same bits on all ranks.
    node_of_point = np.empty(index_map.size_local + index_map.num_ghosts, dtype=np.int32)
    node_of_point[cells] = mesh.geometry.dofmaps[0]
    patch = Patch.in_global_order(mesh.geometry.x[node_of_point, : domain.dim], cells)
    held = held_points(domain, patch.points)

    form = dolfinx.fem.create_form(_form(comm, domain.dim), [functions] * 2, mesh, {}, {}, {})
    condition = dolfinx.fem.dirichletbc(0.0, held.astype(np.int32), functions)
    matrix = dolfinx.fem.assemble_matrix(form, [condition])
    matrix.scatter_reverse()
    owned = index_map.size_local
    starts, columns, values = _without_zeros(matrix.indptr, matrix.indices, matrix.data, owned)
    columns = matrix.index_map(1).local_to_global(columns).astype(PETSc.IntType)
    sizes = (owned, index_map.size_global)
    stiffness = PETSc.Mat().createAIJ(
        (sizes, sizes), csr=(starts.astype(PETSc.IntType), columns, values), comm=comm
    )
    numbers = index_map.local_to_global(np.arange(len(patch.points), dtype=np.int32))
    return Space(patch, numbers, owned, held, stiffness)


def _form(comm: Comm, dim: int) -> Any:
    """The compiled form. One rank compiles, and the others then find it in the cache."""

    def compile_once() -> None:
        _compiled(dim)

    on_root(comm, compile_once)
    return on_all(comm, lambda: _compiled(dim))


@cache
def _compiled(dim: int) -> Any:
    with form_cache() as jit_options:
        options = {"scalar_type": np.float64}
        return dolfinx.fem.compile_form(MPI.COMM_SELF, diffusion(dim), options, jit_options)


@kernel
def _without_zeros(
    starts: Ints, columns: Ints, values: Floats, rows: int
) -> tuple[Ints, Ints, Floats]:
    """Right angles make half the entries of a box's matrix zero. They would slow each product."""
    new_starts = np.zeros(rows + 1, dtype=np.int64)
    new_columns, new_values = np.empty(starts[rows], np.int32), np.empty(starts[rows])
    count = 0
    for row in range(rows):
        largest = 0.0
        for entry in range(starts[row], starts[row + 1]):
            largest = max(largest, abs(values[entry]))
        for entry in range(starts[row], starts[row + 1]):
            if abs(values[entry]) > _ROUNDING * largest:
                new_columns[count], new_values[count] = columns[entry], values[entry]
                count += 1
        new_starts[row + 1] = count
    return new_starts, new_columns[:count], new_values[:count]
