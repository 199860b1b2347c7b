"""What lies outside the scaffold, measured exactly from the interface as it stands.

The enclosed phase there is bounded by the *free* part of the interface and the *wetted* part of the
scaffold. A *body* is a connected piece of that boundary. Two that meet one cell count as one.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sekerka._geometry.cells import linked, touching
from sekerka._geometry.clip import above
from sekerka._geometry.components import compacted, groups, is_among
from sekerka._geometry.distance import distances_of_few
from sekerka._geometry.front import Front
from sekerka._geometry.overlap import Part, cuts_of, part_within, total_length
from sekerka._geometry.rays import is_inside
from sekerka._geometry.rim import Rim, closure
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import Torus, apart, near
from sekerka._scaffold.scaffold import Boundary, Plain, Scaffold
from sekerka_forms.kernel import Floats, Ints, in_place
from sekerka_forms.normals import dealt_by

_SPECK = 1.013
_LEAST_HEIGHT = 1e-4  # in cells


@dataclass(frozen=True, eq=False)
class Outside:
    """For each vertex: whether it `is_free`, and the body that its cells are part of, or −1.

    A grain of scaffold that is buried in a body is taken from its volume, and has none of its own.
    `masses` and `normals` are its share of the free area, and the gradient of the volume. `volumes`
    and `centroids` are the bodies'. `wetting` is the integral of cos θ over the wetted area.
    """

    is_free: NDArray[np.bool_]
    bodies: Ints
    masses: Floats
    normals: Floats
    volumes: Floats
    centroids: Floats
    volume: float
    wetted_area: float
    wetting: float
    contact_line: float

    @property
    def area(self) -> float:
        return float(self.masses.sum())

    @property
    def energy(self) -> float:
        return self.area - self.wetting

    def are_seen(self, cell_size: float) -> NDArray[np.bool_]:
        """Which bodies have a free vertex, and at least the volume of a cell."""
        is_large = abs(self.volumes) > _SPECK * cell_size ** self.centroids.shape[1]
        return is_large & (self.sums(self.masses * self.is_free) > 0)

    def on_vertices(self, kept: Ints) -> "Outside":
        """Without vertices that add nothing."""
        names = "is_free", "bodies", "masses", "normals"
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def sums(self, per_vertex: Floats) -> Floats:
        """Over each body."""
        return np.bincount(self.bodies + 1, per_vertex, len(self.volumes) + 1)[1:]


class _Sheet(NamedTuple):
    """The `cells` of a mesh that bound the phase, with their `moments` as in `Part`.

    In the graph of both meshes, `links` join its nodes: its vertices from the node `first` on, and
    then its cells that are cut. `nodes` has one for each of the `cells`.
    """

    mesh: Front
    part: Part
    cells: Ints
    moments: Floats
    nodes: Ints
    links: Ints
    first: int

    @staticmethod
    def of(mesh: Front, part: Part, first: int) -> "_Sheet":
        is_whole = touching(mesh.cells, part.is_within)
        is_whole[part.cells] = False
        whole, corners = np.flatnonzero(is_whole), mesh.cells[part.cells]
        own = len(mesh.points) + np.arange(len(part.cells))
        rows, columns = np.nonzero(part.is_within[corners])
        ties = np.column_stack([corners[rows, columns], *[own[rows]] * (mesh.dim - 1)])
        links = np.vstack([mesh.cells.take(whole, axis=0), ties]) + first
        moments = np.vstack([np.full((len(whole), mesh.dim), 1 / mesh.dim), part.moments])
        nodes = np.append(links[: len(whole), 0], first + own)
        return _Sheet(mesh, part, np.append(whole, part.cells), moments, nodes, links, first)

    @property
    def end(self) -> int:
        return self.first + len(self.mesh.points) + len(self.part.cells)

    def node_of(self, cut: Ints) -> Ints:
        return self.first + len(self.mesh.points) + np.searchsorted(self.part.cells, cut)

    @property
    def areas(self) -> Floats:
        return self.mesh.measures[self.cells] * np.einsum("ja->j", self.moments)


def outside_of(boundary: Boundary, front: Front) -> Outside:
    """Collective within a team."""
    room = boundary.plain
    plain = Plain.of(front, room.front.bounds)
    mesh, cuts = plain.front, cuts_of(plain.front, room.front)
    free = _Sheet.of(mesh, part_within(mesh, cuts, 0, partial(is_inside, room.front)), 0)
    wet = _Sheet.of(
        room.front, part_within(room.front, cuts, 1, partial(is_inside, mesh)), free.end
    )
    ties = free.node_of(cuts.cells[:, 0]), *[wet.node_of(cuts.cells[:, 1])] * (front.dim - 1)
    roots = linked(wet.end, np.vstack([free.links, wet.links, np.column_stack(ties)]))
    is_used = np.zeros(len(roots), dtype=bool)
    is_used[roots[free.nodes]] = is_used[roots[wet.nodes]] = True
    volumes, centroids = _pieces((free, wet), (np.cumsum(is_used) - 1)[roots])
    pieces: Ints = np.flatnonzero(is_used)
    whole = mesh.box_volume
    total = float(volumes.sum() % whole)
    if front.torus is not None:
        roots = _glued(roots, (free, plain), (wet, room))
        _, firsts, owners = np.unique(roots[pieces], return_index=True, return_inverse=True)
        moments = near(front.torus, centroids, centroids[firsts[owners]]) * abs(volumes)[:, None]
        centroids = np.column_stack([np.bincount(owners, x) for x in moments.T])
        centroids /= np.bincount(owners, abs(volumes))[:, None] + 1e-300
        volumes, pieces = np.bincount(owners, volumes), roots[pieces[firsts]]
        volumes -= whole * np.rint(volumes / whole)

    count, corners = len(front.points), plain.parents[mesh.cells[free.cells]]
    bodies = np.full(count, -1)
    bodies[corners] = np.searchsorted(pieces, roots[free.nodes])[:, None]
    is_free = free.part.is_within[:count]
    bodies[is_free] = np.searchsorted(pieces, roots[:count][is_free])
    of_cells: list[Ints] = [np.searchsorted(pieces, roots[sheet.nodes]) for sheet in (free, wet)]
    volumes, centroids = _with_grains((free, wet), of_cells, volumes, centroids, front.torus)
    per_cell = np.column_stack(
        [mesh.measures[free.cells], mesh.area_normals.take(free.cells, axis=0)]
    )
    sums, wetted = dealt_by(corners, free.moments, per_cell, count), wet.areas
    return Outside(
        is_free=is_free,
        bodies=bodies,
        masses=sums[:, 0],
        normals=sums[:, 1:],
        volumes=volumes,
        centroids=centroids,
        volume=total,
        wetted_area=float(wetted.sum()),
        wetting=float(wetted @ boundary.cell_cosines[wet.cells]),
        contact_line=total_length(mesh, cuts),
    )


def free_part(scaffold: Scaffold, front: Front, labels: Ints) -> Front:
    """The vertices with these labels that are not −1, and the cells up to the scaffold.

    A vertex on the scaffold has the free end of its edge as its source.
    """
    is_free, depths = labels >= 0, scaffold.depth(front.points)[0]
    signs = np.where(is_free, 1, -1)
    heights = signs * np.maximum(signs * depths, _LEAST_HEIGHT * scaffold.cell_size)
    cells, a, b, shares = above(front.points, front.cells, heights, front.torus)
    tails, heads, shares = (
        np.where(is_free[a], a, b),
        np.where(is_free[a], b, a),
        np.where(is_free[a], shares, 1 - shares),
    )
    ways = apart(front.torus, front.points[heads] - front.points[tails])
    points = np.vstack([front.points, front.points[tails] + shares[:, None] * ways])
    used, cells = compacted(len(points), cells)
    sources = np.append(np.arange(len(labels)), tails)[used]
    return front.like(points[used], cells, labels[sources], sources).joined_up()


def _with_grains(
    sheets: tuple[_Sheet, _Sheet],
    owners: list[Ints],
    volumes: Floats,
    centroids: Floats,
    torus: Torus | None,
) -> tuple[Floats, Floats]:
    """Add each piece that is all wetted to the body round it, unless it is a full pore.

    `owners` has the piece of each of the sheets' cells. From a grain, the nearest surface that is
    no grain's is that of its body.
    """
    is_grain = (np.bincount(owners[0], minlength=len(volumes)) == 0) & (volumes < 0)
    if not is_grain.any() or len(owners[0]) == 0:
        return volumes, centroids
    (free, wet), pieces = sheets, np.concatenate(owners)
    points = np.vstack([free.mesh.points, wet.mesh.points])
    cells = np.vstack([s.mesh.cells.take(s.cells, axis=0) for s in sheets])
    cells[len(free.cells) :] += len(free.mesh.points)
    own, others = np.flatnonzero(is_grain[pieces]), np.flatnonzero(~is_grain[pieces])
    grains, firsts = np.unique(pieces[own], return_index=True)
    rest, places = Surface(points, cells.take(others, axis=0)), points[cells[own[firsts], 0]]
    holders = np.arange(len(volumes))
    holders[grains] = pieces[others[distances_of_few(rest, places, free.mesh.longest_edge)[1]]]
    moments = volumes[:, None] * near(torus, centroids, centroids[holders])
    sums = np.bincount(holders, volumes, len(volumes))
    means = np.column_stack([np.bincount(holders, x, len(volumes)) for x in moments.T])
    is_holder = (sums != volumes) & (sums > 0)
    centroids = np.where(
        is_holder[:, None], means / np.where(is_holder, sums, 1)[:, None], centroids
    )
    whole = sheets[0].mesh.box_volume
    return sums + whole * (sums < -whole / 2), centroids


def _glued(roots: Ints, *sheets: tuple[_Sheet, Plain]) -> Ints:
    """The pieces on the two sides of a seam are one body: their points there have one parent."""
    tails, heads = [], []
    for sheet, plain in sheets:
        within = np.flatnonzero(sheet.part.is_within)
        tails.append(roots[sheet.first + within])
        heads.append(roots[sheet.first + plain.parents[within]])
    return groups(len(roots), np.concatenate(tails), np.concatenate(heads))[roots]


def _pieces(sheets: tuple[_Sheet, ...], numbers: Ints) -> tuple[Floats, Floats]:
    """The volume and the centroid of each, closed by the wall as a front's components are."""
    box, dim = sheets[0].mesh.bounds, sheets[0].mesh.dim
    count = 1 + max(int(numbers[sheet.nodes].max(initial=-1)) for sheet in sheets)
    apexes, cones = np.zeros((count, dim)), np.zeros((count, 1 + dim))
    for sheet in sheets:
        (last := np.full(count, -1))[numbers[sheet.nodes]] = sheet.cells
        apexes[last >= 0] = sheet.mesh.points[sheet.mesh.cells[last[last >= 0], 0]]
    for sheet in sheets:
        mesh = sheet.mesh
        given = mesh.points, mesh.cells, mesh.area_normals, sheet.cells, sheet.moments
        _add_cones(cones, apexes, numbers[sheet.nodes], *given)
    rims = [_rim(sheet, numbers) for sheet in sheets]
    corners, sides, owners, facets, points, bits, is_within = map(
        np.concatenate, zip(*rims, strict=True)
    )
    vertices = np.arange(len(points)).reshape(-1, dim - 1)
    rim, own = Rim(vertices[:, 0], corners, vertices, sides), cones[:, 0].copy()
    walls = closure(
        box, points, bits, rim, np.repeat(owners, dim - 1), apexes, own, (facets, is_within)
    )
    volumes = own + walls.volumes
    arms = (cones[:, 1:] + walls.moments) / np.where(volumes == 0, np.inf, volumes)[:, None]
    return volumes, np.clip(apexes + arms, *box)


