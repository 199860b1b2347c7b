"""Gmsh 2.2 and 4.1. Imported only in a child process.

meshio only names the types of element. Its reader fails on parametric nodes, on partitions and
where only some entities are in a physical group, and drops the tags that fields refer to.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from meshio._common import num_nodes_per_cell
from meshio.gmsh import gmsh_to_meshio_type

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents, Group
from sekerka._files.meshes.gmsh_fields import add_inclusions, add_views
from sekerka._files.meshes.gmsh_sections import SectionReader, places_of, split_sections
from sekerka._files.text import decode
from sekerka_forms.kernel import Floats, Ints

_PARAMETRIC = "the parametric coordinates of its nodes are left out"
_ONE_FILE = "save them all in one file, with Mesh.PartitionSplitMeshFiles = 0"


class _Elements(NamedTuple):
    """Elements of one type and entity, in the same physical groups."""

    name: str
    tags: Ints
    nodes: Ints
    groups: list[int]
    entity: int


def read(path: Path) -> Contents:
    is_new, sections = split_sections(path.read_bytes())
    notes: list[str] = []
    (nodes,), (elements,) = (
        sections.get("ParametricNodes") or sections["Nodes"],
        sections["Elements"],
    )
    node_tags, points = (_nodes_41 if is_new else _nodes_22)(nodes, notes)
    blocks = list(
        _elements_41(elements, sections, notes) if is_new else _elements_22(elements, path)
    )
    nodes.finish()
    elements.finish()

    contents, order = Contents(points, notes=notes), np.argsort(node_tags)
    members: dict[tuple[int, int], list[Ints]] = defaultdict(list)
    for block in blocks:
        numbers = contents.next_numbers(len(block.tags))
        dim = contents.add_named(block.name, places_of(block.nodes, node_tags, order), numbers)
        for number in block.groups:
            if number and dim:  # 0 stands for no group
                members[dim, number].append(numbers)
    text = decode(b"".join(section.body for section in sections.get("PhysicalNames", [])))
    rows = re.findall(r'(?m)^\s*(\d)\s+(\d+)\s+"(.*)"', text)
    names = {(int(dim), int(number)): name for dim, number, name in rows}
    for (dim, number), cells in sorted(members.items()):
        name = names.get((dim, number), "")
        contents.groups.append(Group(number, name, dim, np.concatenate(cells)))

    element_tags = np.concatenate([np.empty(0, np.int64), *(block.tags for block in blocks)])
    add_views(contents, sections, node_tags, element_tags)
    if contents.blocks and "PartitionedEntities" not in sections:
        add_inclusions(contents, np.concatenate([np.full(len(b.tags), b.entity) for b in blocks]))
    return contents


def _element_type(number: int) -> tuple[str, int]:
    if number not in gmsh_to_meshio_type:
        raise FormatError(f"elements of Gmsh's type {number} are not supported")
    return gmsh_to_meshio_type[number], num_nodes_per_cell[gmsh_to_meshio_type[number]]


def _nodes_22(section: SectionReader, notes: list[str]) -> tuple[Ints, Floats]:
    count = int(section.line())
    if section.name == "Nodes":
        tags, points = section.table(count, ("int", 1), ("double", 3))
        return tags.ravel(), points
    notes.append(_PARAMETRIC)
    rows = []
    for _ in range(count):
        tag, point, entity = section.table(1, ("int", 1), ("double", 3), ("int", 2))
        section.take("double", entity[0, 0] % 3)  # one on a curve, and two on a surface
        rows.append((tag[0, 0], point[0]))
    return np.array([tag for tag, _ in rows]), np.reshape([point for _, point in rows], (-1, 3))


def _nodes_41(section: SectionReader, notes: list[str]) -> tuple[Ints, Floats]:
    tags, points = [np.empty(0, np.int64)], [np.empty((0, 3))]
    for _ in range(section.take("size", 4)[0]):
        dim, _, is_parametric = section.take("int", 3)
        (count,) = section.take("size", 1)
        tags.append(section.table(count, ("size", 1))[0].ravel())
        points.append(section.table(count, ("double", 3 + dim * bool(is_parametric)))[0][:, :3])
        if is_parametric and _PARAMETRIC not in notes:
            notes.append(_PARAMETRIC)
    return np.concatenate(tags), np.vstack(points)


def _elements_22(section: SectionReader, path: Path) -> Iterator[_Elements]:
    """In this version an element's labels are its physical group, its entity and its partitions."""
    count = int(section.line())
    rows: list[tuple[int, list[int], list[int]]] = []
    if section.kinds is None:
        words, at = section.rest().astype(np.int64).tolist(), 0
        while len(rows) < count and at + 3 < len(words):
            tag, kind, labels = words[at : at + 3]
            start = at + 3 + max(labels, 0)
            end = start + _element_type(kind)[1]
            rows.append((kind, words[at + 3 : start], [tag, *words[start:end]]))
            at = end
        section.take("int", at if len(rows) == count else -1)  # fails if any are missing
    else:
        while len(rows) < count:
            kind, size, labels = section.take("int", 3)
            (table,) = section.table(size, ("int", 1 + labels + _element_type(kind)[1]))
            rows += [(kind, rest[:labels], [tag, *rest[labels:]]) for tag, *rest in table.tolist()]
    owners = {labels[3] for _, labels, _ in rows if len(labels) > 3}
    if len(owners) == 1 and path.stem.endswith(f"_{min(owners)}"):  # as Gmsh names such files
        raise FormatError(f"it holds only partition {min(owners)}: {_ONE_FILE}")
    for (kind, group, entity), run in groupby(rows, key=lambda row: [row[0], *row[1], 0, 0][:3]):
        table = np.array([row[2] for row in run], dtype=np.int64)
        yield _Elements(_element_type(kind)[0], table[:, 0], table[:, 1:], [group], entity)


