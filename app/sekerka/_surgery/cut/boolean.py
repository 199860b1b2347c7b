"""The union or difference of a solid and a ball, by Manifold."""

import os
from functools import cache
from types import ModuleType

import numpy as np

from sekerka._geometry.front import Front
from sekerka._surgery.pieces import connected, origins
from sekerka_forms.kernel import Floats

SEGMENTS = 16  # round the ball's equator
# Manifold orders vertices along the axes. In this frame no symmetry makes two of them tie.
_ASKEW = np.linalg.qr([[0.83, -0.47, 0.29], [0.37, 0.91, -0.19], [-0.23, 0.31, 0.97]]).Q
_ASKEW *= np.linalg.det(_ASKEW).round()
# In radii. Flat sides would put points of the seam in line, and rounding would pick its triangles.
_JIGGLE = 1e-4


@cache
def _serial_manifold() -> ModuleType:
    """Manifold would start a thread for each core, on each rank, and has no setting against that.

    But it counts the cores only once, on first use. So for that moment the process has just one.
    """
    process = os.getpid()
    cores = os.sched_getaffinity(process)
    os.sched_setaffinity(process, {min(cores)})
    try:
        import manifold3d

        ball = manifold3d.Manifold.sphere(1.0, SEGMENTS)
        (ball - ball.translate((1, 0, 0))).to_mesh64()
    finally:
        os.sched_setaffinity(process, cores)
    return manifold3d


def with_ball(front: Front, centre: Floats, radius: float, side: int) -> Front | None:
    """The ball added to the enclosed phase (`side` = 1) or taken from it (−1), if anything is left.

    The components are numbered anew. Old vertices come first, bit for bit and in their order.
    """
    library = _serial_manifold()
    # Manifold knows only bounded solids. If the outermost surface is a hole, take the other phase.
    sense = int(np.sign(front.volumes[np.argmax(np.abs(front.volumes))]))
    jiggle = _JIGGLE * np.sin(np.arange(front.points.size) ** 2.0).reshape(-1, 3)
    local = front.moved_to((front.points - centre) / radius @ _ASKEW + jiggle)
    triangles = front.cells[:, ::sense].astype(np.uint64, order="C")
    # Each triangle is a face of its own, or Manifold would merge those that lie in one plane.
    faces = np.arange(len(triangles), dtype=np.uint64)
    try:
        solid = library.Manifold(library.Mesh64(local.points, triangles, face_id=faces))
        ball = library.Manifold.sphere(1.0, SEGMENTS)
        mesh = (solid + ball if side == sense else solid - ball).to_mesh64()
    except library.ManifoldError:
        return None
    points, cells = np.array(mesh.vert_properties), mesh.tri_verts.astype(np.int64)[:, ::sense]
    if len(cells) == 0:
        return None
    sources = origins(local.moved_to(points), local)
    is_new = sources < 0
    order = np.lexsort((points[:, 0], sources, is_new))
    points = np.where(is_new[:, None], centre + radius * points @ _ASKEW.T, front.points[sources])
    # The cells too get an order that owes nothing to Manifold's.
    cells = np.argsort(order)[cells]
    cells = np.take_along_axis(cells, (cells.argmin(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    cells = np.ascontiguousarray(cells[np.argsort(cells[:, 0] << 32 | cells[:, 1])])
    return Front(points[order], cells, np.unique(connected(cells), return_inverse=True)[1])
