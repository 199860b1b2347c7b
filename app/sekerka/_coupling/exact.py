"""B[k, i] = ⟨χ_k, φ_i⟩, integrated exactly by clipping interface elements against bulk cells.

A piece of interface that lies on a facet must count once. Both cells at the facet compute the same
heights over it, bit for bit, so they agree on its side even when the heights are mere rounding.
Where all heights are exactly 0, the cell on the positive side takes the piece.
"""

import numpy as np

from sekerka._bulk.nearby import nearby_cells
from sekerka._bulk.patch import Patch
from sekerka._geometry.front import Front
from sekerka._sparse import Entries, grouped
from sekerka_forms.kernel import Floats, Ints, inlined, kernel
from sekerka_forms.simplex import facet_plane, height
from sekerka_forms.triples import Vector, corner


def exact_coupling(front: Front, patch: Patch, near: tuple[Ints, Ints] | None = None) -> Entries:
    """The part of B that lies in the cells of `patch`, with a column for each of its points.

    `near` lists the cells that each element may meet, if that is known. Each cell counts by its
    weight, so that the interface sees little of one that hardly conducts.
    """
    near = near or nearby_cells(front, patch)
    weights = np.ones(1) if patch.weights is None else patch.weights
    by_element = _integrate(front.points, front.cells, patch.points, patch.cells, weights, *near)
    sizes = len(front.points), len(patch.points)
    return Entries(*_by_vertex(front.cells, front.measures, *by_element, *sizes))


@kernel
def _by_vertex(
    elements: Ints,
    measures: Floats,
    starts: Ints,
    columns: Ints,
    values: Floats,
    height: int,
    width: int,
) -> tuple[Ints, Ints, Floats]:
    """Row by row, with one entry for each place."""
    d, (firsts, corners) = elements.shape[1], grouped(elements.ravel(), height)
    rows, merged = np.empty(values.size, np.int32), np.empty(values.size, np.int32)
    sums, slots, count = np.empty(values.size), np.full(width, -1, np.int32), 0
    for row in range(height):
        first = count
        for n in corners[firsts[row] : firsts[row + 1]]:
            j, a = n // d, n % d
            for k in range(starts[j], starts[j + 1]):
                column = columns[k]
                if slots[column] < first:
                    slots[column], rows[count], merged[count], sums[count] = count, row, column, 0.0
                    count += 1
                sums[slots[column]] += measures[j] * values[k, a]
    return rows[:count], merged[:count], sums[:count]


@inlined
def _barycentric(
    element: tuple[Vector, Vector, Vector], points: Floats, cells: Ints, c: int, hats: Floats
) -> bool:
    """Set hats[i, a] = φ_i at vertex a of an element. False if one facet parts it from cell c.

    A segment has its second vertex twice.
    """
    for i in range(cells.shape[1]):
        origin, normal = facet_plane(points, cells, c, i)
        scale = 1 / height(corner(points, cells[c, i]), origin, normal)
        first = scale * height(element[0], origin, normal)
        second = scale * height(element[1], origin, normal)
        third = scale * height(element[2], origin, normal)
        if max(first, second, third) <= 0 and (min(first, second, third) < 0 or scale < 0):
            return False
        hats[i, 0], hats[i, 1], hats[i, 2] = first, second, third
    return True


@inlined
def _segment_mass(hats: Floats, mass: Floats) -> bool:
    """Set mass[a, b] = ∫ χ_a χ_b / |σ| over the part of a segment where all hats are positive."""
    t0, t1 = 0.0, 1.0
    for i in range(3):
        first, second = hats[i, 0], hats[i, 1]
        if first < 0:
            t0 = max(t0, first / (first - second))
        elif second < 0:
            t1 = min(t1, first / (first - second))
    length = t1 - t0
    linear, square = length * (t0 + t1) / 2, length * (t0 * t0 + t0 * t1 + t1 * t1) / 3
    mass[0, 0], mass[1, 1] = length - 2 * linear + square, square
    mass[0, 1] = mass[1, 0] = linear - square
    return length > 0


