"""VTK's legacy and XML formats, by PyVista. Imported only in a child process."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents, fields_of
from sekerka._files.meshes.read import check_cell_count
from sekerka_forms.kernel import Ints

# By VTK's numbers of cell types. Higher-order cells list their corners first.
_CHAINS = {1: "polyline", 2: "", 3: "polyline", 4: "polyline", 6: "strip", 7: "polygon"}
_NAMES = {
    "line": (21, 35, 68),
    "triangle": (5, 22, 34, 69),
    "quad": (8, 9, 23, 28, 30, 70),
    "tetra": (10, 24, 71),
    "hexahedron": (11, 12, 25, 29, 33, 72),
    "wedge": (13, 26, 31, 32, 73),
    "pyramid": (14, 27, 37),
}
_NAME_OF_TYPE = {number: name for name, numbers in _NAMES.items() for number in numbers}
_PIXEL, _VOXEL = 8, 11  # these two number their corners row by row
_XML_KINDS = b"PolyData|UnstructuredGrid|ImageData|RectilinearGrid|StructuredGrid"


def read(path: Path) -> Contents:
    mesh = read_strictly(path)
    check_cell_count(mesh.n_cells)  # a small file may describe a huge grid
    return _from_cells(mesh)


def _from_cells(mesh: Any) -> Contents:
    grid = mesh if isinstance(mesh, pyvista.UnstructuredGrid) else mesh.cast_to_unstructured_grid()
    types = np.asarray(grid.celltypes)
    offsets = pyvista.convert_array(grid.GetCells().GetOffsetsArray()).astype(np.int64)
    sizes, vertices = np.diff(offsets), grid.cell_connectivity
    if len(types) != len(sizes):
        raise FormatError("it is cut off or damaged: not every cell has a type")
    if not set(types.tolist()) <= {*_CHAINS, *_NAME_OF_TYPE}:  # polyhedra, for one
        return _from_polyhedra(grid, types)
    contents = Contents(np.array(grid.points, dtype=np.float64), count=len(types))
    for number, size in np.unique(np.column_stack([types, sizes]), axis=0).tolist():
        own = np.flatnonzero((types == number) & (sizes == size))
        cells = vertices[offsets[own, None] + np.arange(size)]
        if number in (_PIXEL, _VOXEL):
            cells = cells[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
        if number in _NAME_OF_TYPE:
            contents.add_named(_NAME_OF_TYPE[number], cells, own)
        elif _CHAINS[number]:
            contents.add(_CHAINS[number], cells, own)
    for name, values, on_cells in arrays_of(grid):
        contents.add_field(name, values, on_cells=on_cells)
    return contents


def arrays_of(mesh: Any) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each array's name and values, and whether it is on the cells."""
    for data, on_cells in ((mesh.GetPointData(), False), (mesh.GetCellData(), True)):
        for array in map(data.GetArray, range(data.GetNumberOfArrays())):
            # Text is no array of numbers, and normals and textures are there for rendering.
            if (
                array is not None
                and array is not data.GetNormals()
                and array is not data.GetTCoords()
            ):
                yield array.GetName() or "", np.asarray(pyvista.convert_array(array)), on_cells


def read_strictly(path: Path) -> Any:
    """A file of VTK's own, with cells."""
    content = path.read_bytes()
    if content.lstrip().lower().startswith(b"# vtk"):
        reader = pyvista.VTKDataSetReader
    elif kind := re.search(rb"<VTKFile[^>]*\btype=.(%b)" % _XML_KINDS, content[:4000]):
        if b"</VTKFile>" not in content[-1000:]:
            raise FormatError("it is cut off: the closing </VTKFile> is missing")
        reader = getattr(pyvista, f"XML{kind[1].decode()}Reader")
    else:
        raise FormatError("it does not begin like a VTK file of polygons or cells")
    mesh = _without_complaint(reader(path))
    _check_last_array(content, mesh)
    if not mesh.n_cells:
        raise FormatError(f"it holds {mesh.n_points:,} points, but no lines, faces or volume cells")
    return mesh


def _without_complaint(reader: Any) -> Any:
    """VTK only complains about a damaged file, and returns what it got: here that is an error."""
    usual_window, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    vtkOutputWindow.SetInstance(window)
    try:
        return reader.read()
    finally:
        vtkOutputWindow.SetInstance(usual_window)
        if complaints := window.GetOutput():
            said = complaints.decode("latin-1") if isinstance(complaints, bytes) else complaints
            first = re.sub(r"^.*\(0x\w+\): ", "", [*said.strip().split("\n"), ""][1])
            raise FormatError(f"it is cut off or damaged ({ascii(first.strip()[:120])[1:-1]})")


def _check_last_array(content: bytes, mesh: Any) -> None:
    """Where floats as text break off, VTK fills their array with whatever its memory held."""
    if not re.match(rb"(?i)\s*# vtk.*\n.*\n\s*ASCII", content):
        return
    before = content.rstrip(b"0123456789.+-eEnNaAiIfF \t\r\n")
    title, _, numbers = content[before.rfind(b"\n") + 1 :].partition(b"\n")
    if re.search(rb"(?i)\s(float|double)\b|^\s*(COLOR_SCALARS\s|LOOKUP_TABLE\s+\S+\s*$)", title):
        sizes = {3 * mesh.n_points, *(getattr(mesh, "dimensions", ()) * (b"COORDINATES" in title))}
        for data in (mesh.GetPointData(), mesh.GetCellData(), mesh.GetFieldData()):
            arrays = map(data.GetAbstractArray, range(data.GetNumberOfArrays()))
            sizes |= {array.GetNumberOfValues() for array in arrays}
        if len(numbers.split()) not in sizes:
            raise FormatError("it is cut off or damaged: its last array lacks values")


def _from_polyhedra(grid: Any, types: Ints) -> Contents:
    kinds = pyvista.CellType
    prisms = {kinds.POLYHEDRON, kinds.PENTAGONAL_PRISM, kinds.HEXAGONAL_PRISM}
    if unknown := set(types.tolist()) - {*_CHAINS, *_NAME_OF_TYPE, *prisms}:
        raise FormatError(f"cells of VTK's type {min(unknown)} are not supported")
    # Only cells with known corners can be searched for a phase. Those of a box are mostly convex.
    fields = (item.values for found in arrays_of(grid) for item in fields_of(*found))
    box = np.ptp(grid.points, axis=0).prod()
    if any(values.min() < values.max() for values in fields) and np.isclose(grid.volume / box, 1):
        return _from_cells(grid.triangulate())
    (boundary := vtkGeometryFilter()).SetInputData(grid)
    boundary.Update()
    return _from_cells(pyvista.wrap(boundary.GetOutput()))
