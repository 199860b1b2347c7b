"""The bulk finite element space S^m with its stiffness matrix A."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import dolfinx
import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from sekerka._bulk.coarse import held_points
from sekerka._bulk.patch import Patch
from sekerka._bulk.periodic import periodic_space
from sekerka._environment import form_cache
from sekerka._geometry.domain import Domain
from sekerka._parallel import Comm, on_all, on_root
from sekerka._sparse import Entries, check_indices, without_zeros
from sekerka_forms.bulk import diffusion, lumped_mass
from sekerka_forms.kernel import Floats, Ints

_CLOSED = 1e-6  # the conductivity of a scaffold, so that U is defined there
_FORMS: dict[str, Callable[[int], Any]] = {
    "diffusion": diffusion,
    "varying": partial(diffusion, varying=True),
    "mass": lumped_mass,
}


class Assembler:
    """Keeps a mesh, to assemble the UFL form again as the cells' conductivities change."""

    def __init__(self, comm: Comm, functions: dolfinx.fem.FunctionSpace, condition: Any) -> None:
        mesh, self._condition = functions.mesh, condition
        compiled = _form(comm, "varying", mesh.geometry.dim)
        self._conductivity = dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("DG", 0)))
        coefficients = {compiled.ufl_form.coefficients()[0]: self._conductivity}
        self._form = dolfinx.fem.create_form(compiled, [functions] * 2, mesh, {}, coefficients, {})
        self._matrix = dolfinx.fem.create_matrix(self._form)

    def rows(self, conductivity: Floats) -> tuple[Ints, Ints, Floats]:
        """This rank's, compressed, for a value in each of its cells. Collective."""
        matrix, function = self._matrix, self._conductivity
        function.x.array[function.function_space.dofmap.list[:, 0]] = conductivity
        matrix.data[:] = 0
        dolfinx.fem.assemble_matrix(matrix, self._form, [self._condition])
        return _owned_rows(matrix)

    def entries(self, conductivity: Floats) -> Entries:
        """The same, with global indices."""
        starts, columns, values = self.rows(conductivity)
        rows = np.repeat(np.arange(*self._matrix.index_map(0).local_range), np.diff(starts))
        return Entries(rows, columns, values)


@dataclass(frozen=True, eq=False)
class Space:
    """Continuous, piecewise linear functions that vanish where u is held.

    `patch` has this rank's cells, with a point for each unknown that they touch: first the `owned`
    ones, then those of other ranks. `numbers` are their rows in `stiffness`, and `held` lists the
    points at which u is held. `stiffness` is for c = 1, and `assembler` for any other.
    `masses` are the lumped ones of the owned points, if they were asked for.

    The points on opposite sides of a periodic box share an unknown, and all but one come last.
    `nodes` numbers them apart.
    """

    patch: Patch
    numbers: Ints
    owned: int
    held: Ints
    stiffness: PETSc.Mat
    assembler: Assembler | None
    masses: Floats | None
    nodes: Ints

    @property
    def plain(self) -> "Space":
        """The space without any extra unknowns."""
        return self

    @property
    def candidates(self) -> tuple[Ints, Ints] | None:
        """The cells that each element of the interface may meet, if they are known."""
        return None

    def on_coefficients(self, entries: Entries, height: int) -> Entries:
        """A matrix that acts on the values at the points, as one that acts on the unknowns."""
        return entries

    def pieces(self, coefficients: Floats) -> tuple[Floats, Ints, Ints]:
        """A function's values; and the plain cells on which it is not linear, and their pieces."""
        return coefficients, np.empty(0, dtype=np.int64), self.patch.cells[:0]


