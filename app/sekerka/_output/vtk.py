"""VTK's XML formats, written directly: loading PyVista costs each rank 0.4 s and 80 MB."""

from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sekerka._files.meshes.run_snapshots import box_mark
from sekerka._geometry.points import in_space
from sekerka._output.files import write_whole
from sekerka_forms.kernel import Floats, Ints, in_place
from sekerka_forms.triples import between, corner, cross, dot

_TYPE_NAMES = {"<f8": "Float64", "<i8": "Int64", "<i4": "Int32", "|u1": "UInt8"}
_TRIANGLE, _TETRAHEDRON = 5, 10
_PART = 3 * 2**16  # bytes

type _Line = str | Iterator[bytes]


def write_vtp(
    path: Path,
    points: Floats,
    cells: Ints,
    fields: Mapping[str, NDArray[Any]],
    time: float,
    box: Floats | None = None,
    domain: Floats | None = None,
    data: Mapping[str, NDArray[Any]] | None = None,
) -> None:
    """Segments or triangles, with values at their points. `box` is that of a `Front`, and
    `domain` that of its run. `data` belongs to the file as a whole."""
    kind = "Lines" if cells.shape[1] == 2 else "Polys"
    sizes = f'NumberOfPoints="{len(points)}" NumberOf{kind}="{len(cells)}"'
    sections = {"PointData": fields, "Points": {"Points": in_space(points)}, kind: _topology(cells)}
    stated = domain if box is None else box
    marks = [] if stated is None else [box_mark(stated, may_be_met=box is not None)]
    _write(path, "PolyData", sizes, sections, time, marks, data)


def write_vtu(
    path: Path, points: Floats, cells: Ints, fields: Mapping[str, Floats], time: float
) -> None:
    """Triangles or tetrahedra, with values at their points."""
    types = np.full(len(cells), _TRIANGLE if cells.shape[1] == 3 else _TETRAHEDRON, dtype=np.uint8)
    sizes = f'NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}"'
    topology = _topology(cells, points := in_space(points)) | {"types": types}
    sections = {"PointData": fields, "Points": {"Points": points}, "Cells": topology}
    _write(path, "UnstructuredGrid", sizes, sections, time)


def write_pvtu(path: Path, pieces: Sequence[str], fields: Sequence[str]) -> None:
    """The file that joins the VTU files of the ranks."""
    lines = [
        '<PUnstructuredGrid GhostLevel="0">',
        f'<PPointData Scalars="{fields[0]}">',
        *(f'<PDataArray type="Float64" Name="{name}"/>' for name in fields),
        "</PPointData>",
        '<PPoints><PDataArray type="Float64" Name="Points" NumberOfComponents="3"/></PPoints>',
        *(f'<Piece Source="{name}"/>' for name in pieces),
        "</PUnstructuredGrid>",
    ]
    write_whole(path, _document("PUnstructuredGrid", lines))


def write_pvd(path: Path, series: Iterable[tuple[float, str]]) -> None:
    """A time series, from its times and the names of its files."""
    entries = (f'<DataSet timestep="{time!r}" part="0" file="{name}"/>' for time, name in series)
    lines = ["<Collection>", *entries, "</Collection>"]
    write_whole(path, _document("Collection", lines))


def _topology(cells: Ints, solid: Floats | None = None) -> dict[str, NDArray[Any]]:
    """With the points of `solid` cells, those are turned to be positively oriented."""
    own: Ints = cells.astype(np.int32 if cells.size < 2**31 else np.int64, order="C")
    if solid is not None:
        _orient(solid, own)
    offsets = np.arange(1, len(own) + 1, dtype=own.dtype) * own.shape[1]
    return {"connectivity": own.ravel(), "offsets": offsets}


@in_place
def _orient(points: Floats, cells: Ints) -> None:
    """DOLFINx leaves the orientation open, but VTK's integrals take volumes with their sign."""
    for cell in cells:
        origin = corner(points, cell[0])
        a, b = between(origin, corner(points, cell[1])), between(origin, corner(points, cell[2]))
        c = between(origin, corner(points, cell[3])) if len(cell) == 4 else (0.0, 0.0, 1.0)
        if dot(cross(a, b), c) < 0:
            cell[0], cell[1] = cell[1], cell[0]


def _document(kind: str, lines: Iterable[_Line]) -> Iterator[bytes]:
    yield b'<?xml version="1.0"?>\n'
    root = f'<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">'
    for line in (root, *lines, "</VTKFile>"):
        yield from [line.encode()] if isinstance(line, str) else line
        yield b"\n"


def _write(
    path: Path,
    kind: str,
    sizes: str,
    sections: Mapping[str, Mapping[str, NDArray[Any]]],
    time: float,
    comments: Sequence[str] = (),
    data: Mapping[str, NDArray[Any]] | None = None,
) -> None:
    data = {"TimeValue": np.array([time], dtype=np.float64), **(data or {})}
    own = [_array(name, x, f' NumberOfTuples="{len(x)}"') for name, x in data.items()]
    lines: list[_Line] = [f"<{kind}>", "<FieldData>", *own, "</FieldData>", f"<Piece {sizes}>"]
    for section, arrays in sections.items():
        active = f' Scalars="{next(iter(arrays))}"' if section == "PointData" else ""
        lines.append(f"<{section}{active}>")
        lines.extend(_array(name, values) for name, values in arrays.items())
        lines.append(f"</{section}>")
    write_whole(path, _document(kind, [*comments, *lines, "</Piece>", f"</{kind}>"]))


def _array(name: str, values: NDArray[Any], extra: str = "") -> Iterator[bytes]:
    """The length and the bytes, as one stream of base64 within the element.

    Raw bytes after the XML would be smaller, but ParaView 5.11 with a current Expat loses them.
    """
    values = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<"))
    if values.ndim == 2:
        extra += f' NumberOfComponents="{values.shape[1]}"'
    kind = _TYPE_NAMES[values.dtype.str]
    yield f'<DataArray type="{kind}" Name="{name}"{extra} format="binary">'.encode()
    # Only the last part may be padded, so the others have a multiple of three bytes: first 8 + 1.
    data = values.ravel().view(np.uint8).data
    yield b64encode(values.nbytes.to_bytes(8, "little") + bytes(data[:1]))
    for start in range(1, len(data), _PART):
        yield b64encode(data[start : start + _PART])
    yield b"</DataArray>"
