"""Where the data of an XDMF file are. Imported only in a child process."""

import math
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from sekerka._files.faults import FormatError


def referent(item: Element | None, root: Element) -> Element | None:
    """The element that this one refers to, or else itself."""
    if item is None or not (reference := item.get("Reference")):
        return item
    target = (item.text or "") if reference == "XML" else reference
    return root.find(target.strip().removeprefix("/Xdmf/"))


def grids_by_time(root: Element) -> list[Element]:
    """All of them. A series need not list its times in order."""

    def time(grid: Element) -> float:
        told = grid.find("Time[@Value]")
        return -math.inf if told is None else float(told.attrib["Value"])

    return sorted(root.iter("Grid"), key=time)


def hdf5_place(text: str, path: Path) -> tuple[Path, str]:
    """The file and the dataset that an item of the XDMF file `path` names."""
    name, _, dataset = text.rpartition(":")
    source = path.parent / name
    if not source.is_file():
        raise FormatError(f"its data are in {source}, which does not exist")
    return source, dataset


def open_hdf5(path: Path) -> Any:
    import h5py

    try:
        return h5py.File(path, "r", locking=False)  # cluster file systems may lack locks
    except OSError as error:
        cause = str(error).partition("(")[2].partition(":")[0].rstrip(")")
        raise FormatError(f"{path.name} is cut off or damaged, or no HDF5 file ({cause})") from None
