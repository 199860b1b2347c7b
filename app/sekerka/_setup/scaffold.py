"""From the scaffold's parts to its one surface."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._errors import InputError
from sekerka._geometry.components import numbered
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.grid import cell_counts, depths_at, middles
from sekerka._geometry.points import unit
from sekerka._geometry.validate import inverted
from sekerka._geometry.weld import welded
from sekerka._scaffold.scaffold import Boundary
from sekerka._setup.angles import cosines
from sekerka._setup.scaffold_parts import Piece

# In cells. No vertex of the surface is where a round shape has one, and an interface that is given
# on the scaffold's very surface is within it.
_ASIDE, _SWELL = 1e-6 * np.array([0.83, 0.47, 0.29]), 1.013e-4
_MARGIN, _REACH = 3, 3.0  # in the steps of the grid on which shapes are united
_PROBES = 2.0, 1.0, 0.5  # the depths, in those steps, at which a vertex looks for its entry


class ImageLabels(NamedTuple):
    """Laid out as by `export`: the scaffold's own, and elsewhere that of the other phase."""

    labels: np.ndarray
    is_scaffold: NDArray[np.bool_]
    enclosed: np.ndarray


class Scaffolding(NamedTuple):
    boundary: Boundary
    labels: ImageLabels | None = None


def boundary_of(pieces: list[Piece], domain: Domain, cell_size: float) -> Boundary:
    """One image is taken as it is traced. All else is contoured on a grid, which unites it."""
    if not pieces:
        raise InputError("the scaffold lies wholly outside the domain")
    pieces = [
        s._replace(front=s.body.for_cells(cell_size).front) if s.body and s.body.for_cells else s
        for s in pieces
    ]
    step, grid = cell_size / (4 - domain.dim), pieces[0].body.grid if pieces[0].body else None
    if len(pieces) == 1 and grid is not None:
        front, step = pieces[0].front, grid.pixel
    else:
        front = _contoured(pieces, domain, step)
    angles = np.full(len(front.points), pieces[0].entries[0].contact_angle)
    entries = [entry for piece in pieces for entry in piece.entries]
    for depth in _PROBES if len({entry.contact_angle for entry in entries}) > 1 else ():
        probes = front.points - depth * step * unit(front.vertex_normals)
        holders = (flags for piece in pieces for flags in piece.holders(probes))
        for entry, is_held in zip(entries, holders, strict=True):
            angles[is_held] = entry.contact_angle
    points = front.points + cell_size * _ASIDE[: domain.dim] * front.free
    return Boundary(inverted(front.moved_to(points)), cosines(angles))


def _contoured(pieces: list[Piece], domain: Domain, step: float) -> Front:
    from sekerka._files.images.lattice import Lattice

    box, torus = domain.bounds, domain.torus
    counts = cell_counts(box, step)
    ticks, sizes = middles(counts, box), np.ptp(box, axis=0) / counts
    field = np.maximum.reduce([depths_at(s.front, ticks, _REACH * step) for s in pieces]) / step
    wraps = np.zeros(domain.dim, dtype=bool) if torus is None else torus.axes
    limits = _MARGIN * wraps + np.outer([0.0, 1.0], counts)
    field = np.pad(field + _SWELL, _MARGIN * wraps[:, None], "wrap")
    places, cells = Lattice(field, limits, np.ones(domain.dim), wraps).contour(True)
    if len(cells) == 0:
        raise InputError(
            "the scaffold leaves no room in the domain"
            if field.min() > 0
            else "the scaffold is thinner than the bulk's cells: raise domain.fine"
        )
    points = np.where(places == limits[1], box[1], box[0] + (places - limits[0]) * sizes)
    front = numbered(points, cells, box)
    return front if torus is None else welded(front, torus, "the scaffold")
