"""What can be said of a change to a fragment: a part of a front, which ends at a fixed border."""

import numpy as np

from sekerka._geometry.front import Front
from sekerka._geometry.rim import loose_facets
from sekerka._surgery.pieces import Energy, Mask, old_cells, winding_number
from sekerka._surgery.volume import lacking
from sekerka_forms.kernel import Floats, Ints


def border_of(fragment: Front) -> Mask:
    """The vertices by which it hangs on the rest: where it ends, other than at its rim."""
    is_loose, rim = loose_facets(fragment.cells), fragment.rim
    is_loose[rim.cells, rim.corners] = False
    border = np.zeros(len(fragment.points), dtype=bool)
    for k in range(fragment.dim - 1):
        border[np.roll(fragment.cells, -k, axis=1)[is_loose]] = True
    return border


def volume_gain(old: Front, new: Front) -> float:
    """The cones over the two borders cancel, and the wall's part is right but for whole boxes."""
    if old.torus is not None:  # a curve that winds, which has no border
        return float(lacking(old, new.volumes)[0])
    return float(lacking(_from_hub(old, old.points[0]), _from_hub(new, old.points[0]).volumes)[0])


def energy_gain(old: Front, new: Front, energy: Energy) -> float:
    if old.torus is not None:
        return energy(new) - energy(old)
    return energy(_from_hub(new, old.points[0])) - energy(_from_hub(old, old.points[0]))


def _from_hub(fragment: Front, hub: Floats) -> Front:
    """As one component, whose cones have their apex in its last point."""
    points = np.vstack([fragment.points, hub])
    return Front(points, fragment.cells, np.zeros(len(points), dtype=np.int64), fragment.box)


def swallows(old: Front, new: Front, place: Floats) -> bool:
    """Whether the change round `place` puts the other phase about a piece that it leaves alone.

    Neither must cross itself. The cells that went and came bound what has changed its phase,
    together with the wall, for which the cones from the box's nearest corner stand.
    """
    stayed, hub = old_cells(new, old), place
    is_new, is_gone = stayed < 0, ~np.isin(np.arange(len(old.cells)), stayed)
    if old.box is not None:
        hub = np.where(place < old.box.mean(axis=0), old.box[0], old.box[1])
    went, came = _closed(old, is_gone), _closed(new, is_new)
    points = np.vstack([old.points, hub, new.points, hub])
    cells = np.vstack([went[:, ::-1], came + len(old.points) + 1])
    kept = np.flatnonzero(~is_new)
    probes = kept[np.unique(new.component_of_cell[kept], return_index=True)[1]]
    middles = new.points[new.cells[probes]].mean(axis=1)
    return any(winding_number(points, cells, middle) for middle in middles)


def _closed(front: Front, chosen: Mask) -> Ints:
    """These cells, and the cones over their part of the rim from one more point."""
    is_own = chosen[front.rim.cells]
    cones = front.cells[front.rim.cells[is_own]]
    cones[np.arange(len(cones)), front.rim.corners[is_own] - 1] = len(front.points)
    return np.vstack([front.cells[chosen], cones[:, ::-1]])
