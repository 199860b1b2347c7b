"""The keys that pick the enclosed phase from a file that holds both, and place an image."""

import re
from contextlib import suppress
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from sekerka._case.values import (
    KeyFault,
    Name,
    Number,
    Positive,
    Table,
    Tags,
    file_name,
    is_list,
    list_of,
    number,
    one_or_more,
    shown,
    whole,
)
from sekerka._files import memory

PHASE_SYNONYMS = {
    **dict.fromkeys(("level", "isovalue", "contour"), "threshold"),
    **dict.fromkeys(("array", "scalars", "variable", "channel"), "field"),
    **dict.fromkeys(("label", "colour", "color"), "phase"),
    **dict.fromkeys(("pixel_size", "voxel_size", "resolution"), "spacing"),
    **dict.fromkeys(("roi", "region", "window"), "crop"),
    **dict.fromkeys(("size", "dims", "dimensions"), "voxels"),
    **dict.fromkeys(("type", "datatype"), "dtype"),
    "tag": "group",
}


def _label(value: Any) -> float | str:
    if not isinstance(value, str):
        return number(value)
    if not re.fullmatch(r"#([0-9a-f]{3}){1,2}", colour := value.strip().lower()):
        raise ValueError(f'must be a number, or a colour such as "#0000ff", not {shown(value)}')
    return colour if len(colour) == 7 else "#" + "".join(2 * digit for digit in colour[1:])


def _dtype(value: Any) -> str:
    is_name = isinstance(value, str) and re.fullmatch(r"[<>=|]?([biuf]\d|[a-z]{3,}\d*)", value)
    if is_name or isinstance(value, np.dtype | type):
        with suppress(TypeError):
            if (dtype := np.dtype(value)).kind in "biuf" and dtype.itemsize <= 8:
                return value if is_name else dtype.str
    raise ValueError(
        f'must be a type of number as NumPy spells it, such as "uint8", "<u2", ">i2" or "float32", '
        f"not {shown(value)}"
    )


def _source(value: Any) -> str:
    if memory.is_in_memory(value):
        return memory.as_text(value)
    return value if isinstance(value, str) and value.startswith(memory.PREFIX) else file_name(value)


Source = Annotated[str, BeforeValidator(_source)]
Labels = Annotated[tuple[float | str, ...], one_or_more(_label)]
Corner = Annotated[
    tuple[Annotated[int, whole(0)], ...], list_of("column, row and perhaps page", 2, 3)
]
Voxels = Annotated[
    tuple[Annotated[int, whole(1)], ...], list_of("the numbers of columns, rows and pages", 2, 3)
]
Spacing = Annotated[
    tuple[Positive, ...],
    list_of("2 or 3 lengths, or one length", 1, 3),
    BeforeValidator(lambda value: value if is_list(value) else [value]),
]


class PhaseKeys(Table):
    field: Name | None = None
    threshold: Number | None = None
    phase: Labels | None = None
    group: Tags | None = None
    spacing: Spacing | None = None
    crop: (
        Annotated[tuple[Corner, ...], list_of("two corners, as [[0, 0], [256, 256]]", 2, 2)] | None
    ) = None
    voxels: Voxels | None = None
    dtype: Annotated[str, BeforeValidator(_dtype)] | None = None

    @model_validator(mode="after")
    def _check_choice(self) -> Self:
        if self.threshold is not None and self.phase is not None:
            raise KeyFault("phase", "and threshold both say what is enclosed: give one of them")
        if self.group and (self.field, self.threshold, self.phase) != (None, None, None):
            raise KeyFault("group", "does not go with field, threshold or phase")
        if self.dtype and not self.voxels:
            raise KeyFault("voxels", "is required with dtype, which is for a file without a header")
        if self.crop and len(self.crop[0]) != len(self.crop[1]):
            raise KeyFault("crop", "has one corner with a page and one without")
        for axis, first, end in zip(
            ("column", "row", "page"), *self.crop or ((), ()), strict=False
        ):
            if first >= end:
                raise KeyFault(
                    "crop",
                    f"must be [first pixel, one past the last], but its {axis}s run from {first} "
                    f"to {end}",
                )
        return self
