"""The size of a pixel in a TIFF file, by tifffile, and the place of a file that we exported."""

from dataclasses import replace
from typing import Any

import numpy as np

from sekerka._files.images.stack import Stack, as_shown

FRAME_KEY = "sekerka_frame"  # in ImageJ's description: that of a `Stack`


def with_pixel_size(stack: Stack, series: Any) -> Stack:
    scales, imagej = dict(series.coord_scales), series.parent.imagej_metadata or {}
    if FRAME_KEY in imagej:
        return replace(stack, frame=np.array(imagej[FRAME_KEY].split(), np.float64).reshape(2, 3))
    if not {"X", "Y"} <= scales.keys():
        return stack
    if "Z" not in scales and stack.shape[0] > 1 and imagej.keys() & {"unit", "spacing"}:
        # ImageJ leaves out a spacing of 1, and so does a script that sets only the resolution.
        across = series.keyframe.resolution[0]
        scales["Z"] = scales["X"] * across * imagej.get("spacing", 1 if across == 1 else np.nan)
    stated = tuple(abs(scales[axis]) for axis in "XYZ" if axis in scales)
    unit = series.coord_units.get("X", "").replace("micrometer", "µm")
    orientation = series.keyframe.tags.valueof("Orientation", 1)
    return replace(stack, stated=as_shown(stated, orientation) * (set(stated) != {1}), unit=unit)
