"""Remeshing the components that have left their bounds, each with its volume unchanged."""

from collections.abc import Iterator
from functools import partial
from itertools import tee

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.components import extract, join, without
from sekerka._geometry.front import Front
from sekerka._surgery import curves, surfaces
from sekerka._surgery.blocks import by_blocks, safely
from sekerka._surgery.bounds import FINEST, NUDGE, Bounds, mean_edges
from sekerka._surgery.event import Event
from sekerka._surgery.fragment import border_of
from sekerka._surgery.pieces import Energy, Mask, corners_of, crosses, new_cells, qualities
from sekerka._surgery.refine import bends, refine, smooth_normals
from sekerka._surgery.volume import dilation, with_volume
from sekerka_forms.kernel import Floats, Ints

MARGIN = 0.73  # going this far past a bound gives a long rest before the next time
# How fast edges may lengthen away from a bend. A curve's vertices spread out evenly by themselves.
GRADING = {2: 0.1 * NUDGE, 3: 0.3 * NUDGE}
TINY = 0.25 * NUDGE  # of the shortest mean edge: a triangle this small is lost among the others


def remesh_components(
    front: Front, limits: Floats, cell_size: float, energy: Energy, time: float
) -> tuple[Front, list[Event]]:
    """One event for each component that changed. The others stay as they are."""
    bounds = Bounds(*limits)
    if not (is_due := corners_of(front, _bad_cells(front, bounds, cell_size))).any():
        return front, []
    labels, order = np.unique(front.labels[is_due]), np.argsort(front.labels, kind="stable")
    spans = np.searchsorted(front.labels[order], [labels, labels + 1]).T
    pieces = extract(front.traced(), labels)
    options = [
        tee(
            map(
                partial(Front.traced_back, start=old),
                _remeshed(old.traced(), is_due[order[first:end]], bounds, cell_size),
            )
        )
        for old, (first, end) in zip(pieces, spans, strict=True)
    ]
    pairs = zip(pieces, options, strict=True)
    changes = [(old, new) for old, (own, _) in pairs if (new := next(own, None))]
    if not changes:
        return front, []
    result = _replaced(front.traced(), [new for _, new in changes])
    if crosses(result, front):
        result, changes = front.traced(), []
        for old, (_, own) in zip(pieces, options, strict=True):
            for new in own:
                if not crosses(trial := _replaced(result, [new]), front):
                    result = trial
                    changes.append((old, new))
                    break
    events = []
    for old, new in changes:
        place, label = tuple(old.centroids[0].tolist()), (int(old.labels[0]),)
        events.append(Event("remesh", time, place, label, label, energy(new) - energy(old)))
    return result.traced_back(front) if events else front, events


def _replaced(front: Front, pieces: list[Front]) -> Front:
    return join([without(front, [piece.labels[0] for piece in pieces]), *pieces])


def _is_crowded(front: Front, bounds: Bounds) -> Ints:
    fewest = curves.FEWEST_VERTICES if front.dim == 2 else surfaces.FEWEST_VERTICES
    has_spare = np.bincount(front.component_of_vertex) >= 2 * fewest
    return np.flatnonzero(has_spare & (mean_edges(front) < bounds.shortest))


