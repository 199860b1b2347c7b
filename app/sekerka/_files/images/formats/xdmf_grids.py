"""XDMF's regular grids, which are given by an origin and a spacing, or by even ticks.

VTK's reader scrambles an array in Fortran's order without a word, and rounds the spacing.
"""

import math
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import Array, at_hand, even_step, pick_of, unread
from sekerka._files.images.formats.hdf5 import open_dataset
from sekerka._files.images.formats.stored import Layout, stored
from sekerka._files.images.grids import grid_stack
from sekerka._files.images.stack import Stack
from sekerka._files.meshes.xdmf_items import grids_by_time, hdf5_place, open_hdf5, referent
from sekerka_forms.kernel import Floats

_TYPES = {"float": "f", "int": "i", "uint": "u", "char": "i1", "uchar": "u1"}
_TYPES |= {"short": "i2", "ushort": "u2"}


def open_image(path: Path, choice: Choice) -> Stack:
    root = ElementTree.parse(path).getroot()
    fields: dict[str, dict[Element, Element]] = {}  # by name and by grid
    for grid in grids_by_time(root):
        is_regular = "rectmesh" in _type(_part(grid, "Topology", root))
        for item in grid.findall("Attribute") if is_regular else ():
            if item.get("Center", "Node") in ("Node", "Cell"):
                fields.setdefault(item.get("Name", ""), {})[grid] = item
    name, _, component = (choice.field or "").rpartition(":")
    if name in fields and component.isdecimal():  # as the components of a mesh's field are named
        choice = choice._replace(field=f"{name}, channel {int(component) + 1}")
    pick = pick_of(choice, list(fields), "fields")
    grid, attribute = [*fields[pick.array].items()][-1]
    times = _times(root, list(fields[pick.array]), pick.array)

    topology = _part(grid, "Topology", root)
    told = topology.get("Dimensions") or topology.get("NumberOfElements", "")
    counts = [int(count) for count in told.split()]
    lower, spacing = _frame(_part(grid, "Geometry", root), counts, root, path)
    on_cells = attribute.get("Center") == "Cell"
    shape = tuple(max(count - on_cells, 1) for count in counts)
    array = _data(attribute.find("DataItem"), root, path)
    axes = "ZYX"[-len(shape) :]
    if array.shape[: len(shape)] != shape or len(array.shape) > len(shape) + 1:
        array = _reshaped(array, shape, pick.array)
    axes += "C" * (len(array.shape) - len(shape))
    stack = grid_stack(array, axes, pick, lower, spacing, on_cells=on_cells, times=times)
    return replace(stack, name=f'"{pick.array}"')


def _part(grid: Element, tag: str, root: Element) -> Element:
    """A grid's topology or geometry. One that it includes from elsewhere is the file's first."""
    found = referent(grid.find(tag), root)
    return next(root.iter(tag), Element(tag)) if found is None else found


def _type(element: Element) -> str:
    return element.get(f"{element.tag}Type", element.get("Type", "")).lower()


def _times(root: Element, grids: list[Element], name: str) -> int:
    """Grids that have the same field must be the times of one series, and not blocks in space."""
    series = (g for g in root.iter("Grid") if g.get("CollectionType", "").lower() == "temporal")
    if len(grids) > 1 and not any(set(grids) <= set(one) for one in series):
        raise FormatError(f'"{name}" is on {len(grids)} grids: save one grid to a file')
    return len(grids)


def _frame(
    geometry: Element, counts: list[int], root: Element, path: Path
) -> tuple[Floats, Floats]:
    """The first point and the spacing, along x, y and perhaps z."""
    arrays = [_data(item, root, path) for item in geometry.findall("DataItem")]
    parts = [array.whole().ravel().astype(np.float64) for array in arrays]
    sizes, dim = [len(part) for part in parts], len(counts)
    if _type(geometry).startswith("origin") and sizes in ([dim, dim], [3, 3]):
        # These begin with z, as the counts do. A plane has the first two, as in VTK.
        lower, spacing = parts[0][:dim][::-1], parts[1][:dim][::-1]
    elif _type(geometry).startswith("vxvy") and sizes[:dim] == counts[::-1]:
        lower, spacing = np.array([(ticks[0], even_step(ticks)) for ticks in parts[:dim]]).T
    else:
        raise FormatError(f"its geometry does not suit a regular grid of {counts} points")
    is_sound = (spacing > 0) | ((spacing == 0) & (np.array(counts[::-1]) == 1))
    if dim not in (2, 3) or not (is_sound.all() and np.isfinite([lower, spacing]).all()):
        raise FormatError(f"its spacing is {spacing.tolist()}, and must be 2 or 3 positive lengths")
    return lower, spacing


def _data(item: Element | None, root: Element, path: Path) -> Array:
    if (item := referent(item, root)) is None or not (text := (item.text or "").strip()):
        raise FormatError("an array has no data of its own, as with a hyperslab: save it whole")
    shape, storage = tuple(map(int, item.get("Dimensions", "").split())), item.get("Format", "XML")
    if storage == "HDF":
        source, name = hdf5_place(text, path)
        with open_hdf5(source) as file:
            if name not in file:
                raise FormatError(f"its data are in {source}, which has no dataset {name}")
            return open_dataset(file[name])
    if storage == "XML":
        values = np.array(text.split(), dtype=np.float64)
        if shape and values.size != math.prod(shape):
            raise FormatError(f"it is damaged: an array of {list(shape)} has {values.size} values")
        return at_hand(values.reshape(shape or -1))
    code = _TYPES.get(item.get("NumberType", item.get("DataType", "Float")).lower())
    if storage != "Binary" or code is None or item.get("Compression", "Raw") != "Raw":
        raise FormatError("its data must be numbers in HDF5, XML or a plain binary file")
    order = {"Big": ">", "Little": "<"}.get(item.get("Endian", ""), "=")
    dtype = np.dtype(order + code + item.get("Precision", "4") * (len(code) == 1))
    array = stored(path.parent / text, Layout(shape, dtype, int(item.get("Seek", "0"))))
    return replace(array, warnings=[]) if "Seek" in item.attrib else array  # others may follow it


def _reshaped(array: Array, shape: tuple[int, ...], name: str) -> Array:
    """An array may be flat, or differ in axes of length 1. In another order it has no meaning."""
    own, wanted = ([size for size in sizes if size != 1] for sizes in (array.shape, shape))
    fits = (wanted, [math.prod(shape)])
    if own not in fits and own[:-1] not in fits:
        raise FormatError(
            f'"{name}" has the shape {list(array.shape)}, and its grid needs {list(shape)}'
        )
    shape = (*shape, math.prod(array.shape) // math.prod(shape))
    reshaped = unread(shape, array.dtype, array.whole)
    return replace(reshaped, piece=array.piece and reshaped.piece, warnings=array.warnings)
