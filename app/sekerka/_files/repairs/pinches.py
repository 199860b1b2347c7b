"""Parts of the enclosed phase that meet only in a vertex or an edge."""

import numpy as np

from sekerka._files.repairs.repeated_cells import facet_names, overlap
from sekerka._geometry.components import groups
from sekerka._geometry.points import in_space, unit
from sekerka._geometry.rays import is_enclosed
from sekerka._geometry.surface import Surface
from sekerka._geometry.validate import fans, place
from sekerka_forms.kernel import Floats, Ints

# How far each part draws back, as a share of the shortest edge there.
RETREAT = 1e-4
_NEARBY = 1e-3  # the same for the point that tells which phase a wedge holds


def parted(
    points: Floats, cells: Ints, notes: list[str], *, may_overlap: bool
) -> tuple[Floats, Ints]:
    """Each part gets a vertex of its own, a little way back. An open mesh is left as it is.

    Such a contact has no area, so it joins nothing, unless that would leave a tunnel of no width.
    `may_overlap` is as for `without_doubles`.
    """
    names = facet_names(cells)[0]
    sharers = np.bincount(names)[names]
    if (sharers % 2).any():
        return points, cells
    if cells.shape[1] == 3 and sharers.max() > 2:
        # Both ends of an edge may belong to one sheet, so it is the middle that must draw back.
        points, cells = _halved(points, cells, np.where(sharers > 2, names, -1))
    vertices = cells.ravel()
    roots, fan_of = np.unique(_corner_fans(points, cells, may_overlap), return_inverse=True)
    origins = vertices[roots]
    is_pinched = np.bincount(origins)[origins] > 1
    if not is_pinched.any():
        return points, cells
    moved = points[origins] + is_pinched[:, None] * _retreats(points, cells, fan_of, origins)
    notes.append(
        f"parts that meet only in {'a vertex' if cells.shape[1] == 2 else 'a vertex or an edge'} "
        f"were parted by about {2 * RETREAT:g} of an edge's length, at "
        f"{len(np.unique(origins[is_pinched])):,} points, the first at "
        f"{place(points[origins[is_pinched.argmax()]])}"
    )
    order = np.argsort(origins, kind="stable")  # the vertices keep their order
    return moved[order], np.argsort(order)[fan_of].reshape(cells.shape)