@in_place
def _add_cones(
    sums: Floats,
    apexes: Floats,
    owners: Ints,
    points: Floats,
    cells: Ints,
    normals: Floats,
    chosen: Ints,
    moments: Floats,
) -> None:
    """The volume and the moment of those from each owner's apex over the parts of these cells."""
    dim = cells.shape[1]
    for n, j in enumerate(chosen):
        owner, whole = owners[n], 0.0
        for p in range(dim):
            whole += (points[cells[j, 0], p] - apexes[owner, p]) * normals[j, p] / dim
        for a in range(dim):
            sums[owner, 0] += whole * moments[n, a]
            for p in range(dim):
                arm = points[cells[j, a], p] - apexes[owner, p]
                sums[owner, 1 + p] += whole * moments[n, a] * arm * dim / (dim + 1)


def _rim(sheet: _Sheet, numbers: Ints) -> tuple[np.ndarray, ...]:
    """Of its facets on the wall: their corners, sides, pieces and shares; and of their vertices,
    the points, sides and shares."""
    mesh, part, rim = sheet.mesh, sheet.part, sheet.mesh.rim
    shares, nodes = 1.0 * part.is_within[rim.vertices[:, 0]], sheet.first + rim.vertices[:, 0]
    if mesh.dim == 3 and len(cut := np.flatnonzero(is_among(rim.cells, part.cells))):
        shares[cut] = part.edges[np.searchsorted(part.cells, rim.cells[cut]), rim.corners[cut]]
        nodes[cut] = sheet.node_of(rim.cells[cut])
    kept = np.flatnonzero(shares)
    vertices = rim.vertices[kept].ravel()
    of_facets = rim.corners[kept], rim.sides[kept], numbers[nodes[kept]], shares[kept]
    return *of_facets, mesh.points[vertices], mesh.sides[vertices], 1.0 * part.is_within[vertices]
