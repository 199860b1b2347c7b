"""Taking a front apart and putting it together, and what all operations share."""

from collections.abc import Callable, Sequence

import numpy as np

from sekerka._interface.front import Front
from sekerka_forms.kernel import Floats, Ints

type Energy = Callable[[Front], float]


def ranked(values: Floats) -> Ints:
    """Values of order 1 as integers, so that those which differ only by rounding tie exactly.

    A stable sort then settles ties by index, alike on any number of ranks. The offset keeps round
    numbers, which symmetric shapes produce, away from the steps.
    """
    return np.floor(values * 1024 + 0.3819).astype(np.int64)


def dots(a: Floats, b: Floats) -> Floats:
    return np.einsum("...i,...i->...", a, b)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dots(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    return vectors / (lengths(vectors)[..., None] + 1e-300)


def without(front: Front, labels: Ints | Sequence[int]) -> Front:
    """The other components, with their vertices and cells in the same order."""
    kept = ~np.isin(front.labels, labels)
    cells = front.cells[kept[front.cells[:, 0]]]
    return Front(front.points[kept], (np.cumsum(kept) - 1)[cells], front.labels[kept])


def extract(front: Front, labels: Ints) -> list[Front]:
    """Each of these components as a front of its own, in one pass over the whole."""
    cell_labels = front.labels[front.cells[:, 0]]
    pieces = []
    for vertices, cells in zip(
        _members(front.labels, labels), _members(cell_labels, labels), strict=True
    ):
        local = np.searchsorted(vertices, front.cells[cells])
        pieces.append(Front(front.points[vertices], local, front.labels[vertices]))
    return pieces


def _members(owners: Ints, wanted: Ints) -> list[Ints]:
    order = np.argsort(owners, kind="stable")
    firsts, ends = (np.searchsorted(owners[order], wanted + k) for k in (0, 1))
    return [order[first:end] for first, end in zip(firsts, ends, strict=True)]


def join(pieces: Sequence[Front]) -> Front:
    offsets = np.cumsum([0] + [len(piece.points) for piece in pieces[:-1]])
    return Front(
        np.concatenate([piece.points for piece in pieces]),
        np.concatenate([p.cells + offset for p, offset in zip(pieces, offsets, strict=True)]),
        np.concatenate([piece.labels for piece in pieces]),
    )


def polygon(points: Floats, label: int) -> Front:
    """The closed curve through the points, in their order."""
    index = np.arange(len(points))
    return Front(points, np.column_stack([index, np.roll(index, -1)]), np.full(len(points), label))


def walk(front: Front, start: int) -> Ints:
    """The vertices of one closed curve in their order, from the vertex `start` on."""
    following = np.empty(len(front.points), dtype=np.int64)
    following[front.cells[:, 0]] = front.cells[:, 1]
    order = [start]
    while (vertex := following[order[-1]]) != start:
        order.append(vertex)
    return np.array(order)


def encloses(piece: Front, point: Floats) -> bool:
    """Whether one closed component winds round the point, by the angle that it subtends."""
    rays = unit(piece.points - point)[piece.cells]
    a, b = rays[:, 0], rays[:, 1]
    if piece.dim == 2:
        angles = np.arctan2(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], dots(a, b))
    else:
        c = rays[:, 2]
        angles = np.arctan2(dots(a, np.cross(b, c)), 1 + dots(a, b) + dots(b, c) + dots(c, a))
    return bool(abs(angles.sum()) > np.pi)
