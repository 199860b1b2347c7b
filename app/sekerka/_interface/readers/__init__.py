"""Interfaces from users' files."""

from pathlib import Path

import numpy as np

from sekerka_forms.kernel import Floats, Ints


def read_interface(path: Path) -> tuple[Floats, Ints, list[str]]:
    """The points (K, d) and cells (J, d) in a file, and notes for the log."""
    points = np.loadtxt(path, delimiter=",")
    first = np.arange(len(points))
    return points, np.column_stack([first, np.roll(first, -1)]), []
