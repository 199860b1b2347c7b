"""When a mesh calls for remeshing. The limits are wide, and relative to the initial front."""

from typing import NamedTuple

import numpy as np

from sekerka._geometry import cells
from sekerka._geometry.front import Front
from sekerka._geometry.surface import Surface
from sekerka._surgery.pieces import qualities
from sekerka._surgery.refine import bends, smooth_normals
from sekerka_forms.kernel import Floats

NUDGE = 1.013  # keeps thresholds off the round numbers that regular meshes hit
SHARPEST = 0.5 * NUDGE  # in radians: a dozen edges to a full turn
FINEST = 1.4 * NUDGE  # in cells: a shorter edge shows all the curvature that the bulk mesh sees


class Bounds(NamedTuple):
    shortest: float  # for a component's mean edge, as vertices may rightly crowd into corners
    longest: float  # for any edge
    poorest: float  # for any triangle's quality
    sharpest: float = SHARPEST  # for the bend of any edge above FINEST; old checkpoints lack it


def edge_bounds(front: Front, cell_size: float) -> Floats:
    """The `Bounds` for a run that starts from this front, which meets them with room to spare."""
    means, longest = mean_edges(front), front.longest_edge
    stretch = 1.93 if front.dim == 2 else 2.37
    # What this one caches is not kept with the front.
    mesh = Surface(front.points, front.cells, torus=front.torus)
    poorest = 0.0 if front.dim == 2 else qualities(mesh).min()
    bent = bends(mesh, smooth_normals(mesh)) * (mesh.edge_lengths > FINEST * cell_size)
    owner = front.component_of_vertex[front.cells[:, 0]]
    mean_bends = np.bincount(owner, np.einsum("jk->j", bent)) / np.bincount(owner) / bent.shape[1]
    bounds = Bounds(
        shortest=min(0.41 * means.min(), 0.67 * cell_size),
        longest=max(stretch * means.max(), 0.71 * stretch * longest, 1.47 * cell_size),
        poorest=min(0.097, 0.47 * poorest),
        sharpest=max(SHARPEST, 1.5 * NUDGE * mean_bends.max()),
    )
    return np.array(bounds)


def mean_edges(front: Front) -> Floats:
    """The mean edge length of each component."""
    owners = front.chart.spread(front.component_of_vertex)
    return cells.mean_edges(*front.charted, owners, len(front.identities))
