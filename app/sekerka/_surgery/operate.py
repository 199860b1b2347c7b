"""All the surgery between two time steps, in its order."""

from functools import partial

import numpy as np

from sekerka._geometry.domain import Domain
from sekerka._geometry.front import Front
from sekerka._geometry.regions import Contrast
from sekerka._surgery.by_region import remove_by_region
from sekerka._surgery.event import Event
from sekerka._surgery.pieces import Energy
from sekerka._surgery.reconnect import reconnect
from sekerka._surgery.remesh import remesh_components
from sekerka._surgery.vanish import enclosed, remove, too_small, vanishing
from sekerka_forms.kernel import Floats


def operate(
    front: Front,
    *,
    velocity: Floats,
    cell_size: float,
    bounds: Floats,
    next_label: int,
    energy: Energy,
    smallest: float,
    remesh: bool,
    topology: bool,
    time: float,
    domain: Domain | None = None,
    contrast: Contrast | None = None,
    edge_size: float | None = None,
    horizon: float | None = None,
) -> tuple[Front, list[Event]]:
    """The front after all the surgery it calls for, with the same volume, and what was done.

    Where nothing is called for, that is the same object and no event. `velocity` is the normal
    velocity of each vertex, `bounds` come from `edge_bounds`, and components go that shrink below
    the radius `smallest`. Remeshing goes by cells of `edge_size`, if that is given. `horizon` is as
    for `contacts`. New components take labels from `next_label` up. `energy` must be a sum over
    cells, as it is also asked about single components. With a `contrast` of the conductivities,
    each region of the good phase keeps its volume.
    """
    events: list[Event] = []
    removal = partial(remove, cell_size=cell_size, energy=energy, time=time, domain=domain)
    if topology:
        before = front
        going = vanishing(front, velocity, smallest)
        front, events = remove_by_region(front, going, removal, contrast)
        if events:
            velocity = velocity[np.isin(before.labels, front.identities)]
        front, cuts = reconnect(
            front, velocity, cell_size, next_label, energy, time, domain, contrast, horizon=horizon
        )
        events += cuts
        if cuts:
            # A crumb that was pinched off would not survive a time step.
            crumbs = front.identities[
                too_small(front, cell_size) & (front.identities >= next_label)
            ]
            crumbs = np.union1d(crumbs, enclosed(front, crumbs))
            front, swept = remove_by_region(front, crumbs, removal, contrast, cuts)
            events += swept
    if remesh:
        front, remeshed = remesh_components(front, bounds, edge_size or cell_size, energy, time)
        events += remeshed
    return front, events
