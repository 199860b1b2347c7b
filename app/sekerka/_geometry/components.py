"""Taking a front apart into its components, and putting it together."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sekerka._geometry.cells import linked, touching
from sekerka._geometry.front import Front
from sekerka_forms.kernel import Floats, Ints, kernel


def is_among(labels: Ints, wanted: Ints | Sequence[int]) -> np.typing.NDArray[np.bool_]:
    """`np.isin`, which takes ten times as long for a fragment."""
    return (np.bincount(np.asarray(wanted, np.int64), minlength=labels.max(initial=0) + 1) > 0)[
        labels
    ]


def without(front: Front, labels: Ints | Sequence[int]) -> Front:
    """The other components, with their vertices and cells in the same order."""
    return _kept(front, ~is_among(front.labels, labels))


def _kept(front: Front, kept: np.typing.NDArray[np.bool_]) -> Front:
    cells = front.cells.compress(touching(front.cells, kept), axis=0)
    vertices, cells = compacted(len(kept), cells)
    front.hand_on(part := front.on_vertices(vertices, cells), vertices)
    return part


def only(front: Front, labels: Ints) -> Front:
    """These components as one front."""
    is_kept = is_among(front.labels, labels)
    return front if is_kept.all() else _kept(front, is_kept)


def extract(front: Front, labels: Ints) -> list[Front]:
    """Each of these components as a front of its own, in one pass over the whole."""
    pieces, numbers = [], np.empty(len(front.points), dtype=np.int64)
    for cells, vertices in zip(
        cells_of(front, labels), _members(front.labels, labels), strict=True
    ):
        numbers[vertices] = np.arange(len(vertices))
        pieces.append(front.on_vertices(vertices, numbers[front.cells.take(cells, axis=0)]))
    return pieces


def cells_of(front: Front, labels: Ints) -> list[Ints]:
    """Those of each of these components, ascending."""
    return _members(front.labels[front.cells[:, 0]], labels) if len(labels) else []


def _members(owners: Ints, wanted: Ints) -> list[Ints]:
    chosen = np.flatnonzero(is_among(owners, wanted))
    order = chosen[np.argsort(owners[chosen], kind="stable")]
    firsts, ends = (np.searchsorted(owners[order], wanted + k) for k in (0, 1))
    return [order[first:end] for first, end in zip(firsts, ends, strict=True)]


def walk(front: Front, start: int) -> Ints:
    """The vertices of one curve in their order, from the vertex `start` on, round or to its end."""
    following = np.full(len(front.points), start)
    following[front.cells[:, 0]] = front.cells[:, 1]
    order = [start]
    while (vertex := following[order[-1]]) != start:
        order.append(vertex)
    return np.array(order)


def curve_order(piece: Front) -> Ints:
    """All the vertices of a single curve, in their order."""
    return walk(
        piece, int(piece.rim.vertices[piece.rim.corners == 0][0, 0]) if piece.is_open else 0
    )


def numbered(points: Floats, cells: Ints, box: Floats | None, sources: Ints | None = None) -> Front:
    """The front of these cells, without unused points, and with its components labelled from 0."""
    used, cells = compacted(len(points), np.ascontiguousarray(cells, dtype=np.int64))
    roots = linked(len(used), cells)
    labels = (np.cumsum(roots == np.arange(len(roots))) - 1)[roots]
    sources = None if sources is None else sources[used]
    return Front(points.take(used, axis=0), cells, labels, box, sources)


@kernel
def compacted(count: int, cells: Ints) -> tuple[Ints, Ints]:
    """Those of `count` vertices that the cells use, ascending, and the cells in their numbers."""
    numbers, used, found = np.zeros(count, dtype=np.int64), np.empty(count, dtype=np.int64), 0
    old, new = cells.ravel(), np.empty(cells.size, dtype=np.int64)
    for vertex in old:
        numbers[np.uint64(vertex)] = 1
    for k in range(count):
        used[found], is_used, numbers[k] = k, numbers[k], found
        found += is_used
    for k in range(len(old)):
        new[k] = numbers[np.uint64(old[k])]
    return used[:found], new.reshape(cells.shape)


def join(pieces: Sequence[Front]) -> Front:
    offsets = np.cumsum([0] + [len(piece.points) for piece in pieces[:-1]])
    is_traced = any(piece.sources is not None for piece in pieces)
    return Front(
        np.concatenate([piece.points for piece in pieces]),
        np.concatenate([p.cells + offset for p, offset in zip(pieces, offsets, strict=True)]),
        np.concatenate([piece.labels for piece in pieces]),
        next((piece.box for piece in pieces if piece.box is not None), None),
        np.concatenate([piece.vertex_map for piece in pieces]) if is_traced else None,
        torus=next((piece.torus for piece in pieces if piece.torus is not None), None),
    )


def join_anew(fronts: Sequence[Front]) -> Front:
    """As `join`, for fronts whose labels may clash. The components are labelled from 0."""
    firsts = np.cumsum([0, *(len(front.identities) for front in fronts[:-1])])
    pairs = zip(fronts, firsts, strict=True)
    return join([replace(one, labels=one.component_of_vertex + first) for one, first in pairs])


def groups(count: int, first: Ints, second: Ints) -> Ints:
    """For each node of a graph with these edges, the lowest node that it is connected to."""
    return linked(count, np.column_stack([first, second]).astype(np.int64, copy=False))
