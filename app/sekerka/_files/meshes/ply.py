"""PLY, by trimesh: VTK rounds it to single precision, and leaves out its fields and edges.

Imported only in a child process.
"""

import re
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from trimesh.exchange.ply import load_ply

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents

# Properties that are there for the geometry or for rendering.
_NO_FIELD = re.compile(r"n?[xyz]|[stuv]|tex.*|.*(red|green|blue|alpha)|flags|vertex_ind.*")


def read(path: Path) -> Contents:
    head, end, body = path.read_bytes().partition(b"end_header")
    head = re.sub(rb"(?m)^comment.*\n", b"", head)  # trimesh takes them for UTF-8
    if b"ascii" in head:  # it would round text to single precision, and count empty lines
        head, body = re.sub(rb"\bfloat(32)?\b", b"double", head), re.sub(rb"\n\s+", b"\n", body)
    try:
        loaded = load_ply(BytesIO(head + end + body), fix_texture=False, skip_materials=True)
    except ValueError as error:
        if "unexpected length" not in str(error):
            raise
        return _read_mixed(head, BytesIO(head + end + body))
    elements = loaded["metadata"]["_ply_raw"]
    vertex, face, edge = (_columns(elements.get(name)) for name in ("vertex", "face", "edge"))
    contents = Contents(np.column_stack([vertex[axis] for axis in "xyz"]).astype(np.float64))
    for faces in (face[name] for name in face if name.startswith("vertex_ind")):
        if (sizes := np.array(list(map(len, faces)))).min() < 3:
            raise FormatError("it is cut off or damaged: a face has fewer than three corners")
        contents.add_ragged("polygon", sizes, np.concatenate(faces))
    if edge:
        contents.add("line", np.column_stack([edge["vertex1"], edge["vertex2"]]))
    for columns in (vertex, face):
        for name in (name for name in columns if not _NO_FIELD.fullmatch(name)):
            contents.add_field(name, columns[name], on_cells=columns is face)
    return contents


def _read_mixed(head: bytes, file: BytesIO) -> Contents:
    """trimesh cannot read binary faces of several sizes, as Blender writes them."""
    import meshio

    contents, announced = None, re.search(rb"element face (\d+)", head)
    with suppress(ValueError, LookupError, meshio.ReadError):
        mesh = meshio.ply.read(file)
        contents = Contents(mesh.points.astype(np.float64))
        for block in (block for block in mesh.cells if block.data.size):
            contents.add("polygon", block.data)
    if not (contents and announced and contents.count == int(announced[1])):
        raise FormatError(
            "it is cut off or damaged, or has faces of several sizes with properties of their "
            "own: save those as triangles, or as text"
        )
    return contents


def _columns(element: dict[str, Any] | None) -> dict[str, np.ndarray]:
    """Each property's values, with a row for each entry."""
    if not element or not element["length"]:
        return {}
    columns = {name: np.atleast_1d(element["data"][name]) for name in element["properties"]}
    if any(len(column) != element["length"] for column in columns.values()):
        raise FormatError("it is cut off or damaged: it holds less than its header announces")
    # In a binary file, a list is a record of its length and its values.
    return {name: own["f1"] if own.dtype.names else own for name, own in columns.items()}
