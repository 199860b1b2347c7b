"""A snapshot as an image."""

import math
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile

import numpy as np

from sekerka._errors import InputError
from sekerka._output.snapshot_names import LABELS
from sekerka._results.labels import labels
from sekerka._results.read import Results
from sekerka._results.snapshot_file import SnapshotFile, extent
from sekerka._setup.scaffold import ImageLabels
from sekerka_forms.kernel import Floats

_MOST_PIXELS = 2**31


class Voxels(NamedTuple):
    """`values[page, row, column]` fill the `box`. With a scaffold, `legend` says what they mean."""

    values: np.ndarray
    box: Floats
    legend: str = ""


def voxels(results: Results, snapshot: SnapshotFile, *, as_greys: bool = False) -> Voxels:
    """The image's own labels if the scaffold is among them, or else ours: numbers, or greys."""
    counts, box = _grid(results)
    values, scaffold = labels(snapshot.front, counts, box), results.scaffold
    enclosed, fixed = (255, 128) if as_greys else (1, 2)
    if scaffold is None:
        return Voxels(enclosed * values, box)
    if (own := _own_labels(scaffold.path.with_name(LABELS), values.shape)) is not None:
        values = np.where(values > own.is_scaffold, own.enclosed, own.labels)
        return Voxels(
            values, box, f"with the image's own labels, {own.enclosed} for the enclosed phase"
        )
    values = np.where(labels(scaffold.front, counts, box), np.uint8(fixed), enclosed * values)
    legend = f"with {enclosed} for the enclosed phase, {fixed} for the scaffold and 0 for the other"
    return Voxels(values, box, legend)


def _own_labels(path: Path, shape: tuple[int, ...]) -> ImageLabels | None:
    if not path.exists():
        return None
    with suppress(OSError, ValueError, TypeError, EOFError, BadZipFile, zlib.error):
        with path.open("rb") as file:
            own = ImageLabels(**np.load(file))
        if own.labels.shape == own.is_scaffold.shape == shape:
            return own
    raise InputError(f"{path} is damaged. Without it, the phases get labels of our own.")


def _grid(results: Results) -> tuple[list[int], Floats]:
    """That of the image which the run started from, or else one of the finest bulk cells."""
    if results.image:
        return results.image["pixels"], np.array(results.image["box"], dtype=float)
    domain, box, fine = results.domain, results.box, results.domain.fine or 256
    if domain.radius and domain.center:
        box = np.add.outer([-domain.radius, domain.radius], domain.center)
    elif box is None:  # a mesh, whose file may be gone
        box = extent(results.interfaces)
        box += 0.05 * np.ptp(box, axis=0).max() * np.array([[-1], [1]])
    sides = np.ptp(box, axis=0)
    counts = np.maximum(np.round(fine * sides / sides.max()), 1).astype(int)
    if math.prod(counts.tolist()) > _MOST_PIXELS:
        raise InputError(f"at domain.fine = {fine}, there would be over {_MOST_PIXELS:,} labels")
    return counts.tolist(), box
