"""XDMF, with its data inline or in HDF5. Imported only in a child process.

meshio reads files of one grid only, and DOLFINx writes a further grid for each set of tags. VTK's
reader crashes on such a file.
"""

from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from meshio.xdmf.common import translate_mixed_cells, xdmf_to_meshio_type

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents, Group
from sekerka._files.meshes.xdmf_items import grids_by_time, hdf5_place, open_hdf5, referent
from sekerka._geometry.points import in_space
from sekerka_forms.kernel import Ints

_LARGEST_ARRAY = 60_000_000
_CELL_TYPES = {name.lower(): kind for name, kind in xdmf_to_meshio_type.items()}

type _Known = list[tuple[list[tuple[str, Ints]], Ints, Ints]]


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

    # A grid without cells of its own, such as one time of a series, refers to the first.
    known: _Known = []
    series: dict[tuple[str, bool], dict[int, list[Element]]] = {}
    places = {grid: _place(contents, _cells(grid, root, path), known) for grid in grids}
    for grid in grids_by_time(root):
        for item in grid.findall("Attribute"):
            if (centre := item.get("Center", "Node")) != "Grid":
                on_cells = centre == "Cell"
                by_grid = series.setdefault((item.get("Name", ""), on_cells), {})
                by_grid.setdefault(places.get(grid, 0) * on_cells, []).append(item)
    for (name, on_cells), by_grid in series.items():
        times = max(map(len, by_grid.values()))
        parts = [
            (known[k][1:], _values(items[-1], root, path, len(known[k][1] if on_cells else points)))
            for k, items in by_grid.items()
        ]
        values = parts[0][1]
        if on_cells and all(len(rows) for _, rows in parts):
            values = np.full((contents.count, max(rows.shape[1] for _, rows in parts)), np.nan)
            for (numbers, dims), rows in parts:
                values[numbers, : rows.shape[1]] = rows
                if rows.shape[1] == 1 and name != "gmsh:geometrical":
                    contents.groups += _groups(name, rows[:, 0], numbers, dims)
        elif on_cells:
            values = np.empty(0)
        contents.add_field(name, values, on_cells=on_cells, times=times)
    return contents


def _place(
    contents: Contents,
    blocks: list[tuple[str, Ints]],
    known: _Known,
) -> int:
    """Where these cells stand in `known`, with their numbers and dimensions. New ones are added."""
    for k, (others, _, _) in enumerate(known):
        pairs = zip(blocks, others, strict=False)
        if len(blocks) == len(others) and all(
            a[0] == b[0] and np.array_equal(a[1], b[1]) for a, b in pairs
        ):
            return k
    start, dims = contents.count, []
    for name, nodes in blocks:
        dim = contents.add_named(name, nodes, contents.next_numbers(len(nodes)))
        dims.append(np.full(len(nodes), dim))
    known.append((blocks, np.arange(start, contents.count), np.concatenate(dims)))
    return len(known) - 1


def _values(attribute: Element, root: Element, path: Path, count: int) -> np.ndarray:
    """A row for each of `count` points or cells, or no rows if they are stored in another way."""
    is_plain = attribute.get("Center", "Node") in ("Node", "Cell") and not attribute.get("ItemType")
    try:
        values = _array(attribute, root, path) if is_plain else np.empty(0)
    except (FormatError, ValueError, KeyError, OSError):
        values = np.empty(0)  # the mesh itself may still be of use
    if not values.size or count not in (len(values), values.size):
        return np.empty(0)
    return values.reshape(count, -1)


def _groups(name: str, values: np.ndarray, numbers: Ints, dims: Ints) -> list[Group]:
    """Whole numbers on cells are tags."""
    if not (np.isfinite(values) & (values == np.round(values))).all():
        return []
    marks = np.column_stack([dims, values.astype(np.int64)])
    kinds, kind_of, counts = np.unique(marks, axis=0, return_inverse=True, return_counts=True)
    members = np.split(numbers[np.argsort(kind_of.ravel(), kind="stable")], np.cumsum(counts)[:-1])
    pairs = zip(kinds.tolist(), members, strict=True)
    return [Group(number, f"{name}:{number}", dim, own) for (dim, number), own in pairs if dim]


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


def _array(parent: Element, root: Element, path: Path) -> np.ndarray:
    item = referent(parent.find("DataItem"), root)
    if item is None or not (text := (item.text or "").strip()):
        raise FormatError(f"a {parent.tag} has no data")
    shape = [int(size) for size in item.get("Dimensions", "-1").split()]
    storage = item.get("Format", "XML")
    if storage == "XML":
        return np.array(text.split(), dtype=np.float64).reshape(shape)
    if storage != "HDF":
        raise FormatError(f"data in the format {storage!r} are not supported: use HDF5 or XML")
    source, dataset = hdf5_place(text, path)
    with open_hdf5(source) as file:
        if (size := file[dataset].size) > _LARGEST_ARRAY:
            raise FormatError(
                f"{dataset} has {size:,} entries, and the limit is {_LARGEST_ARRAY:,}: checking "
                f"it would take about {size * 2.5e-7:.0f} GB of memory. Save a coarser version"
            )
        return file[dataset][()].reshape(shape)
