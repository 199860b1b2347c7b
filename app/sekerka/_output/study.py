"""What the writer and the readers of a convergence study's folder share."""

import math
import os
from contextlib import suppress
from pathlib import Path

from sekerka._errors import InputError, spelled
from sekerka._output.picture_names import FORMATS

FINDINGS, PICTURE, EXTRAPOLATED = "convergence.json", "convergence", "extrapolated.vtp"
STUDY_FILES = (FINDINGS, *(f"{PICTURE}.{suffix}" for suffix in FORMATS), EXTRAPOLATED)
DOUBTFUL = "the changes do not shrink yet, so even the bound is in doubt"
# Their keys in the findings, and their names in the report and the picture.
QUANTITIES = {
    "energy": "energy",
    "volume": "volume",
    "interface": "position",
    "area": "area",
    "wetted_area": "wetted area",
    "contact_line": "contact line",
    "mean_radius": "mean radius",
    "ripening_rate": "ripening rate",
    "coarsening_rate": "coarsening rate",
    "tip_advance": "tip's advance",
    "tip_speed": "tip's speed",
}


def level_folder(study: Path, level: int, *, shorter_steps: bool = False) -> Path:
    return study / f"level_{level}{'_shorter_steps' * shorter_steps}"


def is_study(folder: Path) -> bool:
    """A folder that holds a run of its own counts as that."""
    return os.path.lexists(level_folder(folder, 0)) and not _has_run(folder)


def check_study_folder(folder: Path) -> None:
    """Raises InputError if a study could not be told from what is there, or would replace it."""
    if _has_run(folder):
        raise InputError(
            f"{folder} holds a run, and a study needs a folder of its own: give "
            + spelled("--out", "out=")
        )
    with suppress(OSError):
        if b'"expected_order"' in (folder / FINDINGS).read_bytes():
            return
    for name in () if is_study(folder) else STUDY_FILES:
        if os.path.lexists(folder / name):
            raise InputError(
                f"{folder} already holds a file {name} that is not from a study of Sekerka, and a "
                "study would replace it. Move it, or choose another folder with "
                f"{spelled('--out', 'out=')}."
            )


def _has_run(folder: Path) -> bool:
    return any(os.path.lexists(folder / name) for name in ("history.csv", "checkpoint.npz"))


def worthwhile_digits(extrapolated: float, finest_error: float | None) -> int:
    """Up to one beyond the first that the finest level has wrong."""
    share = max((finest_error or 0.0) / abs(extrapolated or 1.0), 1e-9)
    return max(2, math.ceil(-math.log10(share)) + 1)