def _bad_cells(front: Front, bounds: Bounds, cell_size: float) -> Mask:
    if front.dim == 2:
        bad = front.measures < curves.DEGENERATE * bounds.shortest
    else:
        bad = (qualities(front) < bounds.poorest) | _tiny(front, TINY * bounds.shortest)
    bad[np.flatnonzero(front.edge_lengths > bounds.longest) // front.edge_lengths.shape[1]] = True
    bad |= _too_bent(front, bounds, cell_size)
    return bad | np.isin(front.component_of_cell, _is_crowded(front, bounds))


def _tiny(front: Front, size: float) -> Mask:
    """The triangles with all edges below `size`, in components that have vertices to spare."""
    has_spare = np.bincount(front.component_of_vertex) > surfaces.FEWEST_VERTICES
    return (front.edge_lengths < size).all(axis=1) & has_spare[front.component_of_cell]


def _too_bent(front: Front, bounds: Bounds, cell_size: float) -> Mask:
    is_long = front.edge_lengths > FINEST * cell_size
    return (is_long & (bends(front, smooth_normals(front)) > bounds.sharpest)).any(axis=1)


def _longest_edges(piece: Front, bounds: Bounds, cell_size: float) -> Floats:
    """For each vertex, the edge length that shows the curvature there and nearby."""
    edges = piece.edge_lengths
    a, b = (np.roll(piece.cells, -k, axis=1)[:, : edges.shape[1]].ravel() for k in (0, 1))
    curvatures = bends(piece, smooth_normals(piece)) / edges
    curvatures[edges < 0.1 * FINEST * cell_size] = 0  # they show nothing but wrinkles
    wanted = bounds.sharpest / (curvatures + 1e-300)
    wanted = MARGIN * np.clip(wanted.ravel(), FINEST * cell_size, bounds.longest)
    longest = np.full(len(piece.points), MARGIN * bounds.longest)
    for _ in range(20 if piece.dim == 2 else 4):
        np.minimum.at(longest, a, wanted)
        np.minimum.at(longest, b, wanted)
        wanted = np.minimum(longest[a], longest[b]) + GRADING[piece.dim] * edges.ravel()
    return longest


def _remeshed(piece: Front, is_due: Mask, bounds: Bounds, cell_size: float) -> Iterator[Front]:
    """Better meshes for one component, the best first."""
    shortest = 1.53 * bounds.shortest if len(_is_crowded(piece, bounds)) else 0.0
    if piece.dim == 2:
        new = _refined(piece, piece, np.ones_like(is_due), bounds, cell_size)[0]
        new = curves.coarsen(new, shortest, curves.DEGENERATE * bounds.shortest)
    else:
        edit = partial(_improved, bounds=bounds, cell_size=cell_size, shortest=shortest)
        new = by_blocks("remeshing the interface", piece, partial(safely, edit=edit), is_due)
    if new is not piece:
        near = _nearness_to_changes(piece, new)
        for shift in (near[:, None] * new.vertex_normals, dilation(new)):
            if (moved := with_volume(new, shift, piece.volume)) is not None:
                yield moved
    if piece.edge_lengths.max() > bounds.longest:  # the same shape, so it cannot cross anything
        yield refine(piece, np.full(len(piece.points), MARGIN * bounds.longest), curved=False)[0]


def _refined(
    new: Front, old: Front, active: Mask, bounds: Bounds, cell_size: float
) -> tuple[Front, Floats]:
    """If `old` calls for that. Also gives the longest edge that each vertex is to have."""
    longest = np.where(active, _longest_edges(new, bounds, cell_size), np.inf)
    if old.edge_lengths.max() > bounds.longest or _too_bent(old, bounds, cell_size).any():
        new, longest = refine(new, longest, curved=True)
    return new, np.minimum(longest, MARGIN * bounds.longest)


def _improved(old: Front, active: Mask, bounds: Bounds, cell_size: float, shortest: float) -> Front:
    """Refine, tidy what is new or poor, and coarsen all if there is a `shortest` edge for it."""
    fixed = ~active | border_of(old)

    def is_free(front: Front) -> Mask:
        return (front.vertex_map < 0) | ~fixed[front.vertex_map]

    # Poor triangles come first, as they feign bends and creases.
    limits = np.outer([0, MARGIN * bounds.longest], np.ones(len(old.points)))
    is_poor = corners_of(old, qualities(old) < surfaces.POOR_QUALITY)
    new = surfaces.improve(old, is_poor & active, *limits)
    new, longest = _refined(new, old, is_free(new), bounds, cell_size)
    cells = new_cells(new, old) | (qualities(new) < surfaces.POOR_QUALITY)
    due = corners_of(new, cells | _tiny(new, 2 * TINY * bounds.shortest) | (shortest > 0))
    wanted = np.maximum(shortest, np.minimum(0.4 * longest, bounds.shortest))
    new = surfaces.improve(new, due & is_free(new), wanted, longest)
    size = TINY * bounds.shortest

    def is_wrinkle(front: Front) -> Mask:
        """What keeps a triangle this poor or small is no feature of the shape."""
        is_faulty = (qualities(front) < bounds.poorest / MARGIN) | _tiny(front, size)
        return is_faulty & touching(front.cells, is_free(front)) if is_faulty.any() else is_faulty

    return surfaces.iron(new, is_wrinkle, size / MARGIN)


def _nearness_to_changes(old: Front, new: Front) -> Floats:
    """1 amid the new cells, falling smoothly to 0 three edges away."""
    near = np.zeros(len(new.points))
    near[new.cells[new_cells(new, old)]] = 1.0
    for _ in range(2):
        near = new.lump(new.measures * near[new.cells].mean(axis=1)) / new.masses
    return near
