"""What an image's pixels suggest was not meant: a frame, touching labels, classes as a stack."""

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.images.stack import Window

# The other phase covers this much of a frame's inner edge, relative to its share within the frame.
# A frame cuts through the structure and gives about 1, while round bodies only touch their box.
_CUT_THROUGH = 0.6 * 1.003
_THINNEST_MARGIN = 4  # in pixels: so much of the outer phase is room that was left on purpose
_MOST_CLASSES = 64
_SUM_ERROR = 0.01


def frame_warnings(is_in: np.ndarray, window: Window, is_stack: bool) -> list[str]:
    """`is_in` has the pages, rows and columns of the `window` of an image."""
    is_other = is_in != is_in[0, 0, 0]
    rows, columns = (np.flatnonzero(is_other.any(axis=(0, axis))) for axis in (2, 1))
    first, end = np.array([columns[0], rows[0]]), np.array([columns[-1], rows[-1]]) + 1
    widths = np.r_[first, is_in.shape[:0:-1] - end]
    if not widths.min() or not (is_in[0, 0, 0] or widths.max() < _THINNEST_MARGIN):
        return []
    within = is_other[:, first[1] : end[1], first[0] : end[0]]
    edge = np.mean([within.take([0, -1], axis).mean() for axis in (1, 2)])
    if edge < _CUT_THROUGH * within.mean() or within[within.any(axis=(1, 2))].all():
        return []
    start = np.array([window[2].start, window[1].start])
    crop = [
        [*(start + corner).tolist(), *[page] * is_stack]
        for corner, page in ((first, window[0].start), (end, window[0].stop))
    ]
    width = " to ".join(map(str, sorted({widths.min(), widths.max()})))
    effect = "joins the bodies that meet it" if is_in[0, 0, 0] else "keeps bodies from the wall"
    return [
        f"it seems to have a frame, {width} pixel{'s' * int(widths.max() > 1)} wide, which "
        f"{effect}. To leave that out, set crop = {crop}"
    ]


def label_warnings(codes: np.ndarray, is_in: np.ndarray) -> list[str]:
    """Labels, unlike greys, each fill a region: most have an equal neighbour for every pixel."""
    inside = codes[is_in]
    if inside.min() == inside.max():
        return []
    repeated = []
    for axis in range(codes.ndim):
        own, flags = np.moveaxis(codes, axis, 0), np.moveaxis(is_in, axis, 0)
        repeated.append(own[1:][(own[1:] == own[:-1]) & flags[1:]])
    if sum(map(len, repeated)) < len(inside):
        return []
    labels, sizes = np.unique(inside, return_counts=True)
    found, counts = np.unique(np.concatenate(repeated), return_counts=True)
    if 2 * np.count_nonzero(counts >= sizes[np.searchsorted(labels, found)]) <= len(labels):
        return []
    from scipy import ndimage

    bodies = ndimage.label(is_in)[1]
    return [
        f"its enclosed phase has {len(labels):,} labels, and those that touch become one body, "
        f"which leaves {bodies:,}. To keep them apart, draw a gap of two pixels between them"
    ] * (bodies < len(labels))


def refuse_classes(values: np.ndarray) -> None:
    """For pages, rows and columns that the file did not name so."""
    for axis in (0, 2) if values.dtype.kind == "f" and len(values) > 1 else ():
        count = values.shape[axis]
        if count <= _MOST_CLASSES and np.abs(values.sum(axis=axis) - 1).max() < _SUM_ERROR:
            raise FormatError(
                f"its values add up to 1 along an axis of {count}, as the probabilities of classes "
                f'do: name one in field, from "channel 1" to "channel {count}"'
            )
