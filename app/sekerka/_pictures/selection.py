"""Choose the snapshots to show, and the part of space around them."""

from collections.abc import Sequence

import numpy as np

from sekerka._results.read import Results
from sekerka._results.snapshot_file import SnapshotFile, extent
from sekerka_forms.kernel import Floats

WIDE = 0.8  # of the box: a crystal that spans less along each axis is in a wide melt


def evenly[T](items: Sequence[T], count: int) -> list[T]:
    """At most `count` of the items, with the first and the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items)))
    return [items[round(place)] for place in places]


def telling(results: Results, snapshots: Sequence[SnapshotFile], count: int) -> list[SnapshotFile]:
    """At most `count` snapshots, with the first and the last, closer together where much happens.

    Most runs relax early on, so equal intervals of time would mostly show the steady state.
    """
    if len(snapshots) <= count:
        return list(snapshots)
    times = np.array([snapshot.time for snapshot in snapshots])
    energy = np.interp(times, results.history["time"], results.history["energy"])
    change = np.concatenate([[0], np.abs(np.diff(energy)).cumsum()])
    progress = 0.2 * (times - times[0]) / (times[-1] - times[0]) + change / (change[-1] or 1)
    chosen = [0]
    for left in range(count - 1, 1, -1):
        first = chosen[-1] + 1
        target = progress[first - 1] + (progress[-1] - progress[first - 1]) / left
        choices = progress[first : len(snapshots) - left + 1]
        chosen.append(first + int(np.abs(choices - target).argmin()))
    return [*(snapshots[i] for i in chosen), snapshots[-1]]


def is_crowded(snapshots: Sequence[SnapshotFile]) -> bool:
    """Whether there are so many components that the domain is the subject, not their shapes."""
    return max(len(snapshot.labelled.identities) for snapshot in snapshots) > 8


def filled_box(results: Results, snapshots: Sequence[SnapshotFile]) -> Floats | None:
    """The domain's box, if it is an image's, the enclosed phase meets it, or a crowd fills it.

    A crystal that grows into a wide melt is the subject, be it on planes of symmetry.
    """
    box = results.box
    if (
        results.tip
        and box is not None
        and (np.ptp(extent(snapshots), axis=0) < WIDE * np.ptp(box, axis=0)).all()
    ):
        return None
    if any(snapshot.front.is_open or snapshot.front.fills_box for snapshot in snapshots):
        return snapshots[0].front.box
    if results.image and box is not None and np.allclose(results.image["box"], box, atol=0):
        return box
    if box is None or not is_crowded(snapshots):
        return None
    return box if (np.ptp(extent(snapshots), axis=0) > np.ptp(box, axis=0) / 2).all() else None