def _halved(points: Floats, cells: Ints, marks: Ints) -> tuple[Floats, Ints]:
    """With a new vertex in the middle of each edge whose mark, its name, is not −1."""
    sides = np.unique(marks[marks >= 0])
    ends = cells.ravel()[sides], np.roll(cells, -1, axis=1).ravel()[sides]
    middles = np.where(marks >= 0, len(points) + np.searchsorted(sides, marks), -1).reshape(-1, 3)
    while (is_cut := middles.max(axis=1) >= 0).any():
        turn = (middles[is_cut].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(cells[is_cut], turn, axis=1).T
        ab, bc, ca = np.take_along_axis(middles[is_cut], turn, axis=1).T
        none = np.full_like(a, -1)
        cells = np.vstack([cells[~is_cut], np.c_[a, ab, c], np.c_[ab, b, c]])
        middles = np.vstack([middles[~is_cut], np.c_[none, none, ca], np.c_[none, bc, none]])
    return np.vstack([points, (points[ends[0]] + points[ends[1]]) / 2]), cells


def _corner_fans(points: Floats, cells: Ints, may_overlap: bool) -> Ints:
    """For each corner the first of its fan, once the cells at each crowded facet are paired."""
    names, directions = facet_names(cells)
    order: Ints = np.argsort(names, kind="stable")
    is_crowded = np.bincount(names)[names[order]] > 2
    plain, sides = order[~is_crowded], order[is_crowded]

    def paired(crowded: Ints) -> Ints:
        both = np.concatenate([plain, crowded])
        return fans(cells, both[::2], both[1::2])

    if not len(sides):
        return paired(sides)
    _, firsts, facet, counts = np.unique(
        names[sides], return_index=True, return_inverse=True, return_counts=True
    )
    sides, probes = _by_angle(points, cells, sides, firsts, facet)
    rank: Ints = np.arange(len(sides), dtype=np.int64) - firsts[facet]
    following = sides[firsts[facet] + (rank + 1) % counts[facet]]
    # Round an edge at which solids only touch, the cells face one way and the other in turn.
    is_crossed = directions[sides] == directions[following]
    vertices = cells.ravel()
    if may_overlap and is_crossed.any() and not np.bincount(names, directions).any():
        raise overlap(points[vertices[sides[is_crossed.argmax()]]])
    is_filled = is_enclosed(Surface(points, cells), probes)[facet]
    # Either the wedges of the enclosed phase draw back, or those of the other one.
    apart = paired(np.where(is_filled, sides, following))
    if cells.shape[1] == 2:
        return apart
    together = paired(np.where(is_filled, following, sides))
    # Along a chain of such edges, the way with more fans leaves the surface with fewer handles.
    chain = groups(len(points), vertices[sides], np.roll(cells, -1, 1).ravel()[sides])
    gains = (together == np.arange(len(vertices))).astype(int) - (apart == np.arange(len(vertices)))
    return np.where((np.bincount(chain[vertices], gains) > 0)[chain[vertices]], together, apart)


def _by_angle(
    points: Floats, cells: Ints, sides: Ints, firsts: Ints, facet: Ints
) -> tuple[Ints, np.ndarray]:
    """The sides of each facet in their order round it, and a point between its first two."""
    dim, space = cells.shape[1], in_space(points)
    start, end, tip = (cells[sides // dim, (sides + k) % dim] for k in (0, dim - 2, dim - 1))
    axis = space[np.maximum(start, end)] - space[np.minimum(start, end)]
    axis = unit(axis) if dim == 3 else axis + [0, 0, 1]
    centres = (space[start] + space[end]) / 2
    arms = space[tip] - centres
    arms -= (arms * axis).sum(axis=1, keepdims=True) * axis
    along = unit(arms[firsts])
    across = np.cross(axis[firsts], along)
    angles = np.arctan2((arms * across[facet]).sum(axis=1), (arms * along[facet]).sum(axis=1))
    angles %= 2 * np.pi
    angles[firsts] = 0
    order = np.lexsort([angles, facet])
    half = angles[order][firsts + 1, None] / 2
    reach = _NEARBY * np.minimum.reduceat(np.linalg.norm(arms, axis=1), firsts)[:, None]
    probes = centres[firsts] + reach * (np.cos(half) * along + np.sin(half) * across)
    return sides[order], probes[:, :dim]


def _retreats(points: Floats, cells: Ints, fan_of: Ints, origins: Ints) -> Floats:
    """For each fan, a short step into the cone that its cells form."""
    arms = [points[np.roll(cells, k, axis=1).ravel()] - points[cells.ravel()] for k in (-1, 1)]
    ahead, back = unit(arms[0]), unit(arms[1])
    # Weighted by angle, the mean direction does not depend on how a face is divided.
    angles = np.ones(len(ahead))
    if cells.shape[1] == 3:
        angles = np.arccos(np.clip((ahead * back).sum(axis=1), -1, 1))
    pulls = unit(ahead + back) * (2 * np.sin(angles / 2))[:, None]
    means = np.column_stack([np.bincount(fan_of, x) for x in pulls.T])
    means /= np.bincount(fan_of, angles)[:, None]
    # A blunt fan may wrap round a sharper one, and must not follow it.
    sharpness = np.linalg.norm(means, axis=1)
    sharpest, shortest = np.zeros(len(points)), np.full(len(points), np.inf)
    np.maximum.at(sharpest, origins, sharpness)
    np.minimum.at(shortest, cells.ravel(), np.linalg.norm(arms[0], axis=1))
    pull_of_all = np.column_stack([np.bincount(origins, x, len(points)) for x in means.T])
    follows = (means * (pull_of_all[origins] - means)).sum(axis=1) > 0
    stays = follows & (sharpness < sharpest[origins] * (1 - 1e-6))
    return (RETREAT * shortest[origins] * ~stays)[:, None] * unit(means)
