"""Changes of topology, in rounds of cuts that are too far apart to see one another.

This is the same for curves and surfaces. `contact.py` finds the places, `visit.py` cuts at one,
and `lineage.py` puts the results back and names them.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, compress, pairwise

import numpy as np

from sekerka._geometry.front import Front
from sekerka._geometry.points import lengths
from sekerka._geometry.torus import Torus, apart, near
from sekerka._surgery.contact import Contact
from sekerka._surgery.event import CUTS, Event
from sekerka._surgery.lineage import changed
from sekerka._surgery.rules import Rules
from sekerka._surgery.sites import nearest_centres, sites_around
from sekerka._surgery.visit import AFFECTED, REACHES, SAME_PLACE, Call, Cut, Refusal, Visitor
from sekerka._team import shared, team_size
from sekerka_forms.kernel import Floats

CUTS_PER_CONTACT = 8  # at most, after one step: a broad film needs several balls
_BATCH = 32  # cuts on each rank between two pauses


def reconnect(
    front: Front,
    velocity: Floats | None,
    rules: Rules,
    next_label: int,
    time: float,
    *,
    forced: Sequence[Contact] = (),
    earlier: Sequence[Event] = (),
    horizon: float = 0.0,
) -> tuple[Front, list[Event]]:
    """Cut through every closing neck, the narrowest first. With no `velocity`, every neck.

    A contact is left as it is if no cut gives a valid front within the domain, or if it lies
    where one of the `earlier` events has cut. Those that are `forced` are cut whether they
    close or not, and stand in for all that were there before them. `horizon` is as for `contacts`.
    """
    cell_size, contrast, torus = rules.cell_size, rules.contrast, front.torus
    ahead = horizon if rules.looks_ahead else None
    speeds = np.zeros(len(front.points)) if velocity is None else velocity
    refused = np.reshape([event.place for event in earlier if event.kind in CUTS], (-1, front.dim))
    fast = 1 + 2 * np.abs(speeds).max()
    visitor = Visitor(rules, velocity is None, fast, speeds, refused)
    calls = [
        Call(
            contact.place,
            contact,
            near(torus, front.corners(np.array(contact.cells)).mean(axis=1), contact.place),
        )
        for contact in forced or visitor.due(front, speeds, horizon=ahead)
    ]
    events, left = list[Event](), CUTS_PER_CONTACT * len(calls)
    longest = front.longest_edge if calls else 0.0
    while calls and left > 0:
        if contrast is not None and visitor.regions is None:
            regions = contrast.regions(front)[front.component_of_vertex]
            visitor = replace(visitor, regions=regions, good_side=1 - 2 * contrast.is_good_inside)
        radius = (REACHES[calls[0].level] + SAME_PLACE) * cell_size + longest / 2
        chosen, calls = _apart(calls, 2 * radius + longest, torus)
        count = team_size() * -(-len(chosen) // (_BATCH * team_size()))
        ends = np.unique(np.arange(count + 1) * len(chosen) // count)
        batches = [chosen[first:end] for first, end in pairwise(ends)]
        what = f"cutting contacts ({len(events):,} done, {len(calls) + len(chosen):,} to go)"
        outcomes = list(chain(*shared(what, partial(_visits, visitor, front, radius), batches)))
        for call, outcome in zip(chosen, outcomes, strict=True):
            if isinstance(outcome, Refusal) and outcome.lacks_room:
                calls.append(call._replace(level=call.level + 1))
            elif isinstance(outcome, Refusal):
                visitor = replace(visitor, refused=np.vstack([visitor.refused, outcome.place]))
                calls = [
                    c for c in calls if lengths(apart(torus, c.place - outcome.place)) >= cell_size
                ]
        if cuts := [outcome for outcome in outcomes if isinstance(outcome, Cut)]:
            front, used, told = changed(front, [cut.change for cut in cuts], next_label, time)
            speeds = np.concatenate([visitor.speeds, *(cut.speeds for cut in cuts)])[used]
            visitor, events = replace(visitor, speeds=speeds, regions=None), events + told
            next_label = max(next_label, *(event.after[-1] + 1 for event in told))
            longest = max(longest, *(cut.change.graft.front.longest_edge for cut in cuts))
            calls = _renewed(calls, cuts, AFFECTED * cell_size, 0.0 if forced else radius, torus)
            left -= len(cuts)
    return front, events


def _visits(
    visitor: Visitor, front: Front, radius: float, calls: list[Call]
) -> list[Cut | Refusal | None]:
    sites = sites_around(front, np.array([call.place for call in calls]), radius)
    return list(map(visitor, sites, calls))


def _apart(
    calls: list[Call], distance: float, torus: Torus | None
) -> tuple[list[Call], list[Call]]:
    """The first, with each later one of its level that keeps clear of those taken; and the rest."""
    places = np.array([call.place for call in calls])
    free = np.flatnonzero([call.level == calls[0].level for call in calls])
    taken: dict[int, Call] = {}
    while len(free):
        taken[int(free[0])] = calls[free[0]]
        free = free[lengths(apart(torus, places[free] - places[free[0]])) > distance]
    return list(taken.values()), [call for k, call in enumerate(calls) if k not in taken]


def _renewed(
    calls: list[Call], cuts: list[Cut], affected: float, moved: float, torus: Torus | None
) -> list[Call]:
    """What the cuts have found round them takes the place of what was there, and comes first.

    Further off, but within the distance at which they have `moved` the front, it is sought anew.
    """
    centres = np.array([cut.change.contact.place for cut in cuts])
    places = np.reshape([call.place for call in calls], (-1, centres.shape[1]))
    is_far, is_still = (nearest_centres(centres, places, r, torus) < 0 for r in (affected, moved))
    kept = [
        c if still else c._replace(contact=None) for c, still in zip(calls, is_still, strict=True)
    ]
    return [call for cut in cuts for call in cut.calls] + list(compress(kept, is_far))
