"""The three edits that better a surface: collapse an edge, flip an edge, and move a vertex.

Each keeps the topology, and says whether it was made. It keeps the shape too, with its creases,
except at *soft* vertices, where it only must not fold a triangle over. A vertex on the wall
stays on its sides.
"""

import numpy as np

from sekerka._surgery.surfaces.mesh import (
    Mesh,
    after_move,
    are_joined,
    distance,
    link,
    normalised,
    plus,
    remove_cell,
    replace_cell,
    shape,
    squared_quality,
    survey,
    wing,
)
from sekerka_forms.kernel import in_place
from sekerka_forms.triples import Vector, corner, dot

# Cosines of the largest turn of a triangle's normal. More would wear away a crease or a neck.
TURN, TURN_AT_CREASE, TURN_IF_SOFT = np.cos(0.43), np.cos(0.053), np.cos(1.13)
FAIR_QUALITY = 0.47  # an edit may spoil a triangle down to this
NEEDLE = 0.53  # an edge this much shorter than another of a poor triangle is what makes it poor
GAIN = 1.07  # in quality, for which a flip or a move is worth while


@in_place
def collapse(
    mesh: Mesh, a: int, b: int, shortest: float, longest: float, poor: float, is_soft: bool
) -> bool:
    """Draw b into a, if the edge is below `shortest`, or makes a needle of quality below `poor`."""
    points, valences, sides = mesh.points, mesh.valences, mesh.sides
    (left, c), (right, d) = wing(mesh, a, b), wing(mesh, b, a)
    if left < 0 or mesh.frozen[a] or mesh.frozen[b]:
        return False
    d = c if right < 0 else d
    x, y = corner(points, a), corner(points, b)
    length, mends = distance(x, y), False
    for z in (corner(points, c), corner(points, d)):
        is_needle = length < NEEDLE * max(distance(x, z), distance(y, z))
        mends = mends or (is_needle and squared_quality(x, y, z) < poor**2)
    if not (mends or length < shortest) or not _may_collapse(mesh, a, b, c, d):
        return False
    (at_a, is_smooth_a, worst_a), (at_b, is_smooth_b, worst_b) = survey(mesh, a), survey(mesh, b)
    is_smooth, worst = is_smooth_a and is_smooth_b, min(worst_a, worst_b)
    least_turn = TURN_IF_SOFT if is_soft else TURN if mends or is_smooth else TURN_AT_CREASE
    least_quality = min(FAIR_QUALITY, worst * (0.71 if is_soft else 1.003 if mends else 0.997))
    # The midpoint suits a smooth surface. Beside a crease, only the end on the crease will do.
    edge = plus(y, -1.0, x)
    middle = plus(x, 0.5, edge)
    if is_smooth and not sides[a] & sides[b]:
        rise = dot(edge, plus(at_b, -1.0, at_a)) / 8
        middle = plus(middle, rise, normalised(plus(at_a, 1.0, at_b)))
    is_b_first = is_smooth_a and not is_smooth_b
    first, second = (y, x) if is_b_first else (x, y)
    targets = (middle, first, second) if is_smooth or is_soft else (first, second, middle)
    if sides[a] != sides[b]:
        held = x if sides[a] > sides[b] else y
        targets = (held, held, held)
    for target in targets:
        one, other = after_move(mesh, a, target, b), after_move(mesh, b, target, a)
        if (
            min(one[0], other[0]) > least_turn
            and min(one[1], other[1]) > least_quality
            and max(one[2], other[2]) < longest
        ):
            remove_cell(mesh, left)
            if right >= 0:
                remove_cell(mesh, right)
            sides[a] |= sides[b]
            while valences[b]:
                p, q = link(mesh, b, valences[b] - 1)
                replace_cell(mesh, mesh.fans[b, valences[b] - 1], a, p, q)
            points[a, 0], points[a, 1], points[a, 2] = target
            if target != x:
                mesh.sources[a] = mesh.sources[b] if target == y else -1
            return True
    return False


@in_place
def _may_collapse(mesh: Mesh, a: int, b: int, c: int, d: int) -> bool:
    """The ends must have no neighbour in common but c and d, or the surface would be pinched.

    On the rim c and d are one. No edge but the rim's may come to lie in a side of the box.
    """
    sides = mesh.sides
    stays, goes = (a, b) if sides[a] >= sides[b] else (b, a)
    if sides[goes] & ~sides[stays]:
        return False
    for slot in range(mesh.valences[goes]):
        for other in link(mesh, goes, slot):
            is_known = other in (stays, c, d)
            gained = sides[other] & sides[stays] & ~sides[goes]
            if not is_known and (gained or are_joined(mesh, stays, other)):
                return False
    merged = mesh.valences[a] + mesh.valences[b] - (2 if c == d else 4)
    fewest = 1 if sides[stays] else 3
    return min(_spare(mesh, c), _spare(mesh, d)) > 0 and fewest <= merged <= mesh.fans.shape[1]