def _elements_41(
    section: SectionReader, sections: dict[str, list[SectionReader]], notes: list[str]
) -> Iterator[_Elements]:
    """In this version an element's entity carries the physical groups."""
    groups: dict[tuple[int, int], list[int] | None] = {}
    for entities in sections.get("Entities", []):
        _read_entities(entities, groups, is_partitioned=False)
    owners: dict[tuple[int, int], int] = {}
    for entities in sections.get("PartitionedEntities", []):
        total, ghosts = entities.take("size", 2)
        entities.take("int", 2 * ghosts)
        owners = _read_entities(entities, groups, is_partitioned=True)
        notes.append(f"its {total} partitions are read as one mesh")
    held = set()
    for _ in range(section.take("size", 4)[0]):
        dim, entity, kind = section.take("int", 3)
        name, size = _element_type(kind)
        (count,) = section.take("size", 1)
        tags, nodes = section.table(count, ("size", 1), ("size", size))
        if (own := groups.get((dim, entity), [])) is not None:
            yield _Elements(name, tags.ravel(), nodes, own, entity)
            held.add(owners.get((dim, entity)))
    # A file of one partition lists the entities of all. Gmsh saves those in groups, if any are.
    due = {k for entity, k in owners.items() if groups[entity]} or set(owners.values())
    if due - held:
        raise FormatError(f"it lacks {len(due - held)} of its {total} partitions: {_ONE_FILE}")


def _read_entities(
    section: SectionReader, groups: dict[tuple[int, int], list[int] | None], *, is_partitioned: bool
) -> dict[tuple[int, int], int]:
    """Enter each entity's physical groups, or None for a seam between partitions.

    Returns the partition of each entity that lies in only one.
    """
    owners = {}
    for dim, count in enumerate(section.take("size", 4)):
        for _ in range(count):
            (entity,) = section.take("int", 1)
            is_seam = is_partitioned and section.take("int", 2)[0] > dim  # by its parent
            if is_partitioned and len(partitions := section.counted()) == 1:
                owners[dim, entity] = partitions[0]
            section.take("double", 6 if dim else 3)  # its bounding box
            # A sign only says which way round the entity belongs to the group.
            own = [abs(number) for number in section.counted()]
            groups[dim, entity] = None if is_seam else own
            if dim:
                section.counted()  # the entities that bound it
    return owners
