"""What an HDF5 file says of a dataset's axes, in the ways of the programs that write it."""

import json
import re
from typing import Any

import h5py
import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.images.axes import Array, Axis, Pick, guessed_stack, named_stack, placed_stack
from sekerka._files.images.stack import Stack


def described_stack(data: Any, array: Array, pick: Pick) -> Stack:
    """`array` has the values of h5py's dataset `data`."""
    if "WholeExtent" in data.parent.parent.attrs:
        return _of_vtk(data, array, pick)
    if "MATLAB_class" in data.attrs:
        return guessed_stack(array, pick, "YXZ", is_reversed=True)
    described = _by_py_pde(data) or _by_attributes(data) or list(map(_by_scale, data.dims))
    return named_stack(array, pick, described, *_voxel_size(data))


def _of_vtk(data: Any, array: Array, pick: Pick) -> Stack:
    grid = data.parent.parent
    turn = np.reshape(grid.attrs.get("Direction", np.eye(3)), (3, 3))
    if not np.allclose(np.abs(turn), np.eye(3)):
        raise FormatError("its grid is turned: save it as .vti")
    steps = grid.attrs["Spacing"] * turn.diagonal()
    starts = grid.attrs["WholeExtent"][::2] + data.parent.name.endswith("CellData") / 2
    axes = ("T" * ("Steps" in grid) + "ZYXC")[: data.ndim]
    return placed_stack(array, axes, pick, grid.attrs["Origin"] + starts * steps, steps)


def _by_py_pde(data: Any) -> list[Axis]:
    """Its storage has times, perhaps fields or components, and then x, y and z."""
    if data.name != "/data" or "field_attributes" not in data.file.attrs:
        return []
    field = json.loads(data.file.attrs["field_attributes"])
    grid = json.loads(field.get("grid") or json.loads(field["fields"])[0]["grid"])
    if grid["class"] not in ("CartesianGrid", "UnitGrid"):
        raise FormatError(f"it is on py-pde's {grid['class']}: resample it on a Cartesian one")
    bounds = grid.get("bounds") or [(0, count) for count in grid["shape"]]
    spans = zip("xyz", bounds, grid["shape"], strict=False)
    space: list[Axis] = [(axis, np.linspace(a, b, 2 * n + 1)[1::2]) for axis, (a, b), n in spans]
    return [("t", None), *[("c", None)] * (data.ndim - len(space) - 1), *space]


def _by_attributes(data: Any) -> list[Axis]:
    """Those of ilastik, DREAM.3D, and NeXus, whose names are also those of the coordinates."""
    if len(tags := _axis_tags(data)) == data.ndim:
        return [(tag["key"], None) for tag in tags]
    if "TupleDimensions" in data.attrs and data.ndim == 4:
        return [(name, None) for name in "zyxc"]
    told = np.ravel(data.attrs.get("axes", data.parent.attrs.get("axes", ())))
    names = re.findall(r"[^\s:,]+", " ".join(map(text_of, told)))
    names = [*names[0]] if len(names) == 1 else names  # as "tyx"
    if len(names) != data.ndim:
        return []
    pairs = zip(names, data.shape, strict=True)
    return [(name, _ticks(data.parent.get(name), count)) for name, count in pairs]


def _by_scale(dimension: Any) -> Axis:
    """By its label or its dimension scale, as in NetCDF-4."""
    if not len(dimension):
        return dimension.label, None
    scale = dimension[0]
    name = dimension.label or scale.name.rpartition("/")[2]
    is_bare = "not a netCDF variable" in text_of(scale.attrs.get("NAME", ""))
    return name, np.arange(len(scale)) if is_bare else _ticks(scale, len(scale))


def _ticks(item: Any, count: int) -> np.ndarray | None:
    """The middles of the pixels. NeXus may give their edges."""
    if not isinstance(item, h5py.Dataset) or item.dtype.kind not in "iuf":
        return None
    if item.shape == (count + 1,):
        return item[1:] / 2 + item[:-1] / 2
    return item[()] if item.shape == (count,) else None


def _axis_tags(data: Any) -> list[dict[str, Any]]:
    return json.loads(text_of(data.attrs["axistags"]))["axes"] if "axistags" in data.attrs else []


def _voxel_size(data: Any) -> tuple[dict[str, float], str]:
    if "element_size_um" in data.attrs:
        return dict(zip("XYZ", np.ravel(data.attrs["element_size_um"])[::-1], strict=False)), "µm"
    grid = data.parent.parent  # DREAM.3D keeps arrays in a group within that of their grid
    for sizes in (grid.get("_SIMPL_GEOMETRY/SPACING"), grid.attrs.get("_SPACING")):
        if sizes is not None:
            return dict(zip("XYZ", np.ravel(sizes), strict=False)), ""
    return {tag["key"].upper(): tag.get("resolution", 0) for tag in _axis_tags(data)}, ""


def text_of(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
