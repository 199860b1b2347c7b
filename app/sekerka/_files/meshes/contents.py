"""What a mesh file holds, in the same terms for every format."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sekerka._files.faults import FormatError
from sekerka_forms.kernel import Floats, Ints

CORNERS = {"line": 2, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
# Arrays that programs add for their own use, and that say nothing of phases.
_BOOKKEEPING = ("vtk", "gmsh:dim_tags", "gmsh:geometrical", "global", "pedigree", "processid")


class Group(NamedTuple):
    """Cells of one dimension that the file names together, by their numbers. `name` may be ""."""

    number: int
    name: str
    dim: int
    cells: Ints

    def __str__(self) -> str:
        return f'{self.number} ("{self.name}")' if self.name else str(self.number)


class Field(NamedTuple):
    """A value for each point, or for each cell by its number: NaN where the file gives none.

    `values` are those of the last of `times`, and empty if they are stored in a way unknown to us.
    """

    name: str
    on_cells: bool
    values: Floats
    times: int = 1


@dataclass
class Contents:
    """Points (n, 3), and blocks of cells with their corners only, in VTK's order.

    A block's kind is "polygon" or a key of `CORNERS`. `numbers` has, for each row of each block,
    the place of its cell among the `count` cells of the file.
    """

    points: Floats
    blocks: list[tuple[str, Ints]] = field(default_factory=list)
    numbers: list[Ints] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_curved: bool = False  # whether cells had further nodes, which were left out
    count: int = 0

    def next_numbers(self, count: int) -> Ints:
        self.count += count
        return np.arange(self.count - count, self.count)

    def add(self, kind: str, cells: Ints, numbers: Ints | None = None) -> None:
        """Add cells of one size, whose kind may also be "polyline" or "strip"."""
        cells = np.asarray(cells, dtype=np.int64)
        numbers = self.next_numbers(len(cells)) if numbers is None else numbers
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
        self.numbers.append(np.repeat(numbers, len(cells) // len(numbers)))

    def add_ragged(self, kind: str, sizes: Ints, vertices: Ints) -> None:
        """Add cells of any sizes, whose vertices follow one another in `vertices`."""
        if sizes.sum() != len(vertices) or (sizes < 0).any():
            raise FormatError("the sizes of its cells do not add up")
        starts, numbers = np.cumsum(sizes) - sizes, self.next_numbers(len(sizes))
        for size in np.unique(sizes):
            cells = vertices[starts[sizes == size, None] + np.arange(size)]
            self.add(kind, cells, numbers[sizes == size])

    def add_named(self, name: str, nodes: Ints, numbers: Ints) -> int:
        """Add cells of a type as meshio names it, such as "tetra10". Returns their dimension."""
        kind = name.rstrip("0123456789")
        if kind == "vertex":
            return 0
        corners = {"triangle": 3, "quad": 4, **CORNERS}.get(kind)
        if corners is None or nodes.shape[1] < corners:
            raise FormatError(f"cells of the type {name!r} are not supported")
        self.is_curved |= nodes.shape[1] > corners
        self.add(kind if kind in CORNERS else "polygon", nodes[:, :corners], numbers)
        return {"line": 1, "triangle": 2, "quad": 2}.get(kind, 3)

    def add_field(self, name: str, values: np.ndarray, *, on_cells: bool, times: int = 1) -> None:
        """Add an array with a row for each point or cell."""
        for item in fields_of(name, values, on_cells):
            self.fields.append(item._replace(values=item.values.astype(np.float64), times=times))

    def of_kind(self, kind: str) -> list[Ints]:
        """The cells of one kind: an array for each size that occurs."""
        found = [cells for name, cells in self.blocks if name == kind]
        sizes = sorted({cells.shape[1] for cells in found})
        return [np.vstack([cells for cells in found if cells.shape[1] == size]) for size in sizes]

    def part(self, numbers: Ints) -> "Contents":
        """Only the cells with these numbers, on the same points."""
        part = Contents(self.points, is_curved=self.is_curved)
        for (kind, cells), own in zip(self.blocks, self.numbers, strict=True):
            part.add(kind, cells[np.isin(own, numbers)])
        return part


def fields_of(name: str, values: np.ndarray, on_cells: bool) -> list[Field]:
    """The columns of an array, as "name:0" and so on if there are several. Nothing is copied."""
    if values.dtype.kind not in "biuf" or name.lower().startswith(_BOOKKEEPING):
        return []
    columns = values.reshape(len(values), -1).T if values.size else [values.ravel()]
    names = [f"{name}:{k}" for k in range(len(columns))] if len(columns) > 1 else [name]
    return [Field(label, on_cells, column) for label, column in zip(names, columns, strict=True)]


def groups_called(groups: list[Group], wanted: str | int) -> list[Group]:
    """Those with this name, or else those with this number."""
    found = [group for group in groups if group.name == wanted != ""]
    return found or [group for group in groups if str(group.number) == str(wanted)]
