"""HDF5, by h5py, and the formats that are built on it: NetCDF-4, NeXus and VTKHDF."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import Array, may_be_image, pick_of
from sekerka._files.images.formats.hdf5_axes import described_stack, text_of
from sekerka._files.images.stack import Stack, rescaled, without_gaps
from sekerka._files.meshes.xdmf_items import open_hdf5


def open_dataset(data: Any) -> Array:
    """Only the chunks that a part lies in are unpacked."""
    # Behind a link, these are of another file than the one that was opened.
    path, name, warnings = Path(data.file.filename).absolute(), data.name.encode(), []
    _check_other_files(data, path)
    plan = data.id.get_create_plist()
    for number, *_ in map(plan.get_filter, range(plan.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            raise FormatError(
                f"it is compressed by HDF5's plugin {number}: save it with gzip, or name the "
                "plugin's folder in HDF5_PLUGIN_PATH"
            )
    if data.chunks:
        due = math.prod(-(-n // part) for n, part in zip(data.shape, data.chunks, strict=True))
        if missing := due - data.id.get_num_chunks():
            warnings.append(
                f"{missing:,} of its {due:,} chunks were never written, and are taken as "
                f"{data.fillvalue}. Check that the program which wrote it has finished"
            )

    def part(key: tuple[slice, ...]) -> np.ndarray:
        # By default HDF5 looks for a dataset's raw files in the working folder.
        access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
        access.set_efile_prefix(os.fsencode(path.parent))
        with open_hdf5(path) as file:
            return h5py.Dataset(h5py.h5d.open(file.id, name, access))[key]

    return Array(data.shape, data.dtype, part, math.prod(data.chunks or ()), warnings)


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
        stack = described_stack(data, open_dataset(data), pick)
        stack = without_gaps(stack, data.attrs.get("_FillValue"), bool(choice.phase))
        packing = (("scale_factor", 1), ("add_offset", 0))  # as NetCDF names them
        slope, shift = (np.ravel(data.attrs.get(key, usual))[0] for key, usual in packing)
    return rescaled(replace(stack, name=f'"{pick.array}"'), slope, shift, bool(choice.phase))


def _is_image(name: str, item: Any) -> bool:
    if not isinstance(item, h5py.Dataset) or name.startswith("#"):  # MATLAB's own groups
        return False
    is_text = text_of(item.attrs.get("MATLAB_class", "")) == "char"
    return item.dtype.kind in "biuf" and not is_text and may_be_image(item.shape or ())
