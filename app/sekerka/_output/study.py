"""What the writer and the readers of a convergence study's folder share."""

import math
import os
from pathlib import Path

FINDINGS, PICTURE, EXTRAPOLATED = "convergence.json", "convergence.png", "extrapolated.vtp"


def level_folder(study: Path, level: int) -> Path:
    return study / f"level_{level}"


def is_study(folder: Path) -> bool:
    """A folder that holds a run of its own counts as that."""
    has_run = any(os.path.lexists(folder / name) for name in ("history.csv", "checkpoint.npz"))
    return os.path.lexists(level_folder(folder, 0)) and not has_run


def worthwhile_digits(extrapolated: float, finest_error: float | None) -> int:
    """Up to one beyond the first that the finest level has wrong."""
    share = max((finest_error or 0.0) / abs(extrapolated or 1.0), 1e-9)
    return max(2, math.ceil(-math.log10(share)) + 1)