@in_place
def _spare(mesh: Mesh, v: int) -> int:
    """How many of its cells a vertex can do without."""
    return mesh.valences[v] - (1 if mesh.sides[v] else 3)


@in_place
def flip(mesh: Mesh, a: int, b: int, longest: float, is_soft: bool) -> bool:
    """Swap the diagonal of a nearly flat pair of triangles, if that betters the worse one."""
    points, valences = mesh.points, mesh.valences
    (left, c), (right, d) = wing(mesh, a, b), wing(mesh, b, a)
    if min(left, right) < 0 or mesh.sides[c] & mesh.sides[d] or mesh.frozen[c] & mesh.frozen[d]:
        return False
    if min(_spare(mesh, a), _spare(mesh, b)) <= (0 if is_soft else 1):
        return False
    x, y, z, w = corner(points, a), corner(points, b), corner(points, c), corner(points, d)
    worst = min(squared_quality(x, y, z), squared_quality(y, x, w))
    if min(squared_quality(x, w, z), squared_quality(y, z, w)) <= GAIN**2 * worst:
        return False
    old, old_too, new, new_too = shape(x, y, z), shape(y, x, w), shape(x, w, z), shape(y, z, w)
    normal = normalised(plus(plus((0.0, 0.0, 0.0), old[2], old[0]), old_too[2], old_too[0]))
    # The distance between the diagonals is how far the flip moves the surface.
    depth = abs(dot(plus(z, -1.0, x), normal)) / distance(x, y)
    if (
        min(dot(new[0], normal), dot(new_too[0], normal)) < (TURN_IF_SOFT if is_soft else TURN)
        or depth > (0.29 if is_soft else 0.093)
        or distance(z, w) > max(longest, 0.997 * distance(x, y))
        or max(valences[c], valences[d]) == mesh.fans.shape[1]
        or wing(mesh, c, d)[0] >= 0
    ):
        return False
    replace_cell(mesh, left, a, d, c)
    replace_cell(mesh, right, b, c, d)
    return True


@in_place
def relax(mesh: Mesh, v: int, longest: float, is_soft: bool, may_sink: bool) -> bool:
    """Move v halfway to the middle of its neighbours: along the surface, unless it `may_sink`."""
    if mesh.frozen[v]:
        return False
    normal, is_smooth, worst = survey(mesh, v)
    if not (is_smooth or is_soft) or mesh.sides[v] & (mesh.sides[v] - 1):  # on an edge of the box
        return False
    x, shift, count = corner(mesh.points, v), (0.0, 0.0, 0.0), mesh.valences[v]
    heights = squares = 0.0
    for slot in range(count):
        edge = plus(corner(mesh.points, link(mesh, v, slot)[0]), -1.0, x)
        shift = plus(shift, 0.5 / count, edge)
        heights, squares = heights + dot(edge, normal), squares + dot(edge, edge)
    if mesh.sides[v]:
        shift = _along_rim(mesh, v, may_sink)
    elif not may_sink:
        shift = plus(shift, -dot(shift, normal), normal)
        shift = plus(shift, dot(shift, shift) * heights / squares, normal)  # onto the local sphere
    target = plus(x, 1.0, shift)
    turn, quality, length = after_move(mesh, v, target, v)
    if may_sink:
        is_good = quality > min(FAIR_QUALITY, 0.997 * worst)
    else:
        is_good = quality > GAIN * worst and turn > (TURN_IF_SOFT if is_soft else TURN)
        is_good = is_good and length < longest
    if is_good and target != x:
        mesh.points[v, 0], mesh.points[v, 1], mesh.points[v, 2] = target
        mesh.sources[v] = -1
    return is_good


@in_place
def _along_rim(mesh: Mesh, v: int, may_sink: bool) -> Vector:
    """Halfway to the middle of v's two neighbours on the rim, or that shift's part along it."""
    ahead = behind = x = corner(mesh.points, v)
    for slot in range(mesh.valences[v]):
        p, q = link(mesh, v, slot)
        ahead = corner(mesh.points, p) if mesh.sides[p] & mesh.sides[v] else ahead
        behind = corner(mesh.points, q) if mesh.sides[q] & mesh.sides[v] else behind
    bend = plus(plus(ahead, -1.0, x), 1.0, plus(behind, -1.0, x))
    if may_sink:
        return plus((0.0, 0.0, 0.0), 0.25, bend)
    tangent = normalised(plus(ahead, -1.0, behind))
    return plus((0.0, 0.0, 0.0), 0.25 * dot(bend, tangent), tangent)
