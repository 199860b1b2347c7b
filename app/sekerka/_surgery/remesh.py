"""Remeshing the components that have left their bounds, each with its volume unchanged."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.components import cells_of
from sekerka._geometry.front import Front
from sekerka._geometry.parts import sharers
from sekerka._geometry.surface import Surface
from sekerka._surgery import blocks, curves, surfaces
from sekerka._surgery.bounds import FINEST, NUDGE, Bounds, mean_edges
from sekerka._surgery.event import Event
from sekerka._surgery.fragment import border_of, energy_gain, volume_gain
from sekerka._surgery.pieces import Mask, connected, corners_of, new_cells, qualities, ranked
from sekerka._surgery.refine import bends, refine, smooth_normals
from sekerka._surgery.rules import Rules
from sekerka._surgery.sites import Fragment, Graft, Site, site_at, sites_by_number
from sekerka._surgery.volume import dilation, is_gentle, swollen
from sekerka._team import dealt, shared
from sekerka_forms.kernel import Floats, Ints

MARGIN = 0.73  # going this far past a bound gives a long rest before the next time
# How fast edges may lengthen away from a bend. A curve's vertices spread out evenly by themselves.
GRADING = {2: 0.1 * NUDGE, 3: 0.3 * NUDGE}
TINY = 0.25 * NUDGE  # of the shortest mean edge: a triangle this small is lost among the others
_TASK = "remeshing the interface"
_BATCH = 32  # sites on each rank between two pauses


def remesh_components(
    front: Front, limits: Floats, rules: Rules, time: float
) -> tuple[Front, list[Event]]:
    """One event for each component that changed. The others stay as they are.

    A large surface is edited only round the cells that are due, and gets its volume back there.
    """
    bounds, owner = Bounds(*limits), front.component_of_vertex
    fewest = curves.FEWEST_VERTICES if front.dim == 2 else surfaces.FEWEST_VERTICES
    sizes, is_fine = np.bincount(owner), mean_edges(front) < bounds.shortest
    is_crowded, has_spare = (is_fine & (sizes >= 2 * fewest))[owner], (sizes > fewest)[owner]
    count = sharers(front)
    search = partial(_due_vertices, front, has_spare, bounds, rules.edge_size, count)
    is_due = is_crowded.copy()
    is_due[np.concatenate(dealt(search, range(count)) if count > 1 else [search(0)])] = True
    if not is_due.any():
        return front, []
    sites, job = _sites(front, is_due), partial(_grafts, is_due, is_crowded, bounds, rules)
    # A very large site is itself shared out, in blocks.
    options = shared(_TASK, job, [s for s in sites if len(s.cells) <= blocks.BLOCK_CELLS], _BATCH)
    new, _, grafts = blocks.grafted(
        front, [next(options) if len(s.cells) <= blocks.BLOCK_CELLS else job(s) for s in sites]
    )
    gains: dict[int, float] = defaultdict(float)
    for graft in grafts:
        gains[int(graft.front.labels[0])] += graft.energy_gain
    labels = sorted(gains)
    places = new.centroids[np.searchsorted(new.identities, labels)].tolist()
    return new, [
        Event("remesh", time, tuple(place), (label,), (label,), gains[label])
        for label, place in zip(labels, places, strict=True)
    ]


def _due_vertices(
    front: Front, has_spare: Mask, bounds: Bounds, cell_size: float, count: int, number: int
) -> Ints:
    """The corners of the bad cells in one of `count` runs, with those beside it for the normals."""
    first, end = (len(front.cells) * k // count for k in (number, number + 1))
    cells = site_at(front, front.cells[first:end]).cells
    part = Surface(front.points, front.cells.take(cells, axis=0), torus=front.torus)
    if front.dim == 2:
        is_bad = part.measures < curves.DEGENERATE * bounds.shortest
    else:
        is_bad = _tiny(part, TINY * bounds.shortest) & has_spare[part.cells[:, 0]]
        is_bad |= qualities(part) < bounds.poorest
    is_bad[np.flatnonzero(_too_long(part, bounds, cell_size)) // part.edge_lengths.shape[1]] = True
    return part.cells.compress(is_bad & (first <= cells) & (cells < end), axis=0).ravel()


def _tiny(front: Surface, size: float) -> Mask:
    """The triangles with all edges below `size`."""
    a, b, c = front.edge_lengths.T
    return (a < size) & (b < size) & (c < size)


def _too_long(front: Surface, bounds: Bounds, cell_size: float) -> Mask:
    """Which edges are, in themselves or for their bend."""
    is_bent = bends(front, smooth_normals(front)) > bounds.sharpest
    edges = front.edge_lengths
    return (edges > bounds.longest) | (is_bent & (edges > FINEST * cell_size))


def _sites(front: Front, is_due: Mask) -> list[Site]:
    """Each curve or small surface that is due, and each connected zone of a large one."""
    labels, sizes = np.unique(front.labels[is_due]), np.bincount(front.labels)
    is_large = 2 * sizes > blocks.BLOCK_CELLS
    is_large[front.identities] |= front.winds
    is_large &= front.dim == 3
    sites = [Site(front, cells) for cells in cells_of(front, labels[~is_large[labels]])]
    if is_large[labels].any():
        cells = blocks.cells_round(front, is_due & is_large[front.labels])
        corners = front.cells.take(cells, axis=0)
        zones, numbers = np.unique(connected(corners)[corners[:, 0]], return_inverse=True)
        sites += (_opened(s, is_due) for s in sites_by_number(front, cells, numbers, len(zones)))
    return sites


def _opened(zone: Site, is_due: Mask) -> Site:
    """In a periodic box, cut open where it has least that is due. That waits for the next step."""
    if (torus := zone.whole.torus) is None:
        return zone
    corners = zone.whole.cells[zone.cells]
    places = np.sort(torus.wrapped(zone.whole.points[corners[is_due[corners]]]), axis=0)
    gaps = np.diff(places, axis=0, append=places[:1] + torus.periods)
    widest = np.argmax(ranked(gaps / torus.periods.max()), axis=0), np.arange(places.shape[1])
    return zone.round(places[widest] + (gaps[widest] + torus.periods) / 2)


def _grafts(
    is_due: Mask, is_crowded: Mask, bounds: Bounds, rules: Rules, site: Site
) -> list[Graft]:
    """Better meshes for the site, the best first."""
    fragment, found = site.lifted(keep_labels=True), []
    shortest = 1.53 * bounds.shortest * is_crowded[fragment.vertices[0]]
    for new in _remeshed(fragment, is_due[fragment.vertices], bounds, rules.edge_size, shortest):
        graft = fragment.graft(new)
        assert graft is not None, "the border has moved"
        found.append(graft._replace(energy_gain=energy_gain(fragment.front, new, rules.energy)))
    return found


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


def _remeshed(
    fragment: Fragment, is_due: Mask, bounds: Bounds, cell_size: float, shortest: float
) -> Iterator[Front]:
    piece = fragment.front
    if piece.dim == 2:
        new = _refined(piece, piece, np.ones_like(is_due), bounds, cell_size)[0]
        new = curves.coarsen(new, shortest, curves.DEGENERATE * bounds.shortest)
    else:
        edit = partial(_improved, bounds=bounds, cell_size=cell_size, shortest=shortest)
        new = blocks.by_blocks(_TASK, piece, partial(blocks.safely, edit=edit), is_due)
    if new is not piece:
        border, owed = fragment.joints_in(new) >= 0, -volume_gain(piece, new)
        shifts = [(_nearness_to_changes(piece, new) * ~border)[:, None] * new.vertex_normals]
        for shift in shifts if border.any() else [*shifts, dilation(new)]:
            if (moved := swollen(new, shift, owed)) and is_gentle(new, moved, border):
                yield moved
    longest = np.where(fragment.border, np.inf, MARGIN * bounds.longest)
    # This keeps the shape, so it cannot cross anything.
    is_stretched = piece.edge_lengths.max() > bounds.longest
    if is_stretched and (new := refine(piece, longest, curved=False)[0]) is not piece:
        yield new


def _refined(
    new: Front, old: Front, active: Mask, bounds: Bounds, cell_size: float
) -> tuple[Front, Floats]:
    """If `old` calls for that. Also gives the longest edge that each vertex is to have."""
    longest = np.where(active, _longest_edges(new, bounds, cell_size), np.inf)
    if _too_long(old, bounds, cell_size).any():
        new, longest = refine(new, longest, curved=True)
    return new, np.minimum(longest, MARGIN * bounds.longest)


def _improved(old: Front, active: Mask, bounds: Bounds, cell_size: float, shortest: float) -> Front:
    """Refine, tidy what is new or poor, and coarsen all if there is a `shortest` edge for it."""
    border = border_of(old)
    fixed = ~active | border

    def is_tiny(front: Front, size: float) -> Mask:
        """Only if the component has vertices to spare."""
        return _tiny(front, size) & (border.any() or len(front.points) > surfaces.FEWEST_VERTICES)

    def is_free(front: Front) -> Mask:
        return (front.vertex_map < 0) | ~fixed[front.vertex_map]

    # Poor triangles come first, as they feign bends and creases.
    limits = np.outer([0, MARGIN * bounds.longest], np.ones(len(old.points)))
    is_poor = corners_of(old, qualities(old) < surfaces.POOR_QUALITY)
    new = surfaces.improve(old, is_poor & active, *limits)
    new, longest = _refined(new, old, is_free(new), bounds, cell_size)
    cells = new_cells(new, old) | (qualities(new) < surfaces.POOR_QUALITY)
    due = corners_of(new, cells | is_tiny(new, 2 * TINY * bounds.shortest) | (shortest > 0))
    wanted = np.maximum(shortest, np.minimum(0.4 * longest, bounds.shortest))
    new = surfaces.improve(new, due & is_free(new), wanted, longest)
    size = TINY * bounds.shortest

    def is_wrinkle(front: Front) -> Mask:
        """What keeps a triangle this poor or small is no feature of the shape."""
        is_faulty = (qualities(front) < bounds.poorest / MARGIN) | is_tiny(front, size)
        return is_faulty & touching(front.cells, is_free(front)) if is_faulty.any() else is_faulty

    return surfaces.iron(new, is_wrinkle, size / MARGIN)


def _nearness_to_changes(old: Front, new: Front) -> Floats:
    """1 amid the new cells, falling smoothly to 0 three edges away."""
    near = np.zeros(len(new.points))
    near[new.cells[new_cells(new, old)]] = 1.0
    for _ in range(2):
        near = new.lump(new.measures * near[new.cells].mean(axis=1)) / new.masses
    return near
