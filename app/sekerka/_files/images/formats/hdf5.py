"""HDF5, by h5py, with the axes and voxel sizes that ilastik, DREAM.3D, Fiji and MATLAB state."""

import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import guessed_stack, may_be_image, pick_of, stack_of
from sekerka._files.images.stack import Stack
from sekerka._files.meshes.xdmf_items import open_hdf5


@dataclass(frozen=True)
class Dataset:
    """Only the chunks that a part lies in are unpacked. `piece` counts the values of one."""

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    piece: int

    def __getitem__(self, key: tuple[slice, ...]) -> np.ndarray:
        # By default HDF5 looks for a dataset's raw files in the working folder.
        access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
        access.set_efile_prefix(os.fsencode(self.path.parent))
        with open_hdf5(self.path) as file:
            return h5py.Dataset(h5py.h5d.open(file.id, self.name.encode(), access))[key]


def open_dataset(data: Any) -> Dataset:
    path = Path(data.file.filename).absolute()  # behind a link, `data.name` is that in another file
    _check_other_files(data, path)
    plan = data.id.get_create_plist()
    for number, *_ in map(plan.get_filter, range(plan.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            raise FormatError(
                f"it is compressed by HDF5's plugin {number}: save it with gzip, or name the "
                "plugin's folder in HDF5_PLUGIN_PATH"
            )
    return Dataset(path, data.name, data.shape, data.dtype, math.prod(data.chunks or (0,)))


def _check_other_files(data: Any, path: Path) -> None:
    """HDF5 would give zeros for values that are kept elsewhere, and are missing there."""

    def whole(name: str, end: int = 0) -> Path:
        if not (file := path.parent / name).is_file() or file.stat().st_size < end:
            raise FormatError(f"its data are in {file}, which is missing or cut off")
        return file

    left = data.nbytes
    for name, start, size in data.external or ():
        whole(name, start + (own := min(size, left)))  # the last may be given no end
        left -= own
    sources = data.virtual_sources() if data.is_virtual else ()
    for name, dataset in dict.fromkeys((one.file_name, one.dset_name) for one in sources):
        with open_hdf5(source := path if name == "." else whole(name)) as file:
            if file.get(dataset) is None:
                raise FormatError(f"its data are in {source}, which has no dataset {dataset}")


def open_image(path: Path, choice: Choice) -> Stack:
    names: list[str] = []
    with open_hdf5(path) as file:
        file.visititems(lambda name, item: names.append(name) if _is_image(name, item) else None)
        if choice.field and _is_image("", file.get(choice.field)):  # also one behind a link
            names = [choice.field]
        pick = pick_of(choice, names, "datasets")
        data = file[pick.array]
        array, axes = open_dataset(data), _axes(data)
        sizes, unit = _voxel_size(data)
        if axes:
            stack = stack_of(array, axes, pick, sizes, unit)
        elif "MATLAB_class" in data.attrs:
            stack = guessed_stack(array, pick, "YXZ", is_reversed=True)
        else:
            stack = guessed_stack(array, pick, sizes=sizes, unit=unit)
    return replace(stack, name=f'"{pick.array}"', piece=array.piece)


def _is_image(name: str, item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or name.startswith("#"):  # MATLAB's own groups
        return False
    is_text = _text(item.attrs.get("MATLAB_class", "")) == "char"
    return item.dtype.kind in "biuf" and not is_text and may_be_image(item.shape or ())


def _axes(data: Any) -> str:
    """In the letters of `stack_of`, or "" if the file does not name them."""
    names = [tag["key"] for tag in _axis_tags(data)]
    names = names or [_text(label) for label in data.attrs.get("DIMENSION_LABELS", ())]
    if len(names) == data.ndim and set(axes := "".join(names).upper()) <= set("TZYXC"):
        return axes * (len(axes) == data.ndim)
    return "ZYXC" * (data.ndim == 4 and "TupleDimensions" in data.attrs)


def _axis_tags(data: Any) -> list[dict[str, Any]]:
    return json.loads(_text(data.attrs["axistags"]))["axes"] if "axistags" in data.attrs else []


def _voxel_size(data: Any) -> tuple[dict[str, float], str]:
    if "element_size_um" in data.attrs:
        return dict(zip("XYZ", np.ravel(data.attrs["element_size_um"])[::-1], strict=False)), "µm"
    grid = data.parent.parent  # DREAM.3D keeps arrays in a group within that of their grid
    for sizes in (grid.get("_SIMPL_GEOMETRY/SPACING"), grid.attrs.get("_SPACING")):
        if sizes is not None:
            return dict(zip("XYZ", np.ravel(sizes), strict=False)), ""
    return {tag["key"].upper(): tag.get("resolution", 0) for tag in _axis_tags(data)}, ""


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
