"""The fields in a Gmsh file: its views, and its entities where they mark a phase."""

from collections import defaultdict

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.meshes.filling import FLAT, filled_dimension
from sekerka._files.meshes.gmsh_sections import SectionReader, places_of
from sekerka._files.text import decode
from sekerka_forms.kernel import Ints


def add_views(
    contents: Contents, sections: dict[str, list[SectionReader]], nodes: Ints, elements: Ints
) -> None:
    """`nodes` and `elements` are the tags by which the file refers to its points and cells."""
    _add_fields(contents, sections.get("NodeData", []), nodes, on_cells=False)
    _add_fields(contents, sections.get("ElementData", []), elements, on_cells=True)
    for name in sorted({_data_header(s)[0] for s in sections.get("ElementNodeData", [])}):
        contents.add_field(name, np.empty(0), on_cells=False)


def _data_header(section: SectionReader) -> tuple[str, list[int]]:
    """The name, and then the time step, the number of components and that of the rows."""
    words, _, numbers = ([section.line() for _ in range(int(section.line()))] for _ in range(3))
    return decode(b"".join(words[:1])).strip('"'), [int(number) for number in numbers[:3]]


def _add_fields(
    contents: Contents, sections: list[SectionReader], tags: Ints, *, on_cells: bool
) -> None:
    """A field has a section for each time step, and there for each partition."""
    found: dict[str, list[tuple[list[int], SectionReader]]] = defaultdict(list)
    for section in sections:
        try:
            name, header = _data_header(section)
        except ValueError:
            name, header = section.name, []
        found[name].append((header, section))
    order = np.argsort(tags)
    for name, parts in found.items():
        try:
            steps = {step for (step, _, _), _ in parts}
            values = np.full((len(tags) + 1, parts[-1][0][1]), np.nan)  # the last for unknown tags
            for (step, width, count), section in parts:
                if step == max(steps):
                    own, rows = section.table(count, ("int", 1), ("double", width))
                    values[places_of(own.ravel(), tags, order)] = rows
            contents.add_field(name, values[:-1], on_cells=on_cells, times=len(steps))
        except (ValueError, FormatError):  # the mesh itself may still be of use
            contents.add_field(name, np.empty(0), on_cells=on_cells)


def add_inclusions(contents: Contents, entities: Ints) -> None:
    """Without physical groups, an entity within the others is the only sign of a phase."""
    is_sound = all(cells.min() >= 0 for _, cells in contents.blocks)
    dim = filled_dimension(contents) if is_sound and np.isfinite(contents.points).all() else 0
    if not dim or any(group.dim == dim for group in contents.groups):
        return
    parts: dict[int, list[Ints]] = defaultdict(list)
    for (kind, cells), numbers in zip(contents.blocks, contents.numbers, strict=True):
        if kind != "line" and (kind == "polygon") == (dim == 2):
            parts[entities[numbers[0]]].append(cells.ravel())
    boxes = [contents.points[np.concatenate(cells)] for cells in parts.values()]
    boxes = [np.concatenate([-points.min(axis=0), points.max(axis=0)]) for points in boxes]
    whole = np.max(boxes, axis=0)
    extent = np.tile(whole[:3] + whole[3:], 2)
    least = FLAT * np.linalg.norm(extent)
    if ((whole - boxes > least) | (extent <= least)).all(axis=1).any():
        contents.add_field("entity", entities, on_cells=True)
