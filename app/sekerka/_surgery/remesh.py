"""Remeshing the components that have left their bounds, each with its volume unchanged."""

from collections.abc import Iterator

import numpy as np

from sekerka._geometry.components import extract, join, without
from sekerka._geometry.crossing import first_crossing
from sekerka._geometry.front import Front
from sekerka._surgery import curves, surfaces
from sekerka._surgery.bounds import Bounds, mean_edges, qualities
from sekerka._surgery.event import Event
from sekerka._surgery.pieces import Energy
from sekerka._surgery.refine import refine
from sekerka._surgery.volume import dilation, with_volume
from sekerka_forms.kernel import Floats, Ints


def remesh_components(
    front: Front, limits: Floats, energy: Energy, time: float
) -> tuple[Front, list[Event]]:
    """One event for each component that changed. The others keep their points bit for bit."""
    bounds = Bounds(*limits)
    labels = _out_of_bounds(front, bounds)
    if len(labels) == 0:
        return front, []
    pieces = extract(front, labels)
    changes = [(old, new) for old in pieces if (new := next(_remeshed(old, bounds), None))]
    if not changes:
        return front, []
    result = _replaced(front, [new for _, new in changes])
    if first_crossing(result) is not None:
        result, changes = front, []
        for old in pieces:
            for new in _remeshed(old, bounds):
                if first_crossing(trial := _replaced(result, [new])) is None:
                    result = trial
                    changes.append((old, new))
                    break
    events = []
    for old, new in changes:
        place, label = tuple(old.centroids[0].tolist()), (int(old.labels[0]),)
        events.append(Event("remesh", time, place, label, label, energy(new) - energy(old)))
    return result, events


def _replaced(front: Front, pieces: list[Front]) -> Front:
    return join([without(front, [piece.labels[0] for piece in pieces]), *pieces])


def _is_crowded(front: Front, bounds: Bounds) -> Ints:
    fewest = curves.FEWEST_VERTICES if front.dim == 2 else surfaces.FEWEST_VERTICES
    has_spare = np.bincount(front.component_of_vertex) >= 2 * fewest
    return np.flatnonzero(has_spare & (mean_edges(front) < bounds.shortest))


def _out_of_bounds(front: Front, bounds: Bounds) -> Ints:
    if front.dim == 2:
        bad = front.measures < curves.DEGENERATE * bounds.shortest
    else:
        bad = qualities(front) < bounds.poorest
    bad[np.flatnonzero(front.edge_lengths > bounds.longest) // front.edge_lengths.shape[1]] = True
    return front.identities[np.union1d(front.component_of_cell[bad], _is_crowded(front, bounds))]


def _remeshed(piece: Front, bounds: Bounds) -> Iterator[Front]:
    """Better meshes for one component, the best first."""
    # Going well past the bounds gives a long rest before the next time.
    longest = 0.73 * bounds.longest
    is_stretched = piece.edge_lengths.max() > bounds.longest
    shortest = 1.53 * bounds.shortest if len(_is_crowded(piece, bounds)) else 0.0
    new = refine(piece, longest, curved=True) if is_stretched else piece
    if piece.dim == 2:
        new = curves.coarsen(new, shortest, curves.DEGENERATE * bounds.shortest)
    else:
        new = surfaces.improve(new, piece, shortest, longest, 2.1 * bounds.poorest)
    if new is not piece:
        near = _nearness_to_changes(piece, new)
        for shift in (near[:, None] * new.vertex_normals, dilation(new)):
            if (moved := with_volume(new, shift, piece.volume)) is not None:
                yield moved
    if is_stretched:
        yield refine(piece, longest, curved=False)  # the same shape, so it cannot cross anything


def _nearness_to_changes(old: Front, new: Front) -> Floats:
    """1 amid the new cells, falling smoothly to 0 three edges away."""
    near = np.zeros(len(new.points))
    near[new.cells[surfaces.new_cells(new, old)]] = 1.0
    for _ in range(2):
        near = new.lump(new.measures * near[new.cells].mean(axis=1)) / new.masses
    return near
