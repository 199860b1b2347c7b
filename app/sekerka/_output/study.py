"""The names within the folder of a convergence study."""

import os
from pathlib import Path

FINDINGS, PICTURE, EXTRAPOLATED = "convergence.json", "convergence.png", "extrapolated.vtp"


def level_folder(study: Path, level: int) -> Path:
    return study / f"level_{level}"


def is_study(folder: Path) -> bool:
    """A folder that holds a run of its own counts as that."""
    has_run = any(os.path.lexists(folder / name) for name in ("history.csv", "checkpoint.npz"))
    return os.path.lexists(level_folder(folder, 0)) and not has_run
