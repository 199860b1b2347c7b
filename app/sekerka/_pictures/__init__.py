"""Pictures and exports of a run's folder. Needs no display, no MPI and no DOLFINx.

Importing this package is cheap: Matplotlib and PyVista are loaded on use.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from sekerka._errors import InputError
from sekerka._output.picture_names import FORMATS
from sekerka._output.study import is_study


def plot(
    folder: Path,
    *,
    times: Sequence[float] | None = None,
    animate: bool = False,
    out: Path | None = None,
    format: str = "png",
    overwrite: bool = False,
) -> list[Path]:
    """Draw what the run in `folder` has written so far, into `out`, and return the files.

    Each of `times` selects the nearest snapshot. A convergence study has one picture of its own.
    Outside the folder's own place for pictures, a file is replaced only with `overwrite`.
    """
    if format not in FORMATS:
        raise InputError(f"format: choose from {', '.join(FORMATS)}, not {format!r}")
    folder = Path(folder)
    own = folder if is_study(folder) else folder / "pictures"
    out = Path(out or own)
    overwrite = overwrite or os.path.realpath(out) == os.path.realpath(own)
    if is_study(folder):
        from sekerka._pictures.convergence import draw_study

        if times is not None or animate:
            raise InputError(f"{folder} holds a study: for times or an animation, plot one level.")
        return [draw_study(folder, out, format, overwrite)]
    from sekerka._pictures.album import draw_album

    return draw_album(folder, times, animate, out, format, overwrite)


def export(folder: Path, file: Path, *, time: float | None = None, overwrite: bool = False) -> str:
    """Write the last snapshot, or that nearest to `time`, to `file`. Returns a line on it."""
    from sekerka._pictures.exports import export_snapshot

    if is_study(Path(folder)):
        raise InputError(f"{folder} holds a study: export one level, such as {folder}/level_0.")
    return export_snapshot(Path(folder), Path(file), time, overwrite)
