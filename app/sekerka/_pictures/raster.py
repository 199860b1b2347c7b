"""Find the triangle that each pixel shows, with no OpenGL."""

from dataclasses import dataclass

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import IdentityTransform
from numpy.typing import NDArray

from sekerka_forms.kernel import Floats, Ints


@dataclass(frozen=True)
class Raster:
    """`covered` is the image's mask, top row first. The other arrays have a row per covered pixel:
    its triangle, its barycentric coordinates, and its distance to the triangle's nearest edge.
    """

    covered: NDArray[np.bool_]
    triangle: Ints
    weights: Floats
    to_edge: Floats


def rasterise(corners: Floats, order: Ints, width: int, height: int) -> Raster:
    """Paint triangles of shape (J, 3, 2), in pixels from the lower left, in the given order."""
    owners = _paint_numbers(corners, order, width, height)
    covered = owners >= 0
    rows, columns = np.nonzero(covered)
    triangle = owners[covered]
    centres = np.column_stack([columns, height - 1 - rows]) + 0.5

    # Twice the area between the pixel and the edge opposite each corner.
    start = corners[:, [1, 2, 0]]
    edges, arms = (corners[:, [2, 0, 1]] - start)[triangle], centres[:, None] - start[triangle]
    areas = edges[..., 0] * arms[..., 1] - edges[..., 1] * arms[..., 0]
    areas = np.maximum(areas * np.sign(areas.sum(axis=1, keepdims=True)), 1e-12)
    to_edge = (areas / np.maximum(np.linalg.norm(edges, axis=2), 1e-12)).min(axis=1)
    return Raster(covered, triangle, areas / areas.sum(axis=1, keepdims=True), to_edge)


def _paint_numbers(corners: Floats, order: Ints, width: int, height: int) -> Ints:
    """Let Matplotlib paint each triangle with its number as its colour. Empty pixels get -1."""
    shifts = np.array([0, 8, 16])
    figure = Figure(figsize=(width, height), dpi=1, facecolor="black")
    figure.add_artist(
        PolyCollection(
            corners[order],  # type: ignore[arg-type]
            facecolors=(((order[:, None] + 1) >> shifts) & 255) / 255,
            linewidths=0,
            antialiaseds=False,
            snap=False,
            transform=IdentityTransform(),
        )
    )
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3] @ (1 << shifts) - 1
