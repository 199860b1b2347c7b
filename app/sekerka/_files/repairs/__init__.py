"""Flaws of curves and surfaces that have only one reading."""