@inlined
def _triangle_mass(hats: Floats, mass: Floats, polygons: Floats) -> bool:
    """The same for a triangle, clipped after Sutherland and Hodgman in its coordinates (s, t)."""
    now, corners = 0, 3
    polygons[0, 0, 0], polygons[0, 0, 1] = 0.0, 0.0
    polygons[0, 1, 0], polygons[0, 1, 1] = 1.0, 0.0
    polygons[0, 2, 0], polygons[0, 2, 1] = 0.0, 1.0
    for i in range(4):
        f0, fs, ft = hats[i, 0], hats[i, 1] - hats[i, 0], hats[i, 2] - hats[i, 0]
        if min(hats[i, 0], hats[i, 1], hats[i, 2]) >= 0:
            continue
        kept = 0
        s0, t0 = polygons[now, corners - 1, 0], polygons[now, corners - 1, 1]
        before = f0 + fs * s0 + ft * t0
        for k in range(corners):
            s1, t1 = polygons[now, k, 0], polygons[now, k, 1]
            after = f0 + fs * s1 + ft * t1
            if (before < 0) != (after < 0):
                part = before / (before - after)
                polygons[1 - now, kept, 0] = s0 + part * (s1 - s0)
                polygons[1 - now, kept, 1] = t0 + part * (t1 - t0)
                kept += 1
            if after >= 0:
                polygons[1 - now, kept, 0], polygons[1 - now, kept, 1] = s1, t1
                kept += 1
            s0, t0, before = s1, t1, after
        now, corners = 1 - now, kept
        if corners < 3:
            return False
    one = s = t = ss = st = tt = 0.0
    s0, t0 = polygons[now, 0, 0], polygons[now, 0, 1]
    for k in range(1, corners - 1):
        s1, t1 = polygons[now, k, 0], polygons[now, k, 1]
        s2, t2 = polygons[now, k + 1, 0], polygons[now, k + 1, 1]
        area = (s1 - s0) * (t2 - t0) - (s2 - s0) * (t1 - t0)
        sum_s, sum_t = s0 + s1 + s2, t0 + t1 + t2
        one, s, t = one + area, s + area * sum_s, t + area * sum_t
        ss += area * (s0 * s0 + s1 * s1 + s2 * s2 + sum_s * sum_s)
        st += area * (s0 * t0 + s1 * t1 + s2 * t2 + sum_s * sum_t)
        tt += area * (t0 * t0 + t1 * t1 + t2 * t2 + sum_t * sum_t)
    s, t, ss, st, tt = s / 3, t / 3, ss / 12, st / 12, tt / 12
    mass[0, 0] = one - 2 * (s + t - st) + ss + tt
    mass[0, 1] = mass[1, 0] = s - ss - st
    mass[0, 2] = mass[2, 0] = t - st - tt
    mass[1, 2] = mass[2, 1] = st
    mass[1, 1], mass[2, 2] = ss, tt
    return one > 0


@kernel
def _integrate(
    x: Floats,
    elements: Ints,
    points: Floats,
    cells: Ints,
    weights: Floats,
    starts: Ints,
    candidates: Ints,
) -> tuple[Ints, Ints, Floats]:
    """For each element, the bulk points i that it meets, and ⟨χ_a, φ_i⟩ / |σ| by vertex a."""
    d = elements.shape[1]
    hats, mass, polygons = np.empty((4, 3)), np.zeros((3, 3)), np.empty((2, 24, 2))
    # Room for the worst case. Pages that are never written cost nothing.
    room = (d + 1) * len(candidates)
    columns, values = np.empty(room, dtype=np.int32), np.empty((room, d))
    row_starts, slots = np.zeros(len(elements) + 1, dtype=np.int64), np.full(len(points), -1)
    count = 0
    for j in range(len(elements)):
        ends = elements[j, 0], elements[j, 1], elements[j, d - 1]
        element = corner(x, ends[0]), corner(x, ends[1]), corner(x, ends[2])
        for pair in range(starts[j], starts[j + 1]):
            c = candidates[pair]
            if not _barycentric(element, points, cells, c, hats):
                continue
            if not (_segment_mass(hats, mass) if d == 2 else _triangle_mass(hats, mass, polygons)):
                continue
            weight = weights[min(c, len(weights) - 1)]
            for i in range(d + 1):
                point = cells[c, i]
                if slots[point] < row_starts[j]:
                    slots[point], columns[count] = count, point
                    for a in range(d):
                        values[count, a] = 0.0
                    count += 1
                slot, first, second, third = slots[point], hats[i, 0], hats[i, 1], hats[i, 2]
                for a in range(d):
                    mean = mass[a, 0] * first + mass[a, 1] * second + mass[a, 2] * third
                    values[slot, a] += weight * mean
        row_starts[j + 1] = count
    return row_starts, columns[:count], values[:count]
