"""Whether two levels went through the same changes of topology, and ended alike."""

import numpy as np

from sekerka._converge.runs import Run
from sekerka._geometry.distance import distances
from sekerka._geometry.front import Front


def changes(run: Run) -> dict[str, int]:
    return {kind: count for kind, count in run.events.items() if kind != "remesh"}


def difference(coarse: Run, fine: Run) -> str | None:
    """The first thing in which they differ, in words that follow "they"."""
    a, b = coarse.state._front, fine.state._front
    if len(a.identities) != len(b.identities):
        return f"end with {len(a.identities)} and {len(b.identities)} components"
    if (first := coarse.state.euler_characteristic) != (second := fine.state.euler_characteristic):
        return f"end with the Euler characteristics {first} and {second}"
    if a.on_wall.sum() != b.on_wall.sum():
        return f"end with {a.on_wall.sum()} and {b.on_wall.sum()} components on the wall"
    ours, theirs = changes(coarse), changes(fine)
    for kind in ours | theirs:
        if ours.get(kind) != theirs.get(kind):
            return f'have {ours.get(kind, 0)} and {theirs.get(kind, 0)} events of the kind "{kind}"'
    if not (_pairs_off(a, b) and _pairs_off(b, a)):
        return "end with as many components, but not with the same ones"
    return None


def _pairs_off(front: Front, other: Front) -> bool:
    """Whether each component is nearest to another of the other's, by most of its vertices.

    Labels would not do, since those that a cut gives out depend on the order of the cuts.
    """
    count = len(front.identities)
    nearest = other.component_of_cell[distances(other, front.points)[1]]
    pairs, votes = np.unique(front.component_of_vertex * count + nearest, return_counts=True)
    partners = dict(zip(*np.divmod(pairs[np.argsort(votes, kind="stable")], count), strict=True))
    return len(set(partners.values())) == count
