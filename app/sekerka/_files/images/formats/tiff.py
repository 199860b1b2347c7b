"""TIFF, by tifffile: which of its pages make the image, in stacks and in hyperstacks."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from sekerka._files.choice import Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import (
    MOST_CHANNELS,
    Pick,
    channel_of,
    guessed_stack,
    pick_of,
    unread,
)
from sekerka._files.images.formats.tiff_checks import check_page, check_whole, pages_in, refusing
from sekerka._files.images.formats.tiff_pages import decoding, open_page, reopened, shape_shown
from sekerka._files.images.formats.tiff_sizes import with_pixel_size
from sekerka._files.images.slices import joined
from sekerka._files.images.stack import Stack


def open_image(path: Path, choice: Choice) -> Stack:
    warnings: list[str] = []
    with (
        refusing("invalid value offset", "the value of a tag lies past its end"),
        # tifffile calls a file uniform by a few pages, and then reads all by the tags of the first.
        tifffile.TiffFile(path, is_uniform=False) as file,
    ):
        check_whole(file)
        images = list(file.series)
        left_out = len(file.pages) - pages_in(images)
        if (len(images) > 1 or left_out > 0) and all(map(_is_loose, images)):
            number, pick = 0, pick_of(choice)
            stack = _of_pages([open_page(page, pick) for page in _loose_pages(file, warnings)])
        else:
            if left_out > 0:
                warnings.append(f"its description leaves out {left_out} pages, which are not read")
            number, pick = _chosen_image(images, choice, warnings)
            stack = _of_series(images[number], pick)
        stack = with_pixel_size(stack, images[number])
    return replace(stack, warnings=stack.warnings + warnings)


def _is_loose(series: Any) -> bool:
    """Whether tifffile has only sorted these pages by their tags, or found them written singly."""
    is_single = series.size == series.keyframe.size
    return series.kind == "generic" or (series.kind == "shaped" and is_single)


def _loose_pages(file: Any, warnings: list[str]) -> list[Any]:
    """Those of the size that has the most pixels, in the order of the file."""
    pages = [file.pages.get(k).aspage() for k in range(len(file.pages))]
    for page in pages:
        check_page(page)
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
    counts = Counter(map(shape_shown, pages))
    shape = max(counts, key=lambda shape: counts[shape] * math.prod(shape))
    if others := len(pages) - counts[shape]:
        warnings.append(f"only its largest image is read, and not the {others} beside it")
    return [page for page in pages if shape_shown(page) == shape]


def _chosen_image(images: list[Any], choice: Choice, warnings: list[str]) -> tuple[int, Pick]:
    """The one that `field` names, or the largest. Fields of view are equally large."""
    if len(images) == 1 and not (choice.field or "").startswith("image 1"):
        return 0, pick_of(choice)
    names = [f"image {k + 1}" for k in range(len(images))]
    titles = [image.name for image in images]
    if titles.count(choice.field) == 1:
        choice = choice._replace(field=names[titles.index(choice.field)])
    sizes = [image.size * (not image.keyframe.is_reduced) for image in images]
    if sizes.count(max(sizes)) > 1 or (choice.field or "").startswith("image"):
        pick = pick_of(choice, names, "images")
        return names.index(pick.array), pick
    if others := np.count_nonzero(sizes) - 1:
        warnings.append(
            f"only its largest image is read, and not the {others} beside it; field names "
            'another, as in "image 2"'
        )
    return sizes.index(max(sizes)), pick_of(choice)


def _of_series(series: Any, pick: Pick) -> Stack:
    first, notes, warnings = series.keyframe, list[str](), list[str]()
    # Given an array and no axes, tifffile makes pages of its last two, and colours of 3 or 4.
    is_unnamed = series.kind == "shaped" and '"axes"' not in first.description
    may_be_pages = is_unnamed and series.axes == "SYX" and not (pick.channel or pick.is_colour)
    has_channels = pick.channel or series.ndim > 3 or first.imagewidth <= MOST_CHANNELS
    if (is_unnamed and "Q" in series.axes and "S" not in series.axes and has_channels) or (
        may_be_pages and pick.is_deep
    ):
        return _of_array(series, pick)
    if may_be_pages:
        warnings.append(
            f"tifffile has saved its {series.shape[0]} planes as colours. If they are slices, set "
            f"crop = {[[0, 0, 0], list(series.shape[::-1])]}"
        )
    axes = _stacked_axes(series, pick)
    numbers = _page_numbers(axes, pick, notes)
    if any(axis == "C" for axis, _ in axes):
        pick = pick._replace(channel=None)
    stack = _of_pages([_page(series, int(number), pick) for number in numbers])
    return replace(
        stack,
        notes=stack.notes + notes,
        warnings=stack.warnings + warnings,
        may_hold_classes=is_unnamed and not pick.is_deep,
    )


def _of_array(series: Any, pick: Pick) -> Stack:
    def load() -> np.ndarray:
        with decoding(series.keyframe):
            return series.asarray(maxworkers=1)

    stack = guessed_stack(unread(series.shape, series.dtype, load), pick)
    page = open_page(series.keyframe, pick._replace(channel=None))
    return replace(page, shape=stack.shape, read=stack.read, piece=stack.piece, notes=stack.notes)


def _stacked_axes(series: Any, pick: Pick) -> list[tuple[str, int]]:
    """The axes that count pages. A writer may give any name to those within a page."""
    left, axes = series.size // (series.keyframe.size or 1), []
    for axis, size in zip(series.axes, series.shape, strict=True):
        if left > 1 and size > 1 and axis != "S":
            if left % size:
                raise FormatError(f"its pages do not suit the axes {series.axes} that it states")
            left //= size
            axes.append((axis, size))
    # ImageJ and tifffile also give these names to the slices of a plain stack.
    if len(axes) == 1 and (axis := axes[0][0]) in "TC" and not (axis == "C" and pick.channel):
        pages, (_, rows, columns) = axes[0][1], shape_shown(series.keyframe)
        if axis == "C" and pages <= MOST_CHANNELS:
            return axes
        if pick.last_page:
            return [("Z", pages)]
        last, whole = ([[0, 0, first], [columns, rows, pages]] for first in (pages - 1, 0))
        raise FormatError(
            f"it calls its {pages} pages {'times' if axis == 'T' else 'channels'}. For the last "
            f"one, in 2d, set crop = {last}; if they are the slices of a volume, crop = {whole}"
        )
    return axes


def _page_numbers(axes: list[tuple[str, int]], pick: Pick, notes: list[str]) -> np.ndarray:
    """Of the chosen channel, at the last time."""
    if sum(axis not in "TC" for axis, _ in axes) > 1:
        counts = " × ".join(str(size) for _, size in axes)
        raise FormatError(f"it has {counts} pages, and does not say which of these axes is z")
    picks: list[int | slice] = []
    for axis, size in axes:
        picks.append({"T": -1}.get(axis, slice(None)) if axis != "C" else channel_of(pick, size))
        if axis == "T":
            notes.append(f"the last of its {size} times is read")
    sizes = [size for _, size in axes]
    return np.arange(math.prod(sizes)).reshape(sizes)[tuple(picks)].reshape(-1)


def _page(series: Any, number: int, pick: Pick) -> Stack:
    first = series.keyframe
    if series.is_truncated:  # ImageJ gives a stack of over 4 GB a single header
        return open_page(first, pick, series.dataoffset + number * first.nbytes)
    if (page := series[number]) is None:
        raise FormatError(f"it is cut off or damaged: page {number + 1} is missing")
    if page.is_virtual:
        return open_page(page.keyframe, pick, page.dataoffsets[0])
    with reopened(page):
        return open_page(page.aspage(), pick, first=first)


def _of_pages(pages: list[Stack]) -> Stack:
    names = [f"page {k + 1}" for k in range(len(pages))]
    return pages[0] if len(pages) == 1 else joined(pages, names)