def create_space(
    comm: Comm,
    mesh: dolfinx.mesh.Mesh,
    domain: Domain,
    *,
    varying: bool = False,
    massive: bool = False,
    open_shares: Callable[[Floats, Ints], Floats] | None = None,
) -> Space:
    """Number the unknowns of `mesh`, and assemble the UFL form on it. c may be `varying`.

    `open_shares` tells how much of each cell conducts, from the points and the cells.
    """
    functions = dolfinx.fem.functionspace(mesh, ("Lagrange", 1))
    index_map, cells = functions.dofmap.index_map, functions.dofmap.list
    # Not tabulate_dof_coordinates, which rounds: a shared point needs the same bits on all ranks.
    node_of_point = np.empty(index_map.size_local + index_map.num_ghosts, dtype=np.int32)
    node_of_point[cells] = mesh.geometry.dofmaps[0]
    points = mesh.geometry.x[node_of_point, : domain.dim]
    unknowns: Ints = np.arange(len(points), dtype=np.int32)
    nodes = index_map.local_to_global(unknowns)
    if domain.torus is not None:
        functions, unknowns = periodic_space(comm, domain.torus, functions, points)
        firsts, index_map = np.unique(unknowns, return_index=True)[1], functions.dofmap.index_map
        order = np.append(firsts, np.delete(np.arange(len(points)), firsts))
        points, nodes, unknowns = points[order], nodes[order], unknowns[order]
        cells = np.argsort(order)[cells]
    weights = None if open_shares is None else open_shares(points, cells) + _CLOSED
    patch = Patch.in_global_order(points, cells, weights)
    held = held_points(domain, patch.points)

    condition = dolfinx.fem.dirichletbc(0.0, np.unique(unknowns[held]), functions)
    assembler = Assembler(comm, functions, condition) if varying or open_shares else None
    if assembler is not None and weights is not None:
        starts, columns, values = assembler.rows(weights)
    else:
        compiled = _form(comm, "diffusion", domain.dim)
        form = dolfinx.fem.create_form(compiled, [functions] * 2, mesh, {}, {}, {})
        starts, columns, values = _owned_rows(dolfinx.fem.assemble_matrix(form, [condition]))
    owned = index_map.size_local
    sizes = (owned, index_map.size_global)
    check_indices(comm, starts[-1], index_map.size_global)
    stiffness = PETSc.Mat().createAIJ(
        (sizes, sizes), csr=(starts.astype(PETSc.IntType), columns, values), comm=comm
    )
    numbers = index_map.local_to_global(unknowns)
    masses = _masses(comm, functions)[:owned] if massive else None
    return Space(
        patch, numbers, owned, held, stiffness, assembler if varying else None, masses, nodes
    )


def _masses(comm: Comm, functions: dolfinx.fem.FunctionSpace) -> Floats:
    compiled = _form(comm, "mass", functions.mesh.geometry.dim)
    form = dolfinx.fem.create_form(compiled, [functions], functions.mesh, {}, {}, {})
    vector = dolfinx.fem.assemble_vector(form)
    vector.scatter_reverse(dolfinx.la.InsertMode.add)
    return vector.array.copy()


def _owned_rows(matrix: dolfinx.la.MatrixCSR) -> tuple[Ints, Ints, Floats]:
    """Summed over the ranks and compressed, with global columns."""
    matrix.scatter_reverse()
    owned = matrix.index_map(0).size_local
    starts, columns, values = without_zeros(matrix.indptr, matrix.indices, matrix.data, owned)
    return starts, matrix.index_map(1).local_to_global(columns).astype(PETSc.IntType), values


def _form(comm: Comm, name: str, dim: int) -> Any:
    """The compiled form. One rank compiles, and the others then find it in the cache."""

    def compile_once() -> None:
        _compiled(name, dim)

    on_root(comm, compile_once)
    return on_all(comm, lambda: _compiled(name, dim))


@cache
def _compiled(name: str, dim: int) -> Any:
    with form_cache() as jit_options:
        form, options = _FORMS[name](dim), {"scalar_type": np.float64}
        return dolfinx.fem.compile_form(MPI.COMM_SELF, form, options, jit_options)
