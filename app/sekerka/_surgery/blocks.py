"""Editing a large surface block by block, so that the ranks share the work, and never crossing it.

The blocks depend on the surface alone, and so does the result.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from sekerka._geometry.cells import touching
from sekerka._geometry.crossing import all_crossings
from sekerka._geometry.front import Front
from sekerka._geometry.rim import heights
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import wrapped
from sekerka._surgery.pieces import Mask, new_cells, widened
from sekerka._surgery.sites import Fragment, Graft, Site, nearest_centres, sites_by_number, spliced
from sekerka._team import dealt, shared, team_size
from sekerka_forms.kernel import Ints

BLOCK_CELLS = 40_000  # about the most in one block
_RINGS = 6  # of cells round a vertex that is due: room for edges to lengthen away from it
_RETRIES, _TURNS = 4, 6
_SHIFT = 0.382  # of a block, from turn to turn: no two turns have their seams near each other


def by_blocks(
    what: str, front: Front, edit: Callable[[Front], Front], due: Mask | None = None
) -> Front:
    """The `edit` of fragments round the vertices that are `due`, by default all.

    It must leave a fragment's border alone. What lay on one is done in a later turn, with blocks
    that are shifted. A surface that fits into one block is edited whole, unless it
    is periodic. Gives `front` itself if
    nothing has changed.
    """
    if len(front.cells) <= BLOCK_CELLS and front.torus is None:
        return edit(front)
    due = np.ones(len(front.points), dtype=bool) if due is None else due
    for turn in range(_TURNS):
        if not due.any():
            break
        cells = cells_round(front, due)
        due = widened(front, due)  # an edge can be edited only where both its ends can
        sites = _blocks(front, cells, turn * _SHIFT % 1)
        fragments = [site.lifted(keep_labels=True) for site in sites if len(site.cells)]
        found = list(shared(what, partial(_graft, edit), fragments))
        for fragment, graft in zip(fragments, found, strict=True):
            if graft is None:
                due[fragment.vertices[~fragment.border]] = False
        front, used, _ = grafted(front, [[graft] for graft in found if graft is not None])
        due = np.append(due, False)[np.minimum(used, len(due))]
    return front


def cells_round(front: Front, due: Mask) -> Ints:
    """Those that an edit at these vertices may need."""
    for _ in range(_RINGS - 1):
        due = widened(front, due)
    return np.flatnonzero(touching(front.cells, due))


def grafted(front: Front, options: list[list[Graft]]) -> tuple[Front, Ints, list[Graft]]:
    """As `spliced`, with each site's first graft that crosses nothing; and those grafts."""
    while options := [own for own in options if own]:
        new, used = spliced(front, grafts := [own[0] for own in options])
        if not (clashes := _clashing(new, grafts)):
            return new, used, grafts
        options = [own[k in clashes :] for k, own in enumerate(options)]
    return front, np.arange(len(front.points)), []


def _graft(edit: Callable[[Front], Front], fragment: Fragment) -> Graft | None:
    """None if nothing has changed."""
    if (new := edit(fragment.front)) is fragment.front:
        return None
    graft = fragment.graft(new)
    assert graft is not None, "the border has moved"
    return graft


def _blocks(front: Front, cells: Ints, shift: float) -> list[Site]:
    """On a grid that has about `BLOCK_CELLS` of them in each block, shifted by a share of one."""
    places = wrapped(front.torus, front.points[front.cells[cells, 0]])
    lower, extents = places.min(axis=0), 1.0007 * np.ptp(places, axis=0) + 1e-300
    if (torus := front.torus) is not None:
        lower, extents = np.where(torus.axes, [torus.bounds[0], torus.periods], [lower, extents])
    counts = np.ones(len(extents))
    while counts.prod() * BLOCK_CELLS < len(places):
        counts[np.argmax(extents / counts * (1 + 1e-3 * np.arange(len(counts))))] += 1
    index = np.floor((places - lower) / extents * counts + shift) % counts
    keys = index @ np.cumprod([1, *counts[:-1]])
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    centres = lower + (index[firsts] + 0.5 - shift) * extents / counts
    sites = sites_by_number(front, cells, numbers, len(firsts))
    return [site.round(centre) for site, centre in zip(sites, centres, strict=True)]


def _clashing(new: Front, grafts: list[Graft]) -> set[int]:
    """The grafts that cross something beyond their own block."""
    ends = np.cumsum([0, *(len(graft.front.cells) for graft in grafts)])
    ends += len(new.cells) - ends[-1]
    runs = np.array_split(np.arange(ends[0], ends[-1]), team_size())
    bare = Surface(new.points, new.cells, torus=new.torus)
    cells = [found.cell for own in dealt(partial(all_crossings, bare), runs) for found in own]
    return set((np.searchsorted(ends, cells, side="right") - 1).tolist())


def safely(front: Front, edit: Callable[[Front, Mask], Front]) -> Front:
    """The edit of the active vertices, wherever it takes the front across no gap and no wall."""
    start, active = front.traced(), np.ones(len(front.points), dtype=bool)
    for retry in range(1, _RETRIES + 1):
        if (new := edit(start, active)) is start:
            return front
        changed = np.flatnonzero(new_cells(new, front))
        places = [found.place for found in all_crossings(new, changed)]
        if new.box is not None:
            places += list(new.points[heights(new.box, new.points).min(axis=1) < 0])
        if not places:
            return new.traced_back(front)
        reach = retry * new.edge_lengths.max()
        active &= nearest_centres(np.array(places), front.points, reach, front.torus) < 0
    return front
