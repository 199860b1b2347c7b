"""The size of a pixel, as the tags of a TIFF file, ImageJ or OME state it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from sekerka._files.images.stack import Stack, as_shown

_UNITS = {2: ("mm", 25.4), 3: ("mm", 10.0), 4: ("mm", 1.0), 5: ("µm", 1.0)}
_MICRONS = {"nm": 1e-3, "mm": 1e3, "cm": 1e4, "m": 1e6}
_MICRONS |= dict.fromkeys(("µm", "μm", "um", "micron", "microns"), 1.0)


def stated_by_ome(stack: Stack, file: Any, number: int) -> Stack:
    """With the size that OME gives for the image of this number among tifffile's series."""
    if (series := file.series[number]).kind != "ome":
        return stack
    images = ElementTree.fromstring(file.ome_metadata).findall("{*}Image")
    if len(images) != len(file.series):  # tifffile leaves out those whose pixels it cannot find
        images, number = [one for one in images if one.get("Name") == series.name], 0
        if len(images) != 1:
            return stack
    told = {k: v for pixels in images[number].findall("{*}Pixels") for k, v in pixels.items()}
    keys = [key for axis in "XYZ" if (key := f"PhysicalSize{axis}") in told]
    if keys[1:2] != ["PhysicalSizeY"]:
        return stack
    stated, unit = _in_one_unit([(told[key], told.get(f"{key}Unit", "µm")) for key in keys])
    orientation = series.keyframe.tags.valueof("Orientation", 1)
    return replace(stack, stated=as_shown(stated, orientation), unit=unit)


def pixel_size(page: Any) -> tuple[tuple[float, ...], str]:
    """Along x, y and perhaps z, and its unit, by the tags of one of tifffile's pages."""
    if "XResolution" not in page.tags or not min(page.resolution) > 0:
        return (), ""
    sizes = tuple(1 / count for count in page.resolution)
    imagej = page.parent.imagej_metadata or {}
    if "unit" in imagej or "spacing" in imagej:
        units = (imagej.get(f"{a}unit", imagej.get("unit", "")) for a in ("", "y", "z"))
        # ImageJ leaves out a spacing of 1, and that of a slice which it saves by itself.
        depth = [imagej.get("spacing", 1)] * ("spacing" in imagej or imagej.get("images", 1) > 1)
        return _in_one_unit([*zip((*sizes, *depth), units, strict=False)])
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
