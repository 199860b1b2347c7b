"""The scaffold as a step sees it: its exact surface, and the smooth distance from that."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front
from sekerka._geometry.grid import cell_counts, depths_at, middles, nodes_at
from sekerka._scaffold.field import Field
from sekerka_forms import layer
from sekerka_forms.kernel import Floats, Ints

WIDTH = 0.25  # a, in h_f
HIDDEN = 1e-3  # ε: the tension of the interface within the scaffold
ACROSS_SCAFFOLD = 15.3  # the cells that its thickness calls for
_REACH = 4.013  # in h_f: the distance is no larger, and ψ is then within 1e-7 of 0 or 1
_CLEAR = 3.013  # in h_f: further away, a component does not feel the scaffold


class Plain(NamedTuple):
    """A front in a box with no seams. Its first vertices are the front's own: see `Folded`."""

    front: Front
    parents: Ints

    @classmethod
    def of(cls, front: Front, box: Floats) -> Self:
        if front.torus is None:
            return cls(
                front if front.box is not None else replace(front, box=box),
                np.arange(len(front.points)),
            )
        return cls(*front.cut_at_seams())


@dataclass(frozen=True, eq=False)
class Boundary:
    """`room` encloses all that is not scaffold. `cosines` are those of the contact angle at its
    vertices."""

    room: Front
    cosines: Floats

    @cached_property
    def plain(self) -> Plain:
        return Plain.of(self.room, self.room.bounds)

    @cached_property
    def cell_cosines(self) -> Floats:
        """For the cells of the `plain` front."""
        return self.cosines[self.plain.parents][self.plain.front.cells].mean(axis=1)


@dataclass(frozen=True, eq=False)
class Scaffold:
    """`depth` is d, which is positive outside it. `cosine` is one number, if it can be."""

    boundary: Boundary
    cell_size: float
    depth: Field
    cosine: Field | float

    @classmethod
    def of(cls, boundary: Boundary, cell_size: float) -> Self:
        """Collective within a team."""
        room, cosines = boundary.room, boundary.cosines
        box = room.bounds
        ticks = middles(cell_counts(box, cell_size), box)
        depths = depths_at(room, ticks, _REACH * cell_size)
        cosine: Field | float = float(cosines[0])
        if np.ptp(cosines) > 0:
            values = np.zeros_like(depths)
            near = np.nonzero(abs(depths) < 0.999 * abs(depths).max())
            nearest = distances(room, nodes_at(ticks, near))[1]
            values[near] = cosines[room.cells[nearest]].mean(axis=1)
            cosine = Field.through(values, box, room.torus)
        return cls(boundary, cell_size, Field.through(depths, box, room.torus), cosine)

    @property
    def width(self) -> float:
        return WIDTH * self.cell_size

    def cosines(self, points: Floats) -> Floats:
        if isinstance(self.cosine, float):
            return np.full(len(points), self.cosine)
        return self.cosine(points)[0].clip(self.boundary.cosines.min(), self.boundary.cosines.max())

    def weights(self, points: Floats) -> Floats:
        """ψ."""
        return layer.weight(self.depth(points)[0] / self.width)

    def touches(self, front: Front) -> np.typing.NDArray[np.bool_]:
        """For each component, whether it is near enough to feel the scaffold."""
        if (key := ("touches", self)) not in front.shares:
            is_near = self.depth(front.points)[0] < _CLEAR * self.cell_size
            front.shares[key] = np.bincount(front.component_of_vertex, is_near) > 0
        return front.shares[key]

    def open_shares(self, points: Floats, cells: Ints) -> Floats:
        """Of each cell of the bulk, that which is outside the scaffold."""
        return layer.open_shares(self.depth(points)[0][cells] / self.width)
