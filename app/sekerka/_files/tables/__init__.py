"""Outlines from tables of points."""
