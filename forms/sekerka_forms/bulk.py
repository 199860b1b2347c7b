"""The bulk terms (c ∇u, ∇φ) and (u, φ)ʰ, for continuous, piecewise linear functions."""

import basix.ufl
import ufl

_CELLS = {2: "triangle", 3: "tetrahedron"}


def diffusion(dim: int, *, varying: bool = False) -> ufl.Form:
    """(c ∇u, ∇φ) on a mesh of simplices.

    If `varying`, the form's one coefficient is c, with a value in each cell. Otherwise c is 1.
    """
    space = _space(dim)
    u, phi = ufl.TrialFunction(space), ufl.TestFunction(space)
    by_cell = ufl.FunctionSpace(space.ufl_domain(), basix.ufl.element("DG", _CELLS[dim], 0))
    c = ufl.Coefficient(by_cell) if varying else 1
    return c * ufl.inner(ufl.grad(u), ufl.grad(phi)) * ufl.dx


def lumped_mass(dim: int) -> ufl.Form:
    """m_i = (1, φ_i), with which (u, φ)ʰ = Σ_i m_i u_i φ_i."""
    return ufl.TestFunction(_space(dim)) * ufl.dx


def _space(dim: int) -> ufl.FunctionSpace:
    mesh = ufl.Mesh(basix.ufl.element("Lagrange", _CELLS[dim], 1, shape=(dim,)))
    return ufl.FunctionSpace(mesh, basix.ufl.element("Lagrange", _CELLS[dim], 1))
