"""From bare points and cells to a valid, oriented Front, or to a message with the fault's place."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sekerka._errors import InputError
from sekerka._geometry.components import groups, join_anew, numbered
from sekerka._geometry.crossing import find_crossing, touching_distance
from sekerka._geometry.front import Front
from sekerka._geometry.order import disorder
from sekerka._geometry.rays import is_hole, misplaced
from sekerka._geometry.torus import Torus
from sekerka._geometry.wall import first_flaw
from sekerka_forms.kernel import Floats, Ints

# Lengths to the fourth power, as in squared areas, must stay within floating point.
LARGEST_LENGTH = 1e30


def build_front(
    points: Floats,
    cells: Ints,
    name: str = "the interface",
    box: Floats | None = None,
    *,
    by_nesting: bool = False,
    torus: Torus | None = None,
) -> Front:
    """Check a mesh, mend its winding, orient it by nesting, and label its components from 0.

    Vertices and cells keep their order, and unused points are dropped. `name` starts each message.
    With a `box`, it may end on the sides, and unless `by_nesting` it keeps its winding.
    """
    points, cells = np.asarray(points, dtype=np.float64), np.asarray(cells, dtype=np.int64)
    if len(cells) == 0:
        raise InputError(f"{name} is empty")
    assert cells.min() >= 0 and cells.max() < len(points)  # which a kernel would not notice
    mesh = replace(numbered(points, cells, box), torus=torus).joined_up()
    points, cells, labels = mesh.points, mesh.cells, mesh.labels
    if not np.isfinite(points).all():
        raise InputError(f"{name} has a coordinate that is not a finite number")
    extent = np.ptp(points, axis=0).max()
    if not 1 / LARGEST_LENGTH < extent < LARGEST_LENGTH:
        raise InputError(
            f"{name} has an extent of {extent:.3g} at {place(points[0])}, which must lie between "
            f"{1 / LARGEST_LENGTH:g} and {LARGEST_LENGTH:g}"
        )
    _check_cells(mesh, name)
    if box is not None and (flaw := first_flaw(mesh)) is not None:
        raise InputError(
            f"{name} is open at {place(flaw)}, where it does not end cleanly on a side of the box "
            f"from {place(box[0])} to {place(box[1])}"
        )
    first, second = _paired_facets(mesh, name)
    if mesh.dim == 3:
        _check_fans(mesh, first, second, name)
    if (crossing := find_crossing(mesh, mesh)) is not None:
        one, other = labels[cells[[crossing.cell, crossing.other], 0]]
        own = cells[labels[cells[:, 0]] == one]
        if mesh.dim == 2 and one == other and (sign := disorder(points, own)):
            raise InputError(
                f"{name} has points that are not in order along the outline through "
                f"{place(points[own.min()])}: {sign}. List them as they follow round the shape"
            )
        raise InputError(f"{name} crosses or touches itself at {place(crossing.place)}")
    front = mesh.like(points, _wound_alike(mesh, first, second, name), labels)
    flat = (np.abs(front.volumes) <= touching_distance(mesh) * mesh.areas) & ~front.is_endless
    if flat.any():
        at = place(points[np.argmax(flat[labels])])
        raise InputError(f"{name} is degenerate: the component through {at} encloses nothing")
    if box is None or by_nesting:
        return _oriented(front)
    if (clash := misplaced(front)) is not None:
        raise InputError(
            f"{name} is wound against the others in its component through {place(clash)}"
        )
    return front


def join_fronts(fronts: Sequence[Front], names: Sequence[str]) -> Front:
    """One front from valid ones, which must not meet. One inside another becomes a hole."""
    return fronts[0] if len(fronts) == 1 else _oriented(gathered(fronts, names))


def gathered(fronts: Sequence[Front], names: Sequence[str]) -> Front:
    """As `join_fronts`, but each keeps its winding."""
    joined = join_anew(fronts)
    may_cross = len(fronts) > 1 or joined.torus is not None
    crossing = find_crossing(joined, joined, neighbours=False) if may_cross else None
    if crossing is not None:
        ends = np.cumsum([len(front.cells) for front in fronts])
        a, b = np.searchsorted(ends, [crossing.cell, crossing.other], side="right")
        other = "itself" if a == b else names[b]
        raise InputError(f"{names[a]} crosses or touches {other} at {place(crossing.place)}")
    return joined


def place(point: Floats, size: float = 0.0) -> str:
    """A point as messages give it, without the noise of rounding in a body of this size."""
    cleaned = np.where(np.abs(point) < 1e-11 * max(size, np.abs(point).max()), 0.0, point) + 0.0
    return "(" + ", ".join(f"{x:.7g}" for x in cleaned) + ")"


def _check_cells(mesh: Front, name: str) -> None:
    longest = mesh.edge_lengths.max(axis=1)
    flat = mesh.measures <= touching_distance(mesh) * longest ** (mesh.dim - 2)
    if flat.any():
        kind = "a segment of zero length" if mesh.dim == 2 else "a triangle of zero area"
        at = place(mesh.points[mesh.cells[np.argmax(flat)]].mean(axis=0))
        raise InputError(f"{name} is degenerate: it has {kind} at {at}")


def _paired_facets(mesh: Front, name: str) -> tuple[Ints, Ints]:
    """The two sides of each facet, as positions in `cells.ravel()`.

    Facet k of a cell is its vertex k in 2d, and its edge from vertex k to the next in 3d.
    """
    starts = mesh.cells.ravel()
    ends = starts if mesh.dim == 2 else np.roll(mesh.cells, -1, axis=1).ravel()
    keys = np.minimum(starts, ends) * len(mesh.points) + np.maximum(starts, ends)
    order = np.argsort(keys, kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts = np.diff(firsts, append=len(keys))
    loose = 0 if mesh.is_open else np.count_nonzero(counts == 1)
    if not loose and counts.max() <= 2:
        return order[firsts[counts == 2]], order[firsts[counts == 2] + 1]
    worst = np.argmin(counts) if loose else np.argmax(counts)
    facet = order[firsts[worst]]
    at = place((mesh.points[starts[facet]] + mesh.points[ends[facet]]) / 2)
    if loose and mesh.dim == 2:
        raise InputError(f"{name} is open: a curve ends at {at}")
    if loose:
        raise InputError(f"{name} is open: {loose} edges have only one triangle, the first at {at}")
    cells = "segments meet in the vertex" if mesh.dim == 2 else "triangles share the edge"
    raise InputError(f"{name} is non-manifold: {counts[worst]} {cells} at {at}")


def fans(cells: Ints, first: Ints, second: Ints) -> Ints:
    """For each corner, the first that it is joined to round its vertex, across these facets."""
    if cells.shape[1] == 2:
        return groups(cells.size, np.ascontiguousarray(first), np.ascontiguousarray(second))
    vertices = cells.ravel()
    following = np.roll(np.arange(len(vertices)).reshape(-1, 3), -1, axis=1).ravel()
    parallel = vertices[first] == vertices[second]
    corners = np.concatenate([first, following[first]])
    across = np.concatenate(
        [
            np.where(parallel, second, following[second]),
            np.where(parallel, following[second], second),
        ]
    )
    return groups(len(vertices), corners, across)


def _check_fans(mesh: Front, first: Ints, second: Ints, name: str) -> None:
    """The triangles round a vertex must form a single fan."""
    roots = fans(mesh.cells, first, second)
    counts = np.bincount(mesh.cells.ravel()[roots == np.arange(len(roots))])
    if counts.max() > 1:
        at = place(mesh.points[np.argmax(counts)])
        raise InputError(f"{name} is non-manifold: it is pinched to a single vertex at {at}")


def _wound_alike(mesh: Front, first: Ints, second: Ints, name: str) -> Ints:
    """The cells, turned so that each agrees with its neighbours."""
    count, dim = mesh.cells.shape
    marks = np.tile([0, 1], count) if dim == 2 else mesh.cells.ravel()
    clash = marks[first] == marks[second]
    if not clash.any():
        return mesh.cells
    # Node j is cell j as it is, and node count + j is that cell turned over.
    a, b = first // dim, second // dim
    roots = groups(
        2 * count,
        np.concatenate([a, a + count]),
        np.concatenate([b + count * clash, b + count * ~clash]),
    )
    if (one_sided := roots[:count] == roots[count:]).any():
        at = place(mesh.points[mesh.cells[np.argmax(one_sided), 0]])
        raise InputError(f"{name} has no inside: the surface through {at} is one-sided")
    return _turned(mesh.cells, roots[:count] > roots[count:])


def _oriented(front: Front) -> Front:
    """Turn each component so that it is a hole if it lies within an odd number of others."""
    wrong = (front.volumes < 0) != (is_hole(front) != front.fills_box)
    return turned(front, wrong)


def turned(front: Front, which: np.typing.NDArray[np.bool_]) -> Front:
    """With the two phases swapped across these components."""
    return replace(front, cells=_turned(front.cells, which[front.component_of_cell]))


def _turned(cells: Ints, which: np.typing.NDArray[np.bool_]) -> Ints:
    return np.ascontiguousarray(np.where(which[:, None], cells[:, ::-1], cells))


def inverted(front: Front) -> Front:
    """With the other phase of its box enclosed."""
    return turned(front, np.ones(len(front.identities), dtype=bool))
