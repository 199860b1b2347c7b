"""What a mesh file holds, in the same terms for every format."""

from dataclasses import dataclass, field

import numpy as np

from sekerka_forms.kernel import Floats, Ints

CORNERS = {"line": 2, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}


class FormatError(Exception):
    """What is wrong with a file's content. The caller adds the file's name."""


@dataclass
class Contents:
    """Points (n, 3), and blocks of cells with their corners only, in VTK's order.

    A block's kind is "polygon" or a key of `CORNERS`. `tags` pairs the number of a group of lines
    or triangles, and its name or "", with those cells.
    """

    points: Floats
    blocks: list[tuple[str, Ints]] = field(default_factory=list)
    tags: list[tuple[int, str, Ints]] = field(default_factory=list)
    is_curved: bool = False  # whether cells had further nodes, which were left out

    def add(self, kind: str, cells: Ints) -> None:
        """Add cells of one size, whose kind may also be "polyline" or "strip"."""
        cells = np.asarray(cells, dtype=np.int64)
        size = cells.shape[1]
        if not len(cells) or size < 2:
            return
        if kind == "polyline" or size == 2:
            kind, cells = "line", np.stack([cells[:, :-1], cells[:, 1:]], axis=2).reshape(-1, 2)
        elif kind == "strip":
            triples = np.stack([cells[:, :-2], cells[:, 1:-1], cells[:, 2:]], axis=2)
            triples[:, 1::2] = triples[:, 1::2, ::-1]
            kind, cells = "polygon", triples.reshape(-1, 3)
        self.blocks.append((kind, cells))

    def add_ragged(self, kind: str, sizes: Ints, vertices: Ints) -> None:
        """Add cells of any sizes, whose vertices follow one another in `vertices`."""
        if sizes.sum() != len(vertices) or (sizes < 0).any():
            raise FormatError("the sizes of its cells do not add up")
        starts = np.cumsum(sizes) - sizes
        for size in np.unique(sizes):
            self.add(kind, vertices[starts[sizes == size, None] + np.arange(size)])

    def add_named(self, name: str, nodes: Ints) -> Ints:
        """Add cells of a type as meshio names it, such as "tetra10". Returns their corners."""
        kind = name.rstrip("0123456789")
        if kind == "vertex":
            return nodes
        corners = {"triangle": 3, "quad": 4, **CORNERS}.get(kind)
        if corners is None or nodes.shape[1] < corners:
            raise FormatError(f"cells of the type {name!r} are not supported")
        self.is_curved |= nodes.shape[1] > corners
        self.add(kind if kind in CORNERS else "polygon", nodes[:, :corners])
        return nodes[:, :corners]

    def of_kind(self, kind: str) -> list[Ints]:
        """The cells of one kind: an array for each size that occurs."""
        found = [cells for name, cells in self.blocks if name == kind]
        sizes = sorted({cells.shape[1] for cells in found})
        return [np.vstack([cells for cells in found if cells.shape[1] == size]) for size in sizes]

    def to_arrays(self) -> list[np.ndarray]:
        """For the way back from a child process."""
        return [
            self.points,
            np.array(self.is_curved),
            np.array([kind for kind, _ in self.blocks], dtype=str),
            np.array([number for number, _, _ in self.tags], dtype=np.int64),
            np.array([name for _, name, _ in self.tags], dtype=str),
            *(cells for _, cells in self.blocks),
            *(cells for _, _, cells in self.tags),
        ]

    @classmethod
    def from_arrays(cls, arrays: list[np.ndarray]) -> "Contents":
        points, is_curved, kinds, numbers, names, *cells = arrays
        blocks = zip(kinds.tolist(), cells[: len(kinds)], strict=True)
        tags = zip(numbers.tolist(), names.tolist(), cells[len(kinds) :], strict=True)
        return cls(points, list(blocks), list(tags), bool(is_curved))
