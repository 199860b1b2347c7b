"""The part of a scaffold that is drawn in 3d."""

from collections.abc import Sequence

import numpy as np

from sekerka._geometry.front import Front
from sekerka._geometry.rays import ray_hits
from sekerka._geometry.surface import Surface
from sekerka._pictures.scene import VIEW
from sekerka._results.snapshot_file import SnapshotFile, extent
from sekerka._results.solids import part_in
from sekerka_forms.kernel import Floats

MOST_HIDDEN = 0.65  # of the enclosed phase, as it would be seen alone
_SIGHTS = 2000
_EDGES = 60  # along the box: its wide faces are divided, to be painted from back to front


def backdrop(scaffold: Front, shown: Sequence[SnapshotFile], box: Floats) -> tuple[Front, Floats]:
    """What the box holds of the closed `scaffold`, and the box at which that is cut off.

    If it would hide much of the enclosed phase, it lacks the near half.
    """
    edge = float(max(np.ptp(box, axis=0).max() / _EDGES, 2 * np.median(scaffold.edge_lengths)))
    part = part_in(scaffold, box, edge)
    if len(part.cells) and max(_hidden(shown[k].solid, part) for k in (0, -1)) > MOST_HIDDEN:
        box = box.copy()
        box[0, 1] = extent(shown)[:, 1].mean()
        part = part_in(scaffold, box, edge)
    return part, box


def _hidden(solid: Front, scaffold: Front) -> float:
    """The share of the solid's picture that the scaffold lies in front of."""
    frame = np.roll(VIEW, 1, axis=0).T  # rays run along x
    ours, theirs = (Surface(front.points @ frame, front.cells) for front in (solid, scaffold))
    seen = np.maximum(ours.area_normals[:, 0], 0).cumsum()
    cells = np.searchsorted(seen, np.linspace(0, seen[-1], _SIGHTS + 2)[1:-1])
    origins = ours.points[ours.cells[cells]].mean(axis=1)
    origins[:, 0] += 1e-6 * np.ptp(ours.points[:, 0])
    origins = np.delete(origins, ray_hits(ours, origins)[0], axis=0)
    return len(np.unique(ray_hits(theirs, origins)[0])) / max(len(origins), 1)
