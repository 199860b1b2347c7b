"""A run's CSV files as columns."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sekerka._errors import InputError

type Table = dict[str, NDArray[Any]]

_TEXTS = ("kind", "before", "after")
_COUNTS = (
    *("step", "component", "components", "vertices", "bulk_dofs", "order", "on_wall"),
    *("nonlinear_iterations", "linear_iterations", "euler_characteristic"),
)


def read_table(path: Path, required: tuple[str, ...]) -> Table:
    """The columns by name, or none without the file. Counts are integers, and labels tuples."""
    if not path.exists():
        return {}
    try:
        # What follows the last line end is a row that is still being written.
        lines = path.read_text(encoding="utf-8-sig", errors="replace").split("\n")[:-1]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from error
    names = lines.pop(0).split(",") if lines else list(required)
    if missing := [name for name in required if name not in names]:
        raise InputError(f"{path} was not written by Sekerka: it has no column '{missing[0]}'.")
    try:
        kinds = np.dtype([(name, object if name in _TEXTS else float) for name in names])
        rows = np.loadtxt(lines, kinds, delimiter=",", ndmin=1) if lines else np.empty(0, kinds)
        return {name: _column(name, rows[name]) for name in names}
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}") from error


def _column(name: str, cells: NDArray[Any]) -> NDArray[Any]:
    if name == "kind":
        return cells.astype(str)
    if name in _TEXTS:
        return np.fromiter((tuple(map(int, cell.split())) for cell in cells), object, len(cells))
    return cells.astype(np.int64 if name in _COUNTS and np.isfinite(cells).all() else float)
