"""The interfacial shape distribution: the area's density over the two principal curvatures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from sekerka._pictures import style
from sekerka._pictures.selection import evenly
from sekerka._results.read import Results
from sekerka._results.snapshot_file import SnapshotFile
from sekerka_forms.kernel import Floats

MOST_PANELS = 3
BINS = 120
BLUR = 1.5  # in bins
SHOWN = 0.98  # of the area of each snapshot, at least


def shapes_figure(results: Results, shown: Sequence[SnapshotFile]) -> Figure | None:
    """The curvatures are in units of S_v, so that a structure which only grows stays put."""
    if results.dim == 2:
        return None
    shown = evenly(shown, MOST_PANELS)
    samples = [_scaled(results, snapshot) for snapshot in shown]
    largest = max(
        np.quantile(abs(kappa).max(axis=1), SHOWN, weights=shares, method="inverted_cdf")
        for kappa, shares in samples
    )
    reach = max(1.15 * float(largest), 0.5)  # a plane has only noise
    densities = [density(kappa, shares, reach) for kappa, shares in samples]
    figure, row = style.panels(len(shown), (2.9, 3.1), MOST_PANELS, extra=(1.1, 0))
    labels, most = style.time_labels([s.time for s in shown]), np.max(densities)
    for axes, values, label in zip(row, densities, labels, strict=True):
        colours = axes.imshow(
            values.T, "magma_r", origin="lower", extent=(-reach, reach) * 2, vmin=0, vmax=most
        )
        _draw_regions(axes, reach)
        axes.set(title=label, xlabel=r"$\kappa_1\,/\,S_v$", ylabel=r"$\kappa_2\,/\,S_v$")
        axes.label_outer()
    per = "" if results.domain_volume else ",\n$S_v$ per volume of the phase"
    figure.colorbar(colours, ax=row, label=f"probability density of the area{per}", shrink=0.8)
    return figure


def density(curvatures: Floats, shares: Floats, reach: float) -> Floats:
    """[i, j]: at κ₁ in bin i and κ₂ in bin j, from −`reach` to `reach`. Lightly smoothed."""
    edges = np.linspace(-reach, reach, BINS + 1)
    counts = np.histogram2d(curvatures[:, 0], curvatures[:, 1], edges, weights=shares)[0]
    counts = gaussian_filter(counts, BLUR)
    return (np.triu(counts) + np.tril(counts, -1).T) / (edges[1] - edges[0]) ** 2


def _scaled(results: Results, snapshot: SnapshotFile) -> tuple[Floats, Floats]:
    """The curvatures over S_v at each vertex, and its share of the area."""
    mesh, history = snapshot.labelled, results.history
    volume = results.domain_volume or np.interp(snapshot.time, history["time"], history["volume"])
    return snapshot.principal_curvatures * volume / mesh.area, mesh.masses / mesh.area


def _draw_regions(axes: Axes, reach: float) -> None:
    """Spheres lie on the diagonal, cylinders on the axes, and minimal surfaces between those."""
    axes.fill([-reach, reach, reach], [-reach, -reach, reach], color="white", lw=0)
    for x, y in ((-1, -1), (1, 1), (0, 1), (-1, 0), (-1, 1)):
        line = ":" if x * y < 0 else "-"
        axes.plot([0, x * reach], [0, y * reach], line, color=style.GREY, lw=0.6)
    for name, a, b in (("convex", 0.36, 0.9), ("saddle", -0.4, 0.9), ("concave", -0.7, -0.12)):
        axes.text(a * reach, b * reach, name, color=style.GREY, ha="center", va="center", size=8)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
