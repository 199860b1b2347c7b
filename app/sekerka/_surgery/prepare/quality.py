"""When the mesh of one component is too poor to start from."""

import numpy as np

from sekerka._geometry.front import Front
from sekerka._surgery.bounds import mean_edges
from sekerka._surgery.pieces import Mask
from sekerka_forms.kernel import Floats

# The bounds are wide, so that a mesh is replaced only where it would do harm, and a little off
# round numbers, which regular meshes would hit exactly.
LONGEST_EDGE = 5.001  # in bulk cells
SHORTEST_EDGE = 0.999e-4  # in mean edges, or in bulk cells if those are smaller
SMALLEST_ANGLE = 7.99  # in degrees
USABLE_ANGLE = 1.99  # remeshing that leaves a smaller one has failed
DENSEST = {2: 0.1249, 3: 0.2499}  # the mean edge, in bulk cells
AFFORDABLE = {2: 512, 3: 5000}  # so few vertices are never too dense


def faults(part: Front, cell_size: float) -> list[str]:
    """What is poor about the mesh, in words for the log."""
    lengths = part.edge_lengths / cell_size
    found = []
    if lengths.max() > LONGEST_EDGE:
        found.append(f"edges up to {lengths.max():.3g} h_f long")
    if is_too_dense(part, cell_size)[0]:
        found.append(f"far finer than the bulk mesh, with a mean edge of {lengths.mean():.2g} h_f")
    elif lengths.min() < SHORTEST_EDGE * min(lengths.mean(), 1):
        found.append(f"edges as short as {lengths.min():.2g} h_f")
    if part.dim == 3 and (angle := smallest_angle(part)) < SMALLEST_ANGLE:
        found.append(f"slivers with angles down to {angle:.2g}°")
    return found


def is_too_dense(front: Front, cell_size: float) -> Mask:
    """For each component."""
    is_fine = mean_edges(front) < DENSEST[front.dim] * cell_size
    return is_fine & (np.bincount(front.component_of_vertex) > AFFORDABLE[front.dim])


def smallest_angle(surface: Front) -> float:
    return float(smallest_angles(surface).min())


def smallest_angles(surface: Front) -> Floats:
    """Of each triangle, in degrees. It lies between the two longer edges."""
    longer = np.sort(surface.edge_lengths, axis=1)[:, 1:]
    return np.degrees(np.arcsin(np.minimum(2 * surface.measures / longer.prod(axis=1), 1)))
