"""The bulk term (c ∇u, ∇φ)."""

import basix.ufl
import ufl


def diffusion(dim: int, *, varying: bool = False) -> ufl.Form:
    """(c ∇u, ∇φ) for continuous, piecewise linear functions on a mesh of simplices.

    If `varying`, the form's one coefficient is c, with a value in each cell. Otherwise c is 1.
    """
    cell = "triangle" if dim == 2 else "tetrahedron"
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(dim,)))
    space = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell, 1))
    u, phi = ufl.TrialFunction(space), ufl.TestFunction(space)
    by_cell = ufl.FunctionSpace(mesh, basix.ufl.element("DG", cell, 0))
    c = ufl.Coefficient(by_cell) if varying else 1
    return c * ufl.inner(ufl.grad(u), ufl.grad(phi)) * ufl.dx
