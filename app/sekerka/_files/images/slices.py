"""A stack of slices, each of which says for itself what its values mean: pages, or files."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sekerka._files.child import describe
from sekerka._files.faults import FormatError
from sekerka._files.images.stack import UNEQUAL, Stack, Window, in_words
from sekerka._files.images.values import coloured


def joined(slices: list[Stack], names: list[str]) -> Stack:
    """The values are those stored if they mean the same in all slices, and else those shown."""
    first = slices[0]
    for name, one in zip(names, slices, strict=True):
        if one.shape != (1, *first.shape[1:]):
            wanted = "a slice has one page" if one.shape[0] > 1 else ""
            wanted = wanted or f"{names[0]} has {in_words(first.shape)}"
            raise FormatError(f"{name} has {in_words(one.shape)}, and {wanted}")
    is_alike = all(_mean_the_same(one, first) for one in slices)

    def read(window: Window) -> np.ndarray:
        pages = []
        for name, one in zip(names[window[0]], slices[window[0]], strict=True):
            page = named(name, one.read, (slice(0, 1), *window[1:]))
            pages.append(page if is_alike else _as_shown(page, one, name))
            if pages[-1].dtype.name != pages[0].dtype.name:
                raise FormatError(
                    f"{name} holds {pages[-1].dtype.name} values, and the slices before it "
                    f"{pages[0].dtype.name}"
                )
        has_one_shape = len({page.shape for page in pages}) == 1
        return np.concatenate(pages if has_one_shape else [_as_rgba(page) for page in pages])

    stack = replace(
        first,
        shape=(len(slices), *first.shape[1:]),
        read=read,
        piece=max(one.piece for one in slices),
        is_lossy=any(one.is_lossy for one in slices),
        may_be_lossy=any(one.may_be_lossy for one in slices),
        notes=list(dict.fromkeys(note for one in slices for note in one.notes)),
        warnings=list(dict.fromkeys(warning for one in slices for warning in one.warnings)),
    )
    stack.warnings += [
        f"{name} states another pixel size than {names[0]}, and is stacked as it is"
        for name, one in zip(names, slices, strict=True)
        if _differ_in_size(one, first)
    ][:1]
    if is_alike:
        return stack
    stack.notes.append("its slices store colours in different ways, so its values are those shown")
    return replace(stack, palette=None, is_negative=False, white=None)


def named[A, T](name: str, job: Callable[[A], T], argument: A) -> T:
    try:
        return job(argument)
    except Exception as error:  # what a library raises depends on which bytes are damaged
        raise FormatError(f"in {name}, {describe(error)}") from None


def _mean_the_same(one: Stack, other: Stack) -> bool:
    has_one_palette = np.array_equal(one.palette, other.palette)  # type: ignore[arg-type]
    return has_one_palette and (one.is_negative, one.white) == (other.is_negative, other.white)


def _differ_in_size(one: Stack, other: Stack) -> bool:
    pairs = zip(one.stated[:2], other.stated, strict=False)
    return one.unit == other.unit and any(max(pair) > UNEQUAL * min(pair) for pair in pairs)


def _as_shown(page: np.ndarray, one: Stack, name: str) -> np.ndarray:
    """With 0 as black, and the largest value of its type as white."""
    if one.palette is not None:
        return coloured(page[..., 0], one.palette)
    page = page.astype(np.uint8) if page.dtype == bool else page
    if one.white:
        page = np.round(page * (np.iinfo(page.dtype).max / one.white)).astype(page.dtype)
    if one.is_negative:
        if page.dtype.kind != "u":
            raise FormatError(f"0 is white in {name}, but not in all slices: save them alike")
        page[..., 0] = ~page[..., 0]
    return page


def _as_rgba(page: np.ndarray) -> np.ndarray:
    if page.shape[-1] % 2:
        opaque = np.iinfo(page.dtype).max if page.dtype.kind in "iu" else 1
        page = np.concatenate([page, np.full_like(page[..., :1], opaque)], axis=-1)
    return page if page.shape[-1] == 4 else page[..., [0, 0, 0, 1]]
