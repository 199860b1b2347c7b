"""Whether a curve crosses itself only because its points were listed in the wrong order."""

import numpy as np

from sekerka_forms.kernel import Floats, Ints

# The length of a loop out of order, over that of the shortest network that joins its points. A thin
# outline in good order comes to 2.
DETOUR = 3.0


def disorder(points: Floats, segments: Ints) -> str | None:
    """For one loop that crosses itself: the sign that its points are out of order, if any."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial import Delaunay

    corners = np.unique(points[segments.ravel()], axis=0)
    if len(corners) < 4:
        return None
    steps = points[segments[:, 1]] - points[segments[:, 0]]
    for axis, along in zip("xy", steps.T, strict=True):
        # Only the step from the last point back to the first goes the other way.
        if along[-1] and (along[:-1] * along[-1] <= 0).all():
            return f"they are sorted by {axis}"
    length = np.linalg.norm(steps, axis=1).sum()
    corners = (corners - corners.mean(axis=0)) / length
    triangles = Delaunay(corners, qhull_options="QJ").simplices
    edges = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    a, b = np.unique(edges, axis=0).T
    links = coo_array(
        (np.linalg.norm(corners[a] - corners[b], axis=1), (a, b)), (len(corners),) * 2
    )
    return "they jump to and fro" if DETOUR * minimum_spanning_tree(links).sum() < 1 else None
