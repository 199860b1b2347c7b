"""The union or difference of a solid and a ball, by Manifold."""

import numpy as np

from sekerka._geometry.clip import clip
from sekerka._geometry.components import numbered
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.manifold import ASKEW, serial_manifold
from sekerka._geometry.points import unit
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.surface import Surface
from sekerka._surgery.pieces import connected, winding_number
from sekerka_forms.kernel import Floats

SEGMENTS = 16  # round the ball's equator
# In radii. Flat sides would put points of the seam in line, and rounding would pick its triangles.
_JIGGLE = 1e-4
_FAR = 2e4  # in radii: a cone from so far out all but surely misses the ball


def with_ball(front: Front, centre: Floats, radius: float, side: int) -> Front | None:
    """The ball added to the enclosed phase (`side` = 1) or taken from it (−1), if anything is left.

    The front may be a fragment that reaches beyond the ball. The components are numbered anew. Old
    vertices come first, in their order. A cut on the wall may leave a flaw.
    """
    library, box, real = serial_manifold(), front.box, len(front.points)
    nearest = distances(front, centre[None])[1][0]
    ahead = _JIGGLE * front.area_normals[nearest] / np.sqrt(front.measures[nearest])
    probe = front.points[front.cells[nearest]].mean(axis=0) + ahead
    closed = _closed_far_out(front, centre, radius)
    # Manifold knows only bounded solids. If the outermost surface is a hole, take the other phase.
    sense = 1 + 2 * winding_number(closed.points, closed.cells, probe)
    if abs(sense) != 1:
        return None
    jiggle = _JIGGLE * np.sin(np.arange(closed.points.size) ** 2.0).reshape(-1, 3)
    local = (closed.points - centre) / radius @ ASKEW + jiggle
    # Each vertex carries its number, from 1, as a property. The ball's faces get 0 for it.
    local = np.column_stack([local, np.arange(len(local)) + 1])
    triangles = closed.cells[:, ::sense].astype(np.uint64, order="C")
    # Each triangle is a face of its own, or Manifold would merge those that lie in one plane.
    faces = np.arange(len(triangles), dtype=np.uint64)
    try:
        solid = library.Manifold(library.Mesh64(local, triangles, face_id=faces))
        ball = library.Manifold.sphere(1.0, SEGMENTS)
        mesh = (solid + ball if side == sense else solid - ball).to_mesh64()
    except library.ManifoldError:
        return None
    points, cells = np.array(mesh.vert_properties), mesh.tri_verts.astype(np.int64)[:, ::sense]
    if len(cells) == 0:
        return None
    points, sources = points[:, :3], np.rint(points[:, 3]).astype(np.int64) - 1
    # A vertex of the seam comes once for each solid.
    twins, merged = np.array([mesh.merge_from_vert, mesh.merge_to_vert], dtype=np.int64)
    numbers = np.arange(len(points))
    numbers[twins], sources[merged] = merged, -1
    cells = numbers[cells]
    is_new = sources < 0
    order = np.lexsort((*points.T[::-1], sources, is_new))
    points = np.where(is_new[:, None], centre + radius * points @ ASKEW.T, closed.points[sources])
    cells = cells[(sources[cells] < real).all(axis=1)]
    if len(cells) == 0:
        return None
    # The cells too get an order that owes nothing to Manifold's.
    cells = np.argsort(order)[cells]
    cells = np.take_along_axis(cells, (cells.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    cells = np.ascontiguousarray(cells[np.argsort(cells[:, 0] << 32 | cells[:, 1])])
    whole = numbered(points[order], cells, None, sources[order]).traced_back(front)
    if box is None:
        return whole
    part = clip(whole.points, whole.cells, box, 5 * _JIGGLE * radius)
    return part and part.traced_back(whole)


def _closed_far_out(front: Front, centre: Floats, radius: float) -> Surface:
    """An open surface as a closed one, which within the ball and the box is nothing more.

    A skirt runs from each loose edge straight away from a hub that lies in both, and a cone closes
    it. So no ball meets a face that lies in the wall. The new vertices come last.
    """
    rows, corners = np.nonzero(loose_facets(front.cells))
    if len(rows) == 0:
        return front
    a, b, count = (
        front.cells[rows, corners],
        front.cells[rows, (corners + 1) % 3],
        len(front.points),
    )
    hub = centre
    if front.box is not None:
        depth = np.minimum(radius, np.ptp(front.box, axis=0)) / 2
        hub = np.clip(centre, front.box[0] + depth, front.box[1] - depth)
    loops = np.unique(connected(np.column_stack([a, b]))[a], return_inverse=True)[1]
    rays = np.vstack([unit(front.points[a] - hub), np.tile(ASKEW[0], (int(loops.max()) + 1, 1))])
    points = np.vstack([front.points, hub + _FAR * radius * rays])
    far = np.zeros(count, dtype=np.int64)
    far[a] = count + np.arange(len(a))
    tips = count + len(a) + loops
    skirt = [(b, a, far[a]), (b, far[a], far[b]), (far[b], far[a], tips)]
    cells = np.vstack([front.cells, *map(np.column_stack, skirt)])
    return Surface(points, cells)
