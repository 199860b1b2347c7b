"""Principal curvatures, from a quadric that is fitted to the neighbours of each vertex.

With z along the normal, it is z = a + b x + c y + (d x + e y + f z) z + g x² + h x y + i y², which
fits a coarse sphere or tube exactly. Damped cubic terms take up some of what it cannot follow.
"""

import numpy as np

from sekerka._geometry.points import in_space, unit
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.surface import Surface
from sekerka._geometry.torus import Torus
from sekerka_forms.kernel import Floats, Ints, in_place, kernel
from sekerka_forms.triples import Vector, corner, cross, dot

_TERMS = 13
# A term that the points leave open is 0.
_RIDGE = np.array([1e-12] * 3 + [1e-8] * 3 + [1e-9] * 3 + [5e-3] * 4)
_SAMPLES = {2: 5, 3: 16}  # at least, in whole rings of neighbours
_SPENT = 0.6  # the share of those that the terms use up
_MOST_RINGS, _MOST_NEIGHBOURS = 8, 256
_ON_RIM = 0.03  # the weight of a point where the mesh was cut: it lies on a chord of the surface
_CLOSE = 5e-4  # of the heights: a fit that misses by less needs no more points
_WORSE = 1.6  # noise misses a wider fit by as much as before, and a true shape by far more


def principal_curvatures(points: Floats, cells: Ints, torus: Torus | None = None) -> Floats:
    """Of shape (K, d − 1), ascending, and positive on a ball.

    The mesh may end anywhere. Where it is cut at the seams of the `torus`, it is joined again.
    """
    (count, dim), mesh = points.shape, Surface(points, cells)
    rows, corners = np.nonzero(loose_facets(cells))
    trust = np.ones(count)
    trust[cells[rows, corners]] = _ON_RIM
    numbers = np.arange(count) if torus is None else torus.numbered(points)
    places, joined = np.empty((numbers.max() + 1, 3)), numbers[cells]
    places[numbers] = in_space(points)
    normals = [np.bincount(numbers, mesh.lump(part)) for part in mesh.area_normals.T]
    xx, xy, yy = _second_forms(
        places,
        in_space(unit(np.column_stack(normals))),
        np.bincount(numbers, mesh.masses * trust),
        np.bincount(numbers, trust == 1) > 0,
        joined,
        np.append(0, np.bincount(joined.ravel(), minlength=len(places)).cumsum()),
        np.argsort(joined.ravel(), kind="stable") // dim,
        in_space(np.zeros(dim) if torus is None else torus.periods),
        _SAMPLES[dim],
    )[numbers].T
    if dim == 2:
        return (xx + yy)[:, None]
    return ((xx + yy) / 2)[:, None] + np.outer(np.hypot((xx - yy) / 2, xy), [-1, 1])


@kernel
def _second_forms(
    points: Floats,
    normals: Floats,
    masses: Floats,
    is_sample: np.typing.NDArray[np.bool_],
    cells: Ints,
    starts: Ints,
    incident: Ints,
    periods: Floats,
    samples: int,
) -> Floats:
    """The cells at vertex k are `incident[starts[k] : starts[k + 1]]`.

    Where the points are noisy, more rings of them are taken.
    """
    forms, seen_from = np.zeros((len(points), 3)), np.full(len(points), -1)
    near, weights = np.empty(_MOST_NEIGHBOURS, dtype=np.int64), np.empty(_MOST_NEIGHBOURS)
    arms, system = np.empty((_MOST_NEIGHBOURS, 3)), np.empty((_TERMS + 1, _TERMS + 1))
    terms = np.empty(_TERMS)
    for k in range(len(points)):
        near[0], seen_from[k], first, count, found = k, k, 0, 1, 0
        normal, least = corner(normals, k), np.inf
        for ring in range(_MOST_RINGS + 1):
            last = count
            for i in range(first, last):
                v = near[i]
                for p in range(3):
                    arms[i, p] = points[v, p] - points[k, p]
                    if periods[p]:
                        arms[i, p] -= periods[p] * np.rint(arms[i, p] / periods[p])
                # What has turned away, as round a thin neck, has no height over this point.
                weights[i] = masses[v] * max(dot(corner(normals, k), corner(normals, v)), 0) ** 2
                found += is_sample[v]
            if found >= samples or first == last or ring == _MOST_RINGS:
                for _ in range(1 + (least == np.inf)):  # at first also for the normal
                    normal, miss, reach = _fit(arms[:last], weights[:last], normal, system, terms)
                miss *= np.sqrt(max(found, samples) / (max(found, samples) - _SPENT * samples))
                if not miss < _WORSE * least:
                    break
                least, xx, xy, yy = min(miss, least), -2 * terms[6], -terms[7], -2 * terms[8]
                forms[k, 0], forms[k, 1], forms[k, 2] = xx / reach, xy / reach, yy / reach
                if first == last or miss < _CLOSE * reach * np.sqrt(xx**2 + 2 * xy**2 + yy**2):
                    break
            for i in range(first, last):
                for j in range(starts[near[i]], starts[near[i] + 1]):
                    for a in range(cells.shape[1]):
                        v = cells[incident[j], a]
                        if seen_from[v] != k and count < _MOST_NEIGHBOURS:
                            near[count], seen_from[v], count = v, k, count + 1
            first = last
    return forms


@in_place
def _fit(
    arms: Floats, weights: Floats, normal: Vector, system: Floats, terms: Floats
) -> tuple[Vector, float, float]:
    """Gives the fit's normal, its mean miss, and the unit of length of the `terms` it fills in."""
    total = spread = 0.0
    for i in range(len(arms)):
        total += weights[i]
        spread += weights[i] * dot(corner(arms, i), corner(arms, i))
    reach = np.sqrt(spread / total)
    across = _unit(cross(normal, (0.0, 0.0, 1.0) if abs(normal[2]) < 0.7 else (1.0, 0.0, 0.0)))
    along = cross(normal, across)
    system[:] = 0.0
    for i in range(len(arms)):
        arm = corner(arms, i)
        x, y, z = dot(arm, across) / reach, dot(arm, along) / reach, dot(arm, normal) / reach
        xx, yy, weight = x * x, y * y, weights[i] / total
        row = (1.0, x, y, x * z, y * z, z * z, xx, x * y, yy, xx * x, xx * y, x * yy, y * yy, z)
        for a in range(_TERMS + 1):
            weighted = weight * row[a]
            for b in range(_TERMS + 1):
                system[a, b] += weighted * row[b]
    for a in range(_TERMS):  # Gauss, on the upper triangle. It leaves the residual in the corner.
        system[a, a] += _RIDGE[a]
        for b in range(a + 1, _TERMS + 1):
            factor = system[a, b] / system[a, a]
            for c in range(b, _TERMS + 1):
                system[b, c] -= factor * system[a, c]
    for a in range(_TERMS - 1, -1, -1):
        rest = system[a, _TERMS]
        for b in range(a + 1, _TERMS):
            rest -= system[a, b] * terms[b]
        terms[a] = rest / system[a, a]
    b, c = terms[1], terms[2]
    tilted = (
        normal[0] - b * across[0] - c * along[0],
        normal[1] - b * across[1] - c * along[1],
        normal[2] - b * across[2] - c * along[2],
    )
    return _unit(tilted), reach * np.sqrt(abs(system[_TERMS, _TERMS])), reach


@in_place
def _unit(vector: Vector) -> Vector:
    length = np.sqrt(dot(vector, vector))
    return vector[0] / length, vector[1] / length, vector[2] / length
