"""Whether a step has left an interface that is still one, and where it has run into something."""

import numpy as np

from sekerka._errors import StepFailure
from sekerka._geometry.cells import measures
from sekerka._geometry.crossing import as_arrays, shared_crossings
from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front, turned_inside_out
from sekerka._geometry.rays import misplaced, shared_ray_hits
from sekerka._geometry.rim import heights
from sekerka._geometry.wall import first_outside
from sekerka._parallel import Comm, Peers, concatenate, share, total
from sekerka._team import working_as
from sekerka_forms.kernel import Floats, Ints

_MOST_COLLISIONS = 1000  # cells: with more, the step is far too long
_COLLAPSED = 1e-10  # of the mean measure of an element
_NONE = np.empty(0, dtype=np.int64)


class ReachedWall(StepFailure):
    pass


class Collision(StepFailure):
    """The step would take the interface through itself, or through sides of the box on which it may
    land. All such places are given, so that one more try can do without them all.

    The `pairs` of cells of the interface `before` the step would meet, and its vertices `landing`
    would go through these `sides`.
    """

    def __init__(
        self, place: Floats, before: Front, pairs: Ints, landing: Ints = _NONE, sides: Ints = _NONE
    ) -> None:
        what = "reaches the wall" if len(sides) else "collides with itself"
        super().__init__(f"the interface {what}", place)
        self._pairs, self._landing, self.sides = pairs, landing, sides
        self.vertices = np.union1d(before.cells[pairs], landing)
        # Surgery goes by places, as the step's interface may have lacked the sinks.
        self.origins = before.corners(pairs).mean(axis=2)
        self.landers = before.points[landing]

    def on(self, front: Front) -> "Collision":
        """With its places on a moved interface."""
        return Collision(self.place, front, self._pairs, self._landing, self.sides)


def check_shape(comm: Comm, domain: Domain, before: Front, after: Front) -> None:
    """No component has turned inside out, no element has collapsed, and the wall is clear."""
    if (outside := first_outside(domain, after)) is not None and after.box is not None:
        room = heights(after.box, after.points)
        room += after.sides[:, None] >> np.arange(after.box.size) & 1
        vertices, sides = np.nonzero(room <= max(room.min(), 0))
        order = np.argsort(room[vertices, sides], kind="stable")
        if sides[order[0]] in domain.held:
            raise ReachedWall("the interface reaches the wall", outside)
        order = order[~np.isin(sides[order], domain.held)]
        pairs, landing = _collisions(comm, after)[1], vertices[order]
        raise Collision(before.points[landing[0]], before, pairs, landing, sides[order])
    if (inverted := np.flatnonzero(turned_inside_out(before, after))).size:
        raise StepFailure("a component vanishes", before.centroids[inverted[0]])
    (points, cells), own = after.charted, share(len(after.cells), comm)
    collapsed = measures(points, cells[own]) < _COLLAPSED * after.area / len(cells)
    if total(comm, bool(collapsed.any())):
        place = after.points[concatenate(comm, after.cells[own][collapsed, 0])[0]]
        raise StepFailure("an element of the interface collapses", place)
    if outside is not None:
        raise ReachedWall("the interface reaches the wall", outside)


def check_crossing(comm: Comm, before: Front, front: Front) -> None:
    """No two pieces cross, and no component has jumped right through another."""
    places, pairs = _collisions(comm, front)
    if len(places):
        raise Collision(places[0], before, pairs)
    with working_as(Peers(comm)):
        if (jumped := misplaced(front, shared_ray_hits)) is not None:
            raise StepFailure("a component passes through another", jumped)


def _collisions(comm: Comm, front: Front) -> tuple[Floats, Ints]:
    with working_as(Peers(comm)):
        return as_arrays(shared_crossings(front, neighbours=True, most=_MOST_COLLISIONS), front.dim)
