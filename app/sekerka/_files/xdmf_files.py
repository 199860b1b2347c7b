"""XDMF, with its data inline or in HDF5. Imported only in a child process.

meshio reads files of one grid only, and DOLFINx writes a further grid for each set of tags.
"""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from meshio.xdmf.common import translate_mixed_cells, xdmf_to_meshio_type

from sekerka._files.contents import Contents, FormatError
from sekerka._geometry.points import in_space
from sekerka_forms.kernel import Ints

_LARGEST_ARRAY = 60_000_000
_CELL_TYPES = {name.lower(): kind for name, kind in xdmf_to_meshio_type.items()}


def read(path: Path) -> Contents:
    root = ElementTree.parse(path).getroot()
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    geometries = list(root.iter("Geometry"))
    if not grids or not geometries:
        raise FormatError("it has no grid with a topology and a geometry")
    points, *others = (_array(geometry, root, path) for geometry in geometries)
    if any(not np.array_equal(points, other) for other in others):
        raise FormatError("it holds several different meshes: save one mesh to a file")
    kind = geometries[0].get("GeometryType", geometries[0].get("Type", "XYZ")).upper()
    if kind not in ("XY", "XYZ"):
        raise FormatError(f"geometries of the type {kind} are not supported")
    points = points.reshape(-1, len(kind)).astype(np.float64)
    contents = Contents(in_space(points))

    tag_sets = []
    for grid in grids:
        blocks = [
            (name, contents.add_named(name, nodes)) for name, nodes in _cells(grid, root, path)
        ]
        ends = np.cumsum([len(corners) for _, corners in blocks])
        for attribute in _tag_attributes(grid):
            values = _array(attribute, root, path).ravel()
            if len(values) == ends[-1] and (values == np.round(values)).all():
                parts = zip(blocks, np.split(values.astype(np.int64), ends[:-1]), strict=True)
                tag_sets += [(attribute.get("Name", ""), *block, marks) for block, marks in parts]
    for set_name, cell_type, corners, marks in tag_sets:
        if cell_type.startswith(("line", "triangle")):
            contents.tags += [
                (number, f"{set_name}:{number}", corners[marks == number])
                for number in np.unique(marks).tolist()
            ]
    return contents


def _cells(grid: Element, root: Element, path: Path) -> list[tuple[str, Ints]]:
    (topology,) = grid.findall("Topology")
    name = topology.get("TopologyType", topology.get("Type", ""))
    nodes = _array(topology, root, path).astype(np.int64) - int(topology.get("BaseOffset", "0"))
    if name.lower() == "mixed":
        return [(block.type, block.data) for block in translate_mixed_cells(nodes.ravel())]
    if name.lower() not in _CELL_TYPES:
        raise FormatError(f"cells of the type {name!r} are not supported")
    if nodes.ndim == 1:
        nodes = nodes.reshape(int(topology.get("NumberOfElements", "-1")), -1)
    return [(_CELL_TYPES[name.lower()], nodes)]


def _tag_attributes(grid: Element) -> list[Element]:
    on_cells = [item for item in grid.findall("Attribute") if item.get("Center") == "Cell"]
    return [item for item in on_cells if item.get("Name") != "gmsh:geometrical"]


def _array(parent: Element, root: Element, path: Path) -> np.ndarray:
    item = parent.find("DataItem")
    if item is not None and (reference := item.get("Reference")):
        target = (item.text or "") if reference == "XML" else reference
        item = root.find(target.strip().removeprefix("/Xdmf/"))
    if item is None or not (text := (item.text or "").strip()):
        raise FormatError(f"a {parent.tag} has no data")
    shape = [int(size) for size in item.get("Dimensions", "-1").split()]
    storage = item.get("Format", "XML")
    if storage == "XML":
        return np.array(text.split(), dtype=np.float64).reshape(shape)
    if storage != "HDF":
        raise FormatError(f"data in the format {storage!r} are not supported: use HDF5 or XML")
    import h5py  # type: ignore[import-untyped]

    name, _, dataset = text.rpartition(":")
    source = path.parent / name
    if not source.is_file():
        raise FormatError(f"its data are in {source}, which does not exist")
    with h5py.File(source, "r", locking=False) as file:  # cluster file systems may lack locks
        if (size := file[dataset].size) > _LARGEST_ARRAY:
            raise FormatError(
                f"{dataset} has {size:,} entries, and the limit is {_LARGEST_ARRAY:,}: checking "
                f"it would take about {size * 2.5e-7:.0f} GB of memory. Save a coarser version"
            )
        return file[dataset][()].reshape(shape)
