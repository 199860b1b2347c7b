"""Shapes and listed particles that meet each other or their own images, made one body."""

from dataclasses import replace

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.components import extract, groups, join_anew, numbered, only
from sekerka._geometry.crossing import all_crossings, as_arrays
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.manifold import ASKEW, from_manifold, serial_manifold, to_manifold
from sekerka._geometry.rays import nesting
from sekerka._geometry.torus import Torus, near
from sekerka._geometry.validate import build_front
from sekerka._geometry.weld import in_torus, welded, with_short_edges
from sekerka._setup.bodies import Body
from sekerka._setup.clipping import in_box, wraps_round
from sekerka._surgery.bounds import mean_edges
from sekerka._surgery.pieces import Mask
from sekerka_forms.kernel import Floats, Ints

_SAG = 0.19  # in edge² / radius: a mesh lies less far within its smooth shape
_NECK = 1.303  # in edges: the least radius of a neck, which a ball at the contact makes up
_BALL, _TOUCH = 1.05, 1.004  # in balls; and in the sum of two radii
_SLIVER = 1e-3  # in edges

# Rows of two components and the periods by which the second is shifted; and a place for each.
type _Meetings = tuple[Ints, Floats]


def united(bodies: list[Body], domain: Domain, cell_size: float | None) -> list[Body]:
    """A group comes after what is left of its first body. With a `cell_size`, it is remeshed,
    unless one of its entries forbids that."""
    solids, torus = [k for k, body in enumerate(bodies) if body.may_unite], domain.torus
    counts = [len(bodies[k].front.identities) for k in solids]
    wraps = np.array([x for k in solids for x in wraps_round(bodies[k].front, domain)], bool)
    if len(wraps) < 2 and not wraps.any():
        return bodies
    owners, whole = np.repeat(solids, counts), join_anew([bodies[k].front for k in solids])
    seen = whole if torus is None else in_torus(with_short_edges(whole, torus), torus)
    swollen = _swollen(seen)
    grazes = _crossings(swollen, wraps)
    if not (len(grazes[0]) or wraps.any() or len(nesting(swollen)[0])):
        return bodies
    pairs, necks = _contacts(seen, grazes, _crossings(seen, wraps))
    # Within a list, a particle that lies in another is a part of it, and no hole.
    inner = np.column_stack(nesting(seen)) if max(counts) > 1 else pairs[:0]
    links = np.vstack([pairs, inner[owners[inner[:, 0]] == owners[inner[:, 1]]]])
    roots, meets = groups(len(owners), *links.T), np.isin(np.arange(len(owners)), links)
    meets |= wraps
    # The clusters of one list are made in one go.
    is_mixed = np.isin(roots, roots[owners != owners[roots]])
    keys, result = np.where(is_mixed, roots, -1 - owners), []
    for k, body in enumerate(bodies):
        own = np.flatnonzero(owners == k)
        if not meets[own].any():
            result.append(body)
            continue
        if not meets[own].all():
            result.append(replace(body, front=only(body.front, body.front.identities[~meets[own]])))
        for key in np.unique(keys[own[meets[own] & (roots[own] == own)]]):
            members = np.flatnonzero(meets & (keys == key))
            sources = [bodies[n] for n in np.unique(owners[members])]
            names = [source.name for source in sources]
            name = " with ".join(names[:3]) + " and others" * (len(names) > 3)
            front = _united(extract(whole, members), necks[keys[pairs[:, 0]] == key], torus, name)
            if any(source.entry.remesh is False for source in sources):
                front = build_front(front.points, front.cells, name, front.box, torus=front.torus)
            elif cell_size is not None:
                front = _remeshed(front, min(cell_size, float(whole.edge_lengths.mean())), name)
            count = np.count_nonzero((front.volumes > 0) | front.is_endless)
            became = f"{count} bodies" if count > 1 else "one body"
            note = f"{len(members)} that overlap or touch became {became}"
            if len(members) == 1:
                note = "it is longer than the periodic box, and is united with its images"
            result.append(Body(name, body.entry, front, (note,), is_united=True))
    return result


def _swollen(front: Front) -> Front:
    """So that it holds the smooth shapes."""
    sags = (_SAG * mean_edges(front) ** 2 / front.volume_radii)[front.component_of_vertex, None]
    return front.moved_to(front.points + sags * front.vertex_normals)


