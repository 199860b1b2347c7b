"""Finding the places where the interface is about to touch itself.

A narrow, closing gap is not enough: there is one behind every sharp tip. It must also be a neck,
which opens out on both sides. Call a cell cramped if a small ball cannot touch it from the side of
the gap. At a tip, the cramped cells form one patch that runs round the end. At a neck they form two
patches that face one another, or in 3d a tube.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from sekerka._geometry import torus
from sekerka._geometry.cells import touching
from sekerka._geometry.distance import distances_of_few, squared_distance, within
from sekerka._geometry.front import Front
from sekerka._geometry.parts import Share, in_shares
from sekerka._geometry.points import dots, in_space, lengths, unit
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.surface import Surface
from sekerka._surgery.bounds import NUDGE
from sekerka._surgery.facing import facing_cells
from sekerka._surgery.pieces import Mask, cells_near, connected, ranked
from sekerka._surgery.vanish import AT_REST
from sekerka._team import dealt
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import area_normals

NARROWEST_GAP = 0.77  # in cells
TOUCHING = 0.05 * NUDGE  # in cells: a gap between two bodies that counts as closed
BALL_RADIUS = 1.27  # in gaps
WRINKLE = 1.25 * NUDGE  # a radius, in cells
# The finer scales find the neck of a drop that is itself too small for the ball.
SCALES = 0.37 ** np.arange(6)


class Contact(NamedTuple):
    """Thin matter round `place`, between two `cells`, that is to become the other phase.

    `side` is +1 if it lies outside the enclosed phase, and −1 if within. It is a thread if
    `is_tube`, and otherwise a film.

    On the wall, `kind` says whether the interface is to "land" there, on the side `wall`, or to
    "leave" it. The two cells may then be one.
    """

    cells: tuple[int, int]
    place: Floats
    side: int
    is_tube: bool
    kind: str = ""
    wall: int | None = None


def contacts(
    front: Front,
    velocity: Floats,
    cell_size: float,
    *,
    at_rest: bool = False,
    near: tuple[Floats, float] | None = None,
    horizon: float | None = None,
) -> list[Contact]:
    """One contact for each closing neck, the narrowest first.

    `at_rest`, a neck that does not move counts as closing too. A neck that reaches into the ball
    `near`, given by its centre and radius, has its contact there. Two components that near one
    another mostly stop short. So with a `horizon`, they meet only if they will within that time.
    """
    reach = NARROWEST_GAP * cell_size

    def closing(share: Share) -> tuple[Ints, Floats, Floats, Floats]:
        """The pairs that begin with a cell of its own; and their places, gaps and sides."""
        part = share.surface
        pairs, points, gaps = facing_cells(part, reach)
        if len(pairs) == 0:
            return pairs, points, gaps, gaps
        far, corners = pairs[:, 1], part.cells[pairs]
        normals = part.area_normals[far] / part.measures[far, None]
        heights = dots(points - part.points[corners[:, 1, 0]], normals)
        places = points - normals * heights[:, None] / 2
        sides = np.sign(heights)  # +1 where the gap lies outside the enclosed phase
        speeds = velocity[corners].mean(axis=2)
        is_due = is_closing(sides, speeds, at_rest) & share.is_own[pairs[:, 0]]
        if horizon is not None:
            is_one = np.equal(*front.labels[corners[:, :, 0]].T)
            is_due &= is_one | (gaps - horizon * sides * speeds.sum(axis=1) < TOUCHING * cell_size)
        is_due &= (np.abs(heights) > 0.67 * gaps) & (gaps > 1e-7 * reach)  # not 0: no shared vertex
        return share.cells[pairs[is_due]], places[is_due], gaps[is_due], sides[is_due]

    findings = in_shares(front, reach, closing)
    pairs, places, gaps, sides = map(np.concatenate, zip(*findings, strict=True))
    if len(pairs) == 0:
        return []
    is_far = np.zeros(len(gaps), bool) if near is None else lengths(places - near[0]) > near[1]
    order = np.lexsort((*pairs.T[::-1], ranked(gaps / reach), is_far))
    trials = [
        (rows, side * scale * BALL_RADIUS * reach)
        for side in (1, -1)
        for scale in SCALES
        if len(rows := order[(sides[order] == side) & (gaps[order] < scale * reach)])
    ]
    cramped = _cramped(front, [(np.unique(pairs[rows]), ball) for rows, ball in trials])

    def necks(number: int) -> list[tuple[int, bool]]:
        (rows, ball), cells = trials[number], cramped[number]
        found = _necks(front, pairs[rows], places[rows], cells, abs(ball))
        return [(rows[k], is_tube) for k, is_tube in found]

    found = dict(chain(*dealt(necks, range(len(trials)))[::-1]))  # the first trial stands
    return [
        Contact(tuple(pairs[row].tolist()), places[row], int(sides[row]), found[row])
        for row in order[np.isin(order, list(found))]
    ]


def collisions(front: Surface, origins: Floats, cell_size: float) -> list[Contact]:
    """The contact of the cells at each two points, if they are near enough to have one."""
    nearest, found = distances_of_few(front, origins.reshape(-1, front.dim), cell_size)[1], []
    for (a, b), ends in zip(nearest.reshape(-1, 2).tolist(), origins, strict=True):
        corners, ends = front.corners(np.array([a, b])), torus.near(front.torus, ends, ends[0])
        points = torus.near(front.torus, corners.reshape(-1, front.dim), ends[0])
        cells = np.arange(len(points)).reshape(2, -1)
        normals = unit(area_normals(points, cells))
        gap = min(
            squared_distance(points, cells, own, *in_space(points[vertex]))
            for own in (0, 1)
            for vertex in cells[1 - own]
        )
        if gap <= (NARROWEST_GAP * cell_size) ** 2:
            side = 1 if (ends[1] - ends[0]) @ (normals[0] - normals[1]) > 0 else -1
            found.append(Contact((a, b), ends.mean(axis=0), side, False))
    return found


def is_closing(sides: Floats, speeds: Floats, at_rest: bool) -> Mask:
    """Whether gaps close whose walls have these normal velocities, along the last axis."""
    rates = sides * speeds.sum(axis=-1)
    return rates >= 0 if at_rest else rates > AT_REST + 1e-3 * np.abs(speeds).sum(axis=-1)


def is_wrinkle(front: Front, contact: Contact, cell_size: float) -> bool:
    """Whether the surface round the contact is a single disc, however crumpled."""
    if front.dim == 2 or contact.kind:
        return False
    cells = front.cells[cells_near(front, contact.place, WRINKLE * cell_size)]
    return _euler_characteristic(cells) == 1 == len(np.unique(_patches(cells)))


def _necks(
    front: Front, pairs: Ints, places: Floats, cramped: Ints, ball: float
) -> Iterator[tuple[int, bool]]:
    """The first pair at each neck, and whether it is a tube."""
    patches = _patches(front.cells[cramped])
    sides = np.sort(patches[np.searchsorted(cramped, pairs)], axis=1)
    order = np.argsort(patches, kind="stable")
    cramped, patches = cramped[order], patches[order]
    for row in np.unique(sides[:, 0] << 32 | sides[:, 1], return_index=True)[1]:
        a, b = sides[row]
        if a != b:
            yield int(row), False
        elif front.dim == 3:
            own = cramped[slice(*np.searchsorted(patches, [a, a + 1]))]
            if _is_tube(front, front.cells[own], places[row], ball):
                yield int(row), True


def _cramped(front: Surface, trials: list[tuple[Ints, float]]) -> list[Ints]:
    """For each trial its seeds, and the cells that hang together with them and cramp its ball.

    That has the sign of the side. Each rank follows them as far as its own cells go, and then
    goes on from what the others have reached.
    """
    is_reached = np.zeros((len(trials), len(front.points)), dtype=bool)
    is_tried = np.zeros((len(trials), len(front.cells)), dtype=bool)
    found, reach = [[seeds] for seeds, _ in trials], 2 * max(abs(ball) for _, ball in trials)

    def followed(share: Share, k: int) -> Ints:
        part, ball, rings = share.surface, trials[k][1], [share.cells[:0]]
        untried = share.is_own & ~is_tried[k, share.cells]
        while len(cells := np.flatnonzero(touching(part.cells, is_reached[k]) & untried)):
            untried[cells], is_tried[k, share.cells[cells]] = False, True
            corners = part.cells[cells]
            normals = unit(area_normals(part.points, corners))
            centres = part.points[corners].mean(axis=1) + ball * normals
            cramped = within(part, centres, 0.93 * abs(ball))
            is_reached[k, corners[cramped]] = True
            rings.append(share.cells[cells[cramped]])
        return np.concatenate(rings)

    while growing := [k for k, own in enumerate(found) if len(own[-1])]:
        for k in growing:
            is_reached[k, front.cells[found[k][-1]]] = is_tried[k, found[k][-1]] = True
        findings = in_shares(front, reach, lambda share: [followed(share, k) for k in growing])
        for k, *cells in zip(growing, *findings, strict=True):
            found[k].append(np.concatenate(cells))
    return [np.sort(np.concatenate(own)) for own in found]


def _patches(cells: Ints) -> Ints:
    """Number the cells alike that are connected through their vertices."""
    local = np.unique(cells, return_inverse=True)[1].reshape(cells.shape)
    return connected(local)[local[:, 0]]


def _is_tube(front: Front, cells: Ints, place: Floats, ball: float) -> bool:
    """Whether the patch is open at both ends, unlike a needle, and narrow here, unlike a rim."""
    if _euler_characteristic(cells) > 0:
        return False
    from_place = lengths(front.points[cells] - place).min(axis=1)
    nearby = cells[from_place < from_place.min() + 2 * ball]
    return _euler_characteristic(nearby) < len(np.unique(_patches(nearby)))


def _euler_characteristic(triangles: Ints) -> int:
    """1 for a disc and 0 for a tube."""
    vertices, local = np.unique(triangles, return_inverse=True)
    loose = int(np.count_nonzero(loose_facets(local.reshape(triangles.shape))))
    return len(vertices) - (len(triangles) + loose) // 2
