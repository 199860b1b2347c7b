"""A snapshot as an image."""

import math

import numpy as np

from sekerka._errors import InputError
from sekerka._pictures.labels import labels
from sekerka._results.read import Results
from sekerka._results.snapshot_file import SnapshotFile, extent
from sekerka_forms.kernel import Floats

_MOST_PIXELS = 2**31


def voxels(results: Results, snapshot: SnapshotFile) -> tuple[np.ndarray, Floats]:
    """[page, row, column]: 1 in the enclosed phase, and else 0. Also the box that they fill."""
    counts, box = _grid(results)
    return labels(snapshot.front, counts, box), box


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
