"""Zarr and OME-Zarr, in a local folder."""

import math
from pathlib import Path
from typing import Any

import zarr
from zarr.storage import LocalStore

from sekerka._files.choice import Choice
from sekerka._files.images.axes import (
    Array,
    guessed_stack,
    letters_of,
    may_be_image,
    pick_of,
    stack_of,
)
from sekerka._files.images.stack import Stack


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
    if axes := letters_of([str(name) for name in names]):
        return stack_of(array, axes, pick, dict(zip(axes, sizes, strict=False)), unit)
    return guessed_stack(array, pick)


def _by_ome(pyramid: dict[str, Any]) -> tuple[list[str], list[float], str]:
    """The names of the axes, the size of the finest voxel along them, and its unit."""
    axes = [x if isinstance(x, dict) else {"name": x} for x in pyramid.get("axes", "tczyx")]
    steps = pyramid["datasets"][0].get("coordinateTransformations", ())
    sizes = next((step["scale"] for step in steps if "scale" in step), list[float]())
    return [axis["name"] for axis in axes], sizes, axes[-1].get("unit", "")
