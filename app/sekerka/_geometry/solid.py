"""The whole boundary of the enclosed phase: the front, and the parts of the wall that it covers."""

import numpy as np

from sekerka._geometry.components import numbered, walk
from sekerka._geometry.front import Front
from sekerka._geometry.rim import box_corners, sides_of
from sekerka._geometry.wall import contact_lines
from sekerka_forms.kernel import Floats, Ints


def closed(front: Front) -> Front:
    """Closed curves or surfaces with no box, labelled anew. The front's own cells come first.

    The triangles on the wall are long and thin: fit to be drawn or stored, and not to be moved.
    """
    if front.box is None:
        return front
    corners = box_corners(front.box)
    points = np.vstack([front.points, corners])
    is_covered = np.full(len(corners), front.fills_box, dtype=np.int64)
    if front.is_open:
        is_covered += front.closure.corners.sum(axis=0)
    if front.dim == 2:
        caps = [_along_wall(front, is_covered[0] > 0)]
    else:
        caps = [_cap(front, points, is_covered > 0, side) for side in range(6)]
    return numbered(points, np.vstack([front.cells, *caps]), None)


def _along_wall(front: Front, is_covered: bool) -> Ints:
    """Segments that run clockwise round a rectangle, whose corners follow the front's points.

    `is_covered` says whether the enclosed phase holds the lower left corner.
    """
    assert front.box is not None
    rim, count = front.rim, len(front.points)
    vertices = np.concatenate([count + np.array([0, 2, 3, 1]), rim.vertices[:, 0]])
    x, y = np.vstack([front.points, box_corners(front.box)])[vertices].T
    legs = np.concatenate([np.arange(4), np.array([0, 2, 3, 1])[rim.sides]])
    order = np.lexsort((np.choose(legs, [y, x, -y, -x]), legs))
    is_kept = (np.cumsum(order >= 4) + is_covered) % 2 == 1
    return np.column_stack([vertices[order], np.roll(vertices[order], -1)])[is_kept]


def _cap(front: Front, points: Floats, is_covered: np.typing.NDArray[np.bool_], side: int) -> Ints:
    """Triangles on one side. `points` are those of the front, and then the box's corners."""
    from manifold3d import triangulate

    assert front.box is not None
    lines, vertices, axes = contact_lines(front, side)
    corners = np.flatnonzero(sides_of(front.box, box_corners(front.box)) >> side & 1)
    corners = corners[np.lexsort(box_corners(front.box)[corners][:, axes].T)]
    vertices = np.concatenate([vertices, len(front.points) + corners])
    segments = np.vstack([lines.cells, _along_wall(lines, is_covered[corners[0]])])
    if len(segments) == 0:
        return np.empty((0, 3), dtype=np.int64)
    vertices, flat = vertices[np.unique(segments)], points[vertices][:, axes]
    outline = numbered(flat, segments, None)
    starts = np.unique(outline.labels, return_index=True)[1]
    loops = [walk(outline, start)[::-1] for start in starts.tolist()]
    triangles = triangulate([outline.points[loop] for loop in loops], allow_convex=False)
    return vertices[np.concatenate(loops)][triangles]
