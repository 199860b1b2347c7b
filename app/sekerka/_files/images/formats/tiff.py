"""TIFF, by tifffile: pages, stacks, and the hyperstacks of ImageJ and OME."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from sekerka._files.faults import FormatError, listed
from sekerka._files.images.formats.tiff_sizes import pixel_size
from sekerka._files.images.stack import Stack, Window, as_shown, refuse_field, turned

_LOSSY = ("JPEG", "WEBP", "APERIO")  # parts of the names of compressions
_MOST_CHANNELS = 4  # more, with no other axis, are slices that were saved under a wrong name
_COLOURS = ("MINISBLACK", "MINISWHITE", "PALETTE", "RGB")


def open_tiff(path: Path, field: str | None) -> Stack:
    notes: list[str] = []
    warnings: list[str] = []
    with tifffile.TiffFile(path) as file:
        chosen = _series(file, warnings)
        series, page = chosen[0], chosen[0].keyframe
        _check_whole(file, chosen)
        axes = [("I", len(chosen))] if len(chosen) > 1 else _stacked_axes(series)
        numbers, sample = _planes(axes, page, field, notes, warnings)
        orientation = int(page.tags.valueof("Orientation", 1))
        rows, columns = as_shown((page.imagelength, page.imagewidth), orientation)
        compression = getattr(page.compression, "name", "")
        is_lossy = any(part in compression for part in _LOSSY)
        kind = getattr(page.photometric, "name", "unknown")
        if kind not in _COLOURS and not is_lossy:
            raise FormatError(f"its colours are of the kind {kind}: save it as grey or as RGB")
        if is_negative := kind == "MINISWHITE":
            notes.append("its values are those stored, of which viewers show 0 as white")
        stated, unit = pixel_size(file, page)
        palette, piece = _palette(page) if kind == "PALETTE" else None, int(page.size)

    def read(window: Window) -> np.ndarray:
        with tifffile.TiffFile(path) as file:
            plane = _plane_reader(_series(file, []))
            return np.stack(
                [
                    np.array(turned(plane(k), orientation)[*window[1:], sample])
                    for k in numbers[window[0]]
                ]
            )

    shape, stated = (len(numbers), rows, columns), as_shown(stated, orientation)
    stack = Stack(shape, read, piece, palette, is_lossy, stated, unit, is_negative)
    return replace(stack, notes=notes, warnings=warnings)


def _series(file: Any, warnings: list[str]) -> list[Any]:
    """The largest series, or all that are like it if each is one page of a stack."""
    if not (found := file.series):
        raise FormatError("it holds no image")
    largest = max(found, key=lambda series: series.size)
    alike = [s for s in found if (s.shape, s.dtype) == (largest.shape, largest.dtype)]
    chosen = alike if largest.size == largest.keyframe.size else [largest]
    if others := sum(not s.keyframe.is_reduced for s in found) - len(chosen):
        warnings.append(f"only its largest image is read, and not the {others} beside it")
    return chosen


def _check_whole(file: Any, chosen: list[Any]) -> None:
    """tifffile only logs that pages are missing, and gives those that it found."""
    told = (file.imagej_metadata or {}).get("images", 1)
    found = sum(series.size // (series.keyframe.size or 1) for series in chosen)
    file.filehandle.seek(file.pages.next_page_offset)
    has_more = any(file.filehandle.read(file.tiff.offsetsize))
    if found < told or has_more:
        raise FormatError(f"it is cut off or damaged: it breaks off after page {found}")


def _stacked_axes(series: Any) -> list[tuple[str, int]]:
    """The axes that count planes. A writer may give any name to those within a plane."""
    page = series.keyframe
    left, axes = series.size // (page.size or 1) * page.imagedepth, []
    for axis, size in zip(series.axes, series.shape, strict=True):
        if left > 1 and axis != "S":
            if left % size:
                raise FormatError(f"its pages do not suit the axes {series.axes} that it states")
            left //= size
            axes.append((axis, size))
    return axes


def _planes(
    axes: list[tuple[str, int]], page: Any, field: str | None, notes: list[str], warnings: list[str]
) -> tuple[np.ndarray, slice]:
    """The numbers of the planes that make up the stack, and which of their samples count."""
    axes = [(axis, size) for axis, size in axes if size > 1]
    if len(axes) == 1 and (
        axes[0][0] == "T" or (axes[0][0] == "C" and axes[0][1] > _MOST_CHANNELS)
    ):
        what = "times" if axes[0][0] == "T" else "channels"
        warnings.append(
            f"it calls its {axes[0][1]} pages {what}, and they are taken as the slices of one "
            "stack; for one of them in 2d, crop to that page"
        )
        axes = [("Z", axes[0][1])]
    if sum(axis not in "TC" for axis, _ in axes) > 1:
        counts = " × ".join(str(size) for _, size in axes)
        raise FormatError(f"it has {counts} pages, and does not say which of these axes is z")
    picks: list[int | slice] = []
    for axis, size in axes:
        picks.append({"T": -1}.get(axis, slice(None)) if axis != "C" else _channel(field, size))
        if axis == "T":
            notes.append(f"the last of its {size} times is read")
    sample, count = slice(None), page.samplesperpixel
    if all(axis != "C" for axis, _ in axes):
        is_grey = page.photometric in (0, 1)
        has_opacity = count == 2 and tuple(page.extrasamples) in ((1,), (2,))
        if count > 4 or (count > 1 and (field or (is_grey and not has_opacity))):
            sample = slice(k := _channel(field, count), k + 1)
        else:
            refuse_field(field)
    sizes = [size for _, size in axes]
    return np.arange(math.prod(sizes)).reshape(sizes)[tuple(picks)].reshape(-1), sample


def _channel(field: str | None, count: int) -> int:
    names = [f"channel {k + 1}" for k in range(count)]
    if field not in names:
        choices = listed([f'"{name}"' for name in names])
        raise FormatError(f"it has {count} channels: set field to one of {choices}")
    return names.index(field)


def _plane_reader(chosen: list[Any]) -> Any:
    """Gives a plane by its number, with rows, columns and samples."""
    series, first = chosen[0], chosen[0].keyframe
    # ImageJ gives a stack of over 4 GB a single header, and its planes follow one another.
    is_mapped = len(chosen) == 1 and series.dataoffset is not None and not series.is_multifile
    mapped = series.asarray(out="memmap").reshape(-1, *first.shaped) if is_mapped else None

    def plane(number: int) -> np.ndarray:
        place, depth = divmod(int(number), first.imagedepth)
        if mapped is not None:
            values = mapped[place]
        elif (page := chosen[place][0] if len(chosen) > 1 else series[place]) is None:
            raise FormatError(f"it is cut off or damaged: page {place} is missing")
        else:
            values = page.asarray(maxworkers=1).reshape(first.shaped)
        # The samples are either in planes of their own, or side by side.
        return np.moveaxis(values[:, depth, ..., 0], 0, -1) if len(values) > 1 else values[0, depth]

    return plane


def _palette(page: Any) -> np.ndarray:
    colours = np.asarray(page.colormap).T
    colours = colours >> 8 if colours.max() > 255 else colours
    return np.column_stack([colours, np.full(len(colours), 255)]).astype(np.uint8)
