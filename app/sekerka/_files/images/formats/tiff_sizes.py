"""The size of a pixel, as the tags of a TIFF file, ImageJ or OME state it."""

import re
from contextlib import suppress
from typing import Any

_UNITS = {2: ("mm", 25.4), 3: ("mm", 10.0), 4: ("mm", 1.0), 5: ("µm", 1.0)}
_MICRONS = {"nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MICRONS |= dict.fromkeys(("µm", "μm", "um", "micron", "microns"), 1.0)


def pixel_size(file: Any, page: Any) -> tuple[tuple[float, ...], str]:
    """Along x, y and perhaps z, and its unit. `file` and `page` are tifffile's."""
    ome = dict(re.findall(r'PhysicalSize(\w+)="([^"]+)"', file.ome_metadata or "")[::-1])
    if "X" in ome and "Y" in ome:
        return _in_one_unit([(ome[a], ome.get(f"{a}Unit", "µm")) for a in "XYZ" if a in ome])
    if "XResolution" not in page.tags or not min(page.resolution) > 0:
        return (), ""
    sizes, imagej = tuple(1 / count for count in page.resolution), file.imagej_metadata or {}
    if "unit" in imagej or "spacing" in imagej:
        units = (imagej.get(f"{a}unit", imagej.get("unit", "")) for a in ("", "y", "z"))
        # ImageJ leaves out a spacing of 1.
        return _in_one_unit([*zip((*sizes, imagej.get("spacing", 1)), units, strict=True)])
    name, factor = _UNITS.get(int(page.resolutionunit), ("", 1.0))
    return ((), "") if sizes == (1, 1) else (tuple(factor * size for size in sizes), name)


def _in_one_unit(stated: list[tuple[Any, Any]]) -> tuple[tuple[float, ...], str]:
    """Sizes with their units, in that of the first, up to one that cannot be converted."""
    units = [str(unit).replace("\\u00B5", "µ") for _, unit in stated]
    sizes = []
    with suppress(KeyError, ValueError):
        for (size, _), unit in zip(stated, units, strict=True):
            factor = 1 if unit == units[0] else _MICRONS[unit] / _MICRONS[units[0]]
            sizes.append(factor * float(size))
    return tuple(sizes), units[0]
