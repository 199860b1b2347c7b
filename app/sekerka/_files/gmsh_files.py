"""Gmsh 2.2 and 4.1, by meshio. Imported only in a child process.

meshio gets the nodes and elements alone. With the other sections it fails on a file in which only
some entities are in a physical group, and keeps only the first group of each entity.
"""

import codecs
import io
import re
import tempfile
from collections import defaultdict
from pathlib import Path

import meshio
import numpy as np

from sekerka._files.contents import Contents, FormatError
from sekerka._files.text import decode
from sekerka_forms.kernel import Ints

_NEEDED = ("MeshFormat", "Nodes", "Elements")


def read(path: Path) -> Contents:
    sections = _sections(path.read_bytes())
    version, is_binary, size = sections["MeshFormat"].split()[:3]
    if version != b"4.1" and not version.startswith(b"2"):
        raise FormatError(f"it has version {version.decode()}: save it as version 4.1 or 2.2")
    with tempfile.NamedTemporaryFile() as file:
        for name in _NEEDED:
            file.write(b"$%b\n%b\n$End%b\n" % (name.encode(), sections[name], name.encode()))
        file.flush()
        mesh = meshio.gmsh.read(file.name)
    if is_binary == b"0":
        _check_count(sections["Elements"], sum(len(block) for block in mesh.cells), version)

    # In version 2 an element carries its physical group; in version 4 its entity does.
    key, groups = "gmsh:physical", None
    if version == b"4.1":
        key = "gmsh:geometrical"
        groups = _entity_groups(sections.get("Entities"), is_binary == b"1", int(size))
    contents = Contents(np.array(mesh.points, dtype=np.float64))
    tagged: dict[tuple[int, int], list[Ints]] = defaultdict(list)
    for i, block in enumerate(mesh.cells):
        corners = contents.add_named(block.type, block.data)
        if block.type.startswith(("line", "triangle")) and key in mesh.cell_data:
            marks = mesh.cell_data[key][i]
            for mark in np.unique(marks).tolist():
                for number in [mark] if groups is None else groups.get((block.dim, mark), []):
                    if number:  # 0 stands for no group
                        tagged[block.dim, number].append(corners[marks == mark])
    names = _group_names(decode(sections.get("PhysicalNames", b""), path))
    for (dim, number), cells in tagged.items():
        contents.tags.append((number, names.get((dim, number), ""), np.vstack(cells)))
    return contents


def _sections(content: bytes) -> dict[str, bytes]:
    sections: dict[str, bytes] = {}
    content, at = content.removeprefix(codecs.BOM_UTF8), 0
    opening = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
    while found := opening.match(content, at):
        name = found[1].decode()
        end = content.find(b"$End" + found[1], found.end())
        if end < 0:
            raise FormatError(f"it is cut off: $End{name} is missing")
        if name in _NEEDED and name in sections:
            raise FormatError(f"it has several ${name} sections: save it again from Gmsh")
        sections[name] = content[found.end() : end].removesuffix(b"\n")
        at = end + len("$End" + name)
    for name in _NEEDED:
        if name not in sections:
            raise FormatError(f"it is cut off, or is not from Gmsh: it has no ${name} section")
    return sections


def _check_count(elements: bytes, count: int, version: bytes) -> None:
    """meshio skips the elements beyond the count that a file announces."""
    lines = [line for line in elements.split(b"\n") if line.strip()]
    listed = len(lines) - 1 - (int(lines[0].split()[0]) if version == b"4.1" else 0)
    if listed != count:
        raise FormatError(f"it lists {listed:,} elements, but announces {count:,}")


def _entity_groups(
    section: bytes | None, is_binary: bool, size: int
) -> dict[tuple[int, int], list[int]]:
    """The physical groups of each entity, by its dimension and number."""
    if section is None:
        return {}
    stream, words = io.BytesIO(section), iter(section.split())

    def take(kind: str, count: int) -> list:
        if is_binary:
            return np.frombuffer(stream.read(count * int(kind[1])), kind, count).tolist()
        return [(float if kind == "f8" else int)(next(words)) for _ in range(count)]

    groups, length = {}, f"u{size}"
    for dim, count in enumerate(take(length, 4)):
        for _ in range(count):
            (entity,) = take("i4", 1)
            take("f8", 6 if dim else 3)  # its bounding box
            # A sign only says which way round the entity belongs to the group.
            groups[dim, entity] = [abs(number) for number in take("i4", *take(length, 1))]
            if dim:
                take("i4", *take(length, 1))  # the entities that bound it
    return groups


def _group_names(section: str) -> dict[tuple[int, int], str]:
    rows = re.findall(r'(?m)^\s*(\d)\s+(\d+)\s+"(.*)"', section)
    return {(int(dim), int(number)): name for dim, number, name in rows}
