"""The remeshing of an interface before the first step."""

from typing import Literal

from sekerka._interface.front import Front


def prepare(
    front: Front, cell_size: float, remesh: Literal["auto"] | bool
) -> tuple[Front, list[str]]:
    """`front` on a mesh that suits bulk cells of size `cell_size`, and notes for the log."""
    return front, []