def _contacts(whole: Front, grazes: _Meetings, crossed: _Meetings) -> tuple[Ints, Floats]:
    """The pairs of components that meet, and for each the centre and radius of a ball to join them.

    A pair comes once for each image that it meets. The radius is 0 where the neck is wide enough.
    """
    (keys, places), edges = grazes, mean_edges(whole)
    # Two balls are known better than their meshes show them.
    ends = keys[:, :2]
    shifts = 0.0 if whole.torus is None else keys[:, 2:] * whole.torus.periods
    gaps = np.linalg.norm(np.subtract(*whole.centroids[ends.T]) - shifts, axis=1)
    is_apart = gaps > _TOUCH * whole.volume_radii[ends].sum(axis=1)
    is_kept = ~(is_apart & (whole.ball_counts < _BALL)[ends].all(axis=1))
    keys, places = np.vstack([keys[is_kept], crossed[0]]), np.vstack([places[is_kept], crossed[1]])
    keys, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    places, widths = near(whole.torus, places, places[first][which]), np.zeros(len(keys))
    centres = np.column_stack([np.bincount(which, x) / np.bincount(which) for x in places.T])
    np.maximum.at(widths, which, np.linalg.norm(places - centres[which], axis=1))
    radii = np.minimum(_NECK * edges, whole.volume_radii / 2)[keys[:, :2]].min(axis=1)
    return keys[:, :2], np.column_stack([centres, radii * (widths < radii)])


def _crossings(front: Front, wraps: Mask) -> _Meetings:
    """Of two components, or of one that `wraps` with an image of its own."""
    found = all_crossings(front, np.arange(len(front.cells)), neighbours=False)
    places, cells = as_arrays(found, front.dim)
    ends, turns = front.component_of_cell[cells], np.zeros(places.shape, dtype=np.int64)
    if (torus := front.torus) is not None:
        first, second = front.points[front.cells[cells.T, 0]]
        turns = np.rint((first - second) / np.ptp(torus.bounds, axis=0)).astype(int) * torus.axes
    keys, mirrored = np.hstack([ends, turns]), np.hstack([ends[:, ::-1], -turns])
    lead = (mirrored - keys)[np.arange(len(keys)), np.argmax(mirrored != keys, axis=1)]
    is_kept = (ends[:, 0] != ends[:, 1]) | (wraps[ends[:, 0]] & (lead != 0))
    return np.where(lead[:, None] > 0, keys, mirrored)[is_kept], places[is_kept]


def _united(parts: list[Front], necks: Floats, torus: Torus | None, name: str) -> Front:
    """In a periodic box, that is the union of all their images, cut to the box."""
    library, dim, edge = serial_manifold(), parts[0].dim, float(parts[0].edge_lengths.mean())
    seams = torus and torus.aside
    origin, frame, solids = parts[0].points[0], ASKEW if dim == 3 else np.eye(2), []

    def images(points: Floats) -> list[Floats]:
        """In edges, from the origin."""
        found = [points]
        if seams is not None:
            middle, (lower, upper) = points.mean(axis=0), seams.bounds + [[-2 * edge], [2 * edge]]
            found = [points - middle + seams.wrapped(middle) + shift for shift in seams.images]
            found = [x for x in found if ((x.max(0) > lower) & (x.min(0) < upper)).all()]
        return [(x - origin) / edge @ frame for x in found]

    for part in parts:
        solids += [to_manifold(part, points) for points in images(part.points)]
    for *centre, radius in necks[necks[:, -1] > 0]:
        kind = library.CrossSection.circle if dim == 2 else library.Manifold.sphere
        for ends in images(np.add(centre, [[-radius], [radius]])):
            solids.append(kind(radius / edge, 12).translate(ends.mean(axis=0)))
    union = type(solids[0]).batch_boolean(solids, library.OpType.Add).simplify(_SLIVER)
    points, cells = from_manifold(union)
    front = numbered(origin + edge * points @ frame.T, cells, None)
    if torus is None or seams is None:
        return front
    if (inner := in_box(front, seams.bounds, name)) is None:
        raise InputError(f"{name} fills the whole periodic box, so no interface is left")
    return welded(inner, torus, name)


def _remeshed(front: Front, cell_size: float, name: str) -> Front:
    from sekerka._surgery.prepare import prepare

    try:
        return prepare(front, cell_size, True)[0]
    except InputError as error:
        raise InputError(f"{name}, as one body: {error}") from None
