"""The polyhedral interface Γ and its elementary geometry."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sekerka._geometry.cells import cones, linked, summed, united
from sekerka._geometry.fold import folded
from sekerka._geometry.rim import (
    Closure,
    Rim,
    closure,
    find_rim,
    mirrored_radii,
    side_measures,
    sides_of,
)
from sekerka._geometry.surface import Surface
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import area_normals, lumped

_ROUND = 2.013  # in balls: a cube is worth 1.9, and an ellipse of 3 to 1 is worth 1.5
_FREE = {d: 1.0 * (np.arange(4**d)[:, None] >> 2 * np.arange(d) & 3 == 0) for d in (2, 3)}
_HALF = 0.4999  # off the half, where symmetric cases lie
# The cached properties that do not depend on the points.
_UNMOVED = (
    "identities",
    "component_of_vertex",
    "sides",
    "rim",
    "ends_met",
    "spans_box",
    "chart",
)


@dataclass(frozen=True, eq=False)
class Front(Surface):
    """A surface that parts the two phases, with its components and their volumes.

    Its normals point out of the enclosed phase: so an outer curve runs clockwise. `labels`, int64
    of shape (K,), gives each vertex the identity of its connected component. Labels need not be
    consecutive.

    Without a `box` the front is closed. With one, of shape (2, d), it may end on the box's sides,
    as `rim.py` describes, and the enclosed phase may be the one that fills most of the box.

    In a `torus`, the box is its `walls`, and the points are `joined_up`. A component that winds
    round it or spans it has a volume only up to whole boxes: that of its `pieces`.

    Within surgery, `sources` is the map of vertices: for each, the one that it is of the front that
    was last `traced`, or −1 if an edit has made it. Every edit hands that on.
    """

    labels: Ints
    box: Floats | None = None
    sources: Ints | None = None

    def like(
        self, points: Floats, cells: Ints, labels: Ints, sources: Ints | None = None
    ) -> "Front":
        """Another mesh in the same box."""
        return Front(points, cells, labels, self.box, sources, torus=self.torus)

    def joined_up(self) -> "Front":
        """After an edit that may have joined or parted components across a seam."""
        if self.torus is None:
            return self
        return replace(self, points=self.torus.joined_up(self.points, self.cells))

    def moved_to(self, points: Floats) -> "Front":
        """The same mesh on other points. It shares `cells` and `labels` with this one."""
        known, kept = vars(self), (*self.__dataclass_fields__, *_UNMOVED)
        return _made_of({name: known[name] for name in kept if name in known}, points=points)

    def traced(self) -> "Front":
        """The same front, as the one to which the `sources` of its edits refer."""
        return self.with_sources(np.arange(len(self.points)))

    def traced_back(self, start: "Front") -> "Front":
        """An edit of `start.traced()`, with the sources that it has as an edit of `start`."""
        return self.with_sources(start.sources_of(self.sources))

    def with_sources(self, sources: Ints | None) -> "Front":
        return _made_of(vars(self), sources=sources)

    def sources_of(self, vertices: Ints | None) -> Ints | None:
        """Those of an edit that has these of our vertices, and new ones at −1."""
        if self.sources is None or vertices is None:
            return None
        return np.where(vertices < 0, -1, self.sources[vertices])

    @property
    def vertex_map(self) -> Ints:
        """The `sources`. Without any, all vertices are new."""
        return np.full(len(self.points), -1) if self.sources is None else self.sources

    def on_vertices(self, vertices: Ints, cells: Ints) -> "Front":
        """The front of these vertices, and of `cells` that count within them."""
        points, labels = self.points.take(vertices, axis=0), self.labels[vertices]
        return self.like(points, cells, labels, self.sources_of(vertices))

    def hand_on(self, part: "Front", vertices: Ints) -> None:
        """Give a part of whole components, with these vertices, what is known of their measures."""
        known, handed = vars(self), vars(part)
        handed |= {name: known[name][vertices] for name in ("sides", "masses") if name in known}
        if "_cones" in known:
            rows = np.searchsorted(self.identities, part.identities)
            handed["_cones"] = tuple(sums[rows] for sums in self._cones)
            if "closure" in known:
                handed["closure"] = Closure._make(sums[rows] for sums in self.closure)

    @cached_property
    def sides(self) -> Ints:
        """For each vertex, bit s is set if it lies on side s of the box."""
        if self.box is None:
            return np.zeros(len(self.points), dtype=np.int64)
        return sides_of(self.box, self.points)

    @cached_property
    def rim(self) -> Rim:
        return find_rim(self.cells, self.sides)

    @property
    def is_open(self) -> bool:
        return self.box is not None and len(self.rim.cells) > 0

    @property
    def free(self) -> Floats:
        """[k, p]: 0 if the wall holds coordinate p of vertex k, and otherwise 1."""
        return _FREE[self.dim].take(self.sides, axis=0)

    @cached_property
    def ends_met(self) -> Ints:
        """[c, a]: 1 if component c meets the lower side of axis a, 2 if the upper, 3 if both.

        One that winds round a periodic axis has 3 too.
        """
        met = united(len(self.identities), self.component_of_vertex, self.sides)
        ends = met[:, None] >> 2 * np.arange(self.dim) & 3
        if self.torus is not None:
            corners, axes = np.nonzero(self.chart.offsets)
            ends[self.component_of_vertex[self.chart.copies[corners]], axes] = 3
        return ends

    @property
    def winds(self) -> np.typing.NDArray[np.bool_]:
        """Whether each component winds round the periodic box."""
        return (self.ends_met * (self.torus is not None and self.torus.axes)).any(axis=1)

    @property
    def is_endless(self) -> np.typing.NDArray[np.bool_]:
        """Whether each component winds round a periodic box or spans it, and so has no size."""
        return self.spans_box & (self.torus is not None)

    @cached_property
    def pieces(self) -> tuple["Front", Ints]:
        """A periodic front as a plain one in a box, and the component that each piece is from."""
        plain, parents = self.cut_at_seams()
        owners = np.empty(len(plain.identities), dtype=np.int64)
        owners[plain.labels] = self.component_of_vertex[parents]
        return plain, owners

    def cut_at_seams(self) -> tuple["Front", Ints]:
        """Each piece is a component of its own. Also gives the `parents` of `Folded`."""
        assert self.torus is not None
        seams = self.torus.aside
        points, cells, _, parents = folded(seams, self.points, self.cells)
        roots = linked(len(points), cells)
        is_first = roots == np.arange(len(roots))
        return Front(points, cells, (np.cumsum(is_first) - 1)[roots], seams.bounds), parents

    @property
    def on_wall(self) -> np.typing.NDArray[np.bool_]:
        """Whether each component meets the wall."""
        return (self.ends_met * (self.torus is None or ~self.torus.axes)).any(axis=1)

    @cached_property
    def spans_box(self) -> np.typing.NDArray[np.bool_]:
        """Whether each component reaches from one side of the box to the opposite one."""
        return (self.ends_met == 3).any(axis=1)

    @cached_property
    def vertex_normals(self) -> Floats:
        """ω, of shape (K, d). M ω is the gradient of the volume. Its length is at most 1.

        On the wall it is the part along the wall, so a shift along it keeps the front's rim there.
        """
        omega = lumped(self.cells, area_normals(*self.charted), len(self.points))
        omega /= self.masses[:, None]
        return omega * self.free if self.is_open else omega

    def means(self, per_vertex: Floats) -> Floats:
        """Over each component, by area."""
        return self._sums(self.masses * per_vertex) / self.areas

    @cached_property
    def identities(self) -> Ints:
        """The labels that occur, ascending. Arrays with a row per component follow this order."""
        return np.flatnonzero(np.bincount(self.labels))

    @cached_property
    def component_of_vertex(self) -> Ints:
        """For each vertex, the position of its label in `identities`."""
        return (np.cumsum(np.bincount(self.labels) > 0) - 1)[self.labels]

    @property
    def component_of_cell(self) -> Ints:
        return self.component_of_vertex[self.cells[:, 0]]

    @cached_property
    def areas(self) -> Floats:
        """|Γ| of each component."""
        return self._sums(self.masses)

    def _sums(self, per_vertex: Floats) -> Floats:
        return summed(len(self.identities), self.component_of_vertex, per_vertex)

    @cached_property
    def _cones(self) -> tuple[Floats, Floats, Floats]:
        """An apex in each component, and the volume and moment of the cones over its cells.

        An apex nearby keeps the digits of a small component that lies far from the origin.
        """
        last = np.empty(len(self.identities), dtype=np.int64)
        last[self.component_of_vertex] = np.arange(len(self.points))
        apexes = self.points[last]
        return apexes, *cones(self.points, self.cells, apexes, self.component_of_vertex)

    @cached_property
    def closure(self) -> Closure:
        """Only for a front with a box."""
        assert self.box is not None
        (apexes, own, _), owners = self._cones, self.component_of_vertex
        return closure(self.box, self.points, self.sides, self.rim, owners, apexes, own)

    @cached_property
    def volumes(self) -> Floats:
        """The volume within each component, or between it and the wall: negative for a hole."""
        own = self._cones[1]
        own = own + self.closure.volumes if self.is_open else own
        if self.torus is None or not (is_endless := self.is_endless).any():
            return own
        (plain, owners), whole = self.pieces, self.box_volume
        sums = np.bincount(owners, plain.volumes)
        own = np.where(is_endless, sums - whole * np.floor(sums / whole + _HALF), own)
        own[np.argmax(is_endless)] -= whole * np.trunc(own.sum() / whole)
        return own

    @property
    def bounds(self) -> Floats:
        """The box with its true sides, be they periodic."""
        assert self.box is not None
        return self.box if self.torus is None else self.torus.bounds

    @property
    def fills_box(self) -> bool:
        """Whether the outermost components are holes."""
        return self.box is not None and bool(self.volumes.sum() < 0)

    @property
    def box_volume(self) -> float:
        return np.inf if self.box is None else float(np.subtract(*self.bounds[::-1]).prod())

    @cached_property
    def volume(self) -> float:
        """vol(Ω₋)."""
        return float(self.volumes.sum()) + (self.box_volume if self.fills_box else 0.0)

    @property
    def rarer_volume(self) -> float:
        """That of the phase of which the box holds less. Without a box, of the enclosed one."""
        return min(self.volume, self.box_volume - self.volume)

    @property
    def thickness(self) -> float:
        """Of the rarer phase: the diameter of a ball, and a little more for a plate or rod.

        Two sheets that all but halve the box may both count the same half, which is taken out.
        """
        volume = self.volume % self.box_volume
        return 2 * self.dim * min(volume, self.box_volume - volume) / self.area

    @property
    def covers(self) -> Floats:
        """The measure of each side of the box that the enclosed phase covers."""
        return self.own_covers + self.fills_box * side_measures(self.bounds)

    @property
    def own_covers(self) -> Floats:
        """What its components add to those, as they do to the volume."""
        if self.torus is None or not self.is_endless.any():
            return self.closure.covers.sum(axis=0) if self.is_open else np.zeros(2 * self.dim)
        plain = self.pieces[0]
        boxes = round((self.volumes.sum() - plain.volumes.sum()) / self.box_volume)
        return plain.own_covers + boxes * side_measures(self.bounds)

    @property
    def volume_radii(self) -> Floats:
        """The radius of the disc or ball with each component's volume."""
        return ball_radii(self.volumes, self.dim)

    @cached_property
    def radii(self) -> Floats:
        """As that, but as the wall mirrors it: see `rim.mirrored_radii`."""
        if self.box is None or not (self.is_open or self.torus):
            return self.volume_radii
        volumes = np.where(self.is_endless, self.box_volume / 2, self.volumes)
        return mirrored_radii(self.bounds, volumes, self.ends_met * ~self.is_endless[:, None])

    @property
    def ball_counts(self) -> Floats:
        """For each component, how many equal balls have its area and its volume."""
        return (self.areas * self.radii / (self.dim * abs(self.volumes) + 1e-30)) ** self.dim

    @property
    def is_round(self) -> np.typing.NDArray[np.bool_]:
        """Whether each component is much like a ball, or like a part of one that the wall cuts."""
        return (self.ball_counts < _ROUND) & ~self.spans_box

    @property
    def centroids(self) -> Floats:
        """The centroid of the region within each component."""
        apexes, _, moments = self._cones
        moments = moments + self.closure.moments if self.is_open else moments
        if self.torus is None or not (is_endless := self.is_endless[:, None]).any():
            return apexes + moments / self.volumes[:, None]
        means = np.column_stack([self.means(x) for x in self.points.T])
        return np.where(
            is_endless, means, apexes + moments / np.where(is_endless, 1, self.volumes[:, None])
        )

    @property
    def euler_characteristic(self) -> int:
        """χ(Γ): 2 − 2 g for each surface of genus g, and 0 for curves, if they are closed."""
        loose = len(self.rim.cells) if self.is_open and self.dim == 3 else 0
        return len(self.points) - (len(self.cells) + loose) // (self.dim - 1)


def _made_of(known: dict[str, object], **changes: object) -> Front:
    vars(front := object.__new__(Front)).update(known, **changes)
    return front


def turned_inside_out(before: Front, after: Front) -> np.typing.NDArray[np.bool_]:
    """For each component of a moved front. One that halves the box may rightly change sides."""
    has_changed_sides = np.abs(after.volumes - before.volumes) > after.box_volume / 2
    return ~(after.volumes * before.volumes > 0) & ~has_changed_sides & ~before.is_endless


def ball_radii(volumes: Floats, dim: int) -> Floats:
    """Of the discs or balls with these volumes, whatever their sign."""
    unit_ball = np.pi if dim == 2 else 4 * np.pi / 3
    return (np.abs(volumes) / unit_ball) ** (1 / dim)
