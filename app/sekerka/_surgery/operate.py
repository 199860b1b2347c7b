"""All the surgery between two time steps, in its order."""

import numpy as np

from sekerka._geometry.components import only
from sekerka._geometry.front import Front
from sekerka._surgery.by_region import remove_by_region
from sekerka._surgery.event import Event
from sekerka._surgery.reconnect import reconnect
from sekerka._surgery.remesh import remesh_components
from sekerka._surgery.rules import Rules
from sekerka._surgery.vanish import enclosed, too_small, vanishing
from sekerka_forms.kernel import Floats


def operate(
    front: Front,
    velocity: Floats,
    rules: Rules,
    *,
    bounds: Floats,
    next_label: int,
    time: float,
    horizon: float = 0.0,
) -> tuple[Front, list[Event]]:
    """The front after all the surgery it calls for, with the same volume, and what was done.

    Its `sources` are the vertices of `front`. Where nothing is called for, it is `front` itself.
    `velocity` is the normal velocity of each vertex, `bounds` come from `edge_bounds`, and
    `horizon` is as for `contacts`. New components take labels from `next_label` up.
    """
    new, events = front.traced(), list[Event]()
    if rules.topology:
        new, events = remove_by_region(new, vanishing(front, velocity, rules.smallest), rules, time)
        velocity = velocity[new.vertex_map] if events else velocity
        new, cuts = reconnect(new, velocity, rules, next_label, time, horizon=horizon)
        events += cuts
        if cuts and len(pinched := new.identities[new.identities >= next_label]):
            # A crumb that was pinched off would not survive a time step.
            crumbs = pinched[too_small(only(new, pinched), rules.cell_size)]
            crumbs = np.union1d(crumbs, enclosed(new, crumbs))
            new, swept = remove_by_region(new, crumbs, rules, time, cuts)
            events += swept
    if rules.remesh:
        new, remeshed = remesh_components(new, bounds, rules, time)
        events += remeshed
    return new if events else front, events
