"""Exact solutions and convergence studies."""
