"""Where a contour cuts the edges of cells, so that its flat facets enclose the right volume.

A cut is given by its share of the way from the inner end of its edge to the outer one. It never
leaves that edge, so the contour divides the points just as the field does.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from sekerka._files.fields.gradients import Slopes
from sekerka._files.meshes.filling import Flags
from sekerka._geometry.points import unit
from sekerka_forms.kernel import Floats, Ints
from sekerka_forms.normals import area_normals

# A cut keeps this share of its edge from either end, so that no two cuts fall on one point.
MARGIN = 1e-3
_STRAIGHT = 1e-5  # the relative change of a slope that single precision may make
_FLAT = 1e-9  # the same for one minus the cosine of an angle
_CREASE = 0.5  # the cosine between two normals below which no smooth surface joins them
_GRAZING = 0.2  # an edge at a smaller cosine to the normal moves its cut no further for that
_PASSES = 12  # what a cut cannot give back, at the end of its edge, is left to its neighbours


class Cuts(NamedTuple):
    """Edges as `starts` and `arms`, the field's outward `normals`, and where it `is_jump`."""

    starts: Floats
    arms: Floats
    shares: Floats
    normals: Floats
    is_jump: Flags

    def at(self, shares: Floats) -> Floats:
        return self.starts + shares[:, None] * self.arms


def find_cuts(points: Floats, excess: Floats, inner: Ints, outer: Ints, slopes: Slopes) -> Cuts:
    """At the zero of the cubic that has the field's values and slopes at both ends of each edge."""
    is_jump = slopes.is_highest[0] & slopes.is_lowest[1]
    arms, drop = points[outer] - points[inner], excess[inner] - excess[outer]
    linear = excess[inner] / drop
    rough, fine = (-(ends * arms).sum(axis=2) / drop for ends in (slopes.rough, slopes.fine))
    bends = np.clip(fine, 0, 3) - 1  # within these bounds the cubic is monotone
    # A field that is straight at one end has a kink at the other, and no curve.
    bends[:, is_jump | (np.abs(rough - 1).min(axis=0) < _STRAIGHT)] = 0
    shares = np.full(len(arms), 0.5)
    for step in 0.5 ** np.arange(2, 54):
        fallen = shares + shares * (1 - shares) * (bends[0] * (1 - shares) - bends[1] * shares)
        shares += step * np.sign(linear - fallen)
    shares = np.clip(shares, MARGIN, 1 - MARGIN)
    first, second = map(unit, slopes.fine)
    normals = -unit(first + shares[:, None] * (second - first))
    return Cuts(points[inner], arms, shares, normals, is_jump)


def restored_shares(cuts: Cuts, hubs: csr_array, cells: Ints, is_pinned: Flags) -> Floats:
    """With the volume between each facet and the curved surface given back, near that facet.

    The vertices of `cells` are the cuts and then the hubs, which are the means `hubs @ cuts`.
    """

    def with_hubs(values: np.ndarray) -> Floats:
        return np.concatenate([values, hubs @ values])

    def at_cuts(per_cell: np.ndarray) -> Floats:
        return (corners @ per_cell)[:count]

    shares, (count, dim) = cuts.shares, cuts.arms.shape
    cells = np.ascontiguousarray(cells)
    points, normals = np.ascontiguousarray(with_hubs(cuts.at(shares))), with_hubs(cuts.normals)
    starts = np.arange(0, cells.size + 1, dim)
    means = csr_array((np.full(cells.size, 1 / dim), cells.ravel(), starts))
    corners = dim * means.T
    vectors = area_normals(points, cells)
    signs = np.sign(np.einsum("jp,jp->j", vectors, means @ normals))
    areas = np.linalg.norm(vectors, axis=1)
    around = at_cuts(areas)
    # Flat sides are right as they are, and a jump says nothing of the shape within its cell.
    is_flat = np.linalg.norm([at_cuts(x) for x in signs * vectors.T], axis=0) / around > 1 - _FLAT
    is_flat = with_hubs(is_flat.astype(float)) > 0
    is_fixed = is_pinned | (at_cuts(is_flat[cells].any(axis=1)) > 0)
    is_free = with_hubs(1.0 - is_fixed)[cells].any(axis=1)
    owed = areas * is_free * _gaps(points, normals, hubs, cells)
    rates = (cuts.arms * cuts.normals).sum(axis=1)
    rates = np.maximum(rates, _GRAZING * np.linalg.norm(cuts.arms, axis=1))
    for _ in range(_PASSES):
        steps = np.divide(at_cuts(owed), around * rates, out=np.zeros(count), where=~is_fixed)
        shares = np.clip(shares + steps, MARGIN, 1 - MARGIN)
        moves = np.ascontiguousarray(with_hubs(cuts.at(shares)) - points)
        swept = np.einsum("jp,jp->j", area_normals(points + moves / 2, cells), means @ moves)
        points, left = points + moves, at_cuts(owed - signs * swept) / around
        owed = areas * (means @ with_hubs(left))
    return shares


def _gaps(points: Floats, normals: Floats, hubs: csr_array, cells: Ints) -> Floats:
    """The mean height over each facet of the quadratic surface with these normals at the cuts."""
    count, following = hubs.shape[1], np.roll(cells, 1, axis=1)
    turns = normals[cells] - normals[following]
    sags = np.einsum("jkp,jkp->jk", turns, points[cells] - points[following]) / 8
    # A hub is a mean, and so lies below the surface itself.
    products = (points * normals).sum(axis=1)
    depths = np.append(np.zeros(count), hubs @ products[:count] - products[count:]) / 2
    gaps = sags.sum(axis=1) / 3 + depths[cells].mean(axis=1)
    cosines = np.einsum("jkp,jkp->jk", *unit(normals)[[cells, following]])
    return gaps * (cosines.min(axis=1) > _CREASE)
