"""The bulk term (∇u, ∇φ)."""

import basix.ufl
import ufl


def diffusion(dim: int) -> ufl.Form:
    """(∇u, ∇φ) for continuous, piecewise linear functions on a mesh of simplices."""
    cell = "triangle" if dim == 2 else "tetrahedron"
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(dim,)))
    space = ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", cell, 1))
    u, phi = ufl.TrialFunction(space), ufl.TestFunction(space)
    return ufl.inner(ufl.grad(u), ufl.grad(phi)) * ufl.dx
