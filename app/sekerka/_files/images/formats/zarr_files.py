"""Zarr and OME-Zarr, in a local folder."""

import math
from base64 import b64decode
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.storage import LocalStore

from sekerka._files.choice import Choice
from sekerka._files.images.axes import Array, letters_of, may_be_image, named_stack, pick_of
from sekerka._files.images.stack import Stack, rescaled, without_gaps

_TRANSFORMS = "coordinateTransformations"


def open_image(path: Path, choice: Choice) -> Stack:
    root = zarr.open(LocalStore(path, read_only=True), mode="r")
    nodes: dict[str, Any] = {"": root}
    if isinstance(root, zarr.Group):
        nodes |= root.members(max_depth=None)
    arrays = {k: v for k, v in nodes.items() if isinstance(v, zarr.Array) and may_be_image(v.shape)}
    described = {}
    for place, node in nodes.items():
        for pyramid in node.attrs.get("ome", node.attrs).get("multiscales", ()):
            finest, *coarser = (f"{place}/{x['path']}".lstrip("/") for x in pyramid["datasets"])
            described[finest] = _by_ome(pyramid)
            arrays = {k: v for k, v in arrays.items() if k not in coarser}
    pick = pick_of(choice, list(arrays))
    data = arrays[pick.array]
    array = Array(data.shape, data.dtype, data.__getitem__, math.prod(data.chunks))
    own = getattr(data.metadata, "dimension_names", None) or data.attrs.get("_ARRAY_DIMENSIONS")
    names, sizes, unit = described.get(pick.array, (own or (), [], ""))
    # xarray keeps the coordinates of an axis beside the array, under the name of that axis.
    group = pick.array.rpartition("/")[0]
    beside: list[Any] = [nodes.get(f"{group}/{name}".lstrip("/")) for name in names]
    ticks = [one[:] if getattr(one, "ndim", 0) == 1 else None for one in beside]
    axes = list(zip(map(str, names), ticks, strict=True))
    by_axis = dict(zip(letters_of([name for name, _ in axes]), sizes, strict=False))
    stack = named_stack(array, pick, axes, by_axis, unit)
    # In Zarr 2, xarray's mark is the array's own fill value, which all others leave at 0.
    marks = data.attrs.get("_FillValue", (own and data.fill_value) or None)
    if isinstance(marks, str) and marks.endswith("="):  # in Zarr 3, a float's is in base 64
        marks = np.frombuffer(b64decode(marks), "<f8").astype(data.dtype)
    stack = without_gaps(stack, marks, bool(choice.phase))
    slope, shift = data.attrs.get("scale_factor", 1), data.attrs.get("add_offset", 0)
    return rescaled(stack, slope, shift, bool(choice.phase))


def _by_ome(pyramid: dict[str, Any]) -> tuple[list[str], list[float], str]:
    """The names of the axes, the size of the finest voxel along them, and its unit."""
    axes = [x if isinstance(x, dict) else {"name": x} for x in pyramid.get("axes", "tczyx")]
    sizes = np.ones(len(axes))
    for step in (x for own in (pyramid, pyramid["datasets"][0]) for x in own.get(_TRANSFORMS, ())):
        sizes *= step.get("scale", 1)
    return [axis["name"] for axis in axes], sizes.tolist(), axes[-1].get("unit", "")
