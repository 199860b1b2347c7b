"""A stack whose slices are numbered files."""

import re
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import Path

import numpy as np

from sekerka._files.child import describe
from sekerka._files.faults import FormatError
from sekerka._files.images.stack import Stack, Window, in_words

PICTURE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp")
_PLACEHOLDER = re.compile(r"%\d*d|#+")


def is_series(path: Path) -> bool:
    """A folder, or a name with a wildcard that no file has."""
    if path.exists():
        return path.is_dir()
    return bool(re.search(r"[*?]", path.name) or _PLACEHOLDER.search(path.name))


def slice_files(path: Path) -> list[Path]:
    """In the order of their numbers, which must follow one another without a gap."""
    folder = path if path.is_dir() else path.parent
    names = [file.name for file in folder.iterdir()] if folder.is_dir() else []
    if path.is_dir():
        names = [name for name in names if name.lower().endswith(PICTURE_SUFFIXES)]
    else:
        pattern = _PLACEHOLDER.sub("[0-9]*", path.name.replace("[", "[[]"))
        names = [name for name in names if fnmatchcase(name, pattern)]
    names = sorted(name for name in names if not name.startswith("."))  # macOS leaves ._ files
    if not names:
        raise FormatError("it is a folder with no image" if path.is_dir() else "no file matches it")
    parts = [re.split(r"(\d+)", name.lower()) for name in names]
    for name, own in zip(names, parts, strict=True):
        if own[::2] != parts[0][::2]:
            raise FormatError(
                f"{names[0]} and {name} are not of one numbered series. Name its slices by a "
                'pattern, such as "slice_*.png"'
            )
    numbers = [tuple(map(int, own[1::2])) for own in parts]
    counters = [column for column in zip(*numbers, strict=True) if len(set(column)) > 1]
    if len(names) > 1 and len(counters) != 1:
        raise FormatError(
            f"the names from {names[0]} to {names[-1]} must differ in exactly one number. Name the "
            "slices of one series by a narrower pattern"
        )
    ordered = sorted(zip(counters[0] if counters else [0], names, strict=True))
    steps = [b - a for (a, _), (b, _) in pairwise(ordered)]
    for step, ((_, first), (_, second)) in zip(steps, pairwise(ordered), strict=True):
        if step == 0 or step != min(steps):
            fault = "a slice is missing between" if step else "the same number is on"
            raise FormatError(f"{fault} {first} and {second}")
    return [folder / name for _, name in ordered]


def open_series(path: Path, open_file: Callable[[Path], Stack]) -> Stack:
    files = slice_files(path)
    slices = [_named(file, open_file, file) for file in files]
    first = slices[0]
    for file, one in zip(files, slices, strict=True):
        if one.shape != (1, *first.shape[1:]):
            wanted = "a slice has one page" if one.shape[0] > 1 else ""
            wanted = wanted or f"{files[0].name} has {in_words(first.shape)}"
            raise FormatError(f"{file.name} has {in_words(one.shape)}, and {wanted}")
    # Programs that shrink PNG files give each the least palette that holds it.
    is_shared = all(np.array_equal(one.palette, first.palette) for one in slices)  # type: ignore[arg-type]

    def read(window: Window) -> np.ndarray:
        pages = []
        for file, one in zip(files[window[0]], slices[window[0]], strict=True):
            page = _named(file, one.read, (slice(None), *window[1:]))
            if one.palette is not None and not is_shared:
                page = one.palette[page[..., 0].astype(np.intp)]
            pages.append(page.astype(np.uint8) if page.dtype == bool else page)
            if pages[-1].dtype.name != pages[0].dtype.name:
                raise FormatError(
                    f"{file.name} holds {page.dtype.name} values, and the slices before it "
                    f"{pages[0].dtype.name}"
                )
        is_alike = len({page.shape for page in pages}) == 1
        return np.concatenate(pages if is_alike else [_as_rgba(page) for page in pages])

    note = f"its {len(files):,} slices run from {files[0].name} to {files[-1].name}"
    return replace(
        first,
        shape=(len(files), *first.shape[1:]),
        read=read,
        palette=first.palette if is_shared else None,
        is_lossy=any(one.is_lossy for one in slices),
        notes=[note, *first.notes],
    )


def _named[A, T](file: Path, job: Callable[[A], T], argument: A) -> T:
    try:
        return job(argument)
    except Exception as error:  # what a library raises depends on which bytes are damaged
        raise FormatError(f"in {file.name}, {describe(error)}") from None


def _as_rgba(page: np.ndarray) -> np.ndarray:
    if page.shape[-1] % 2:
        opaque = np.iinfo(page.dtype).max if page.dtype.kind in "iu" else 1
        page = np.concatenate([page, np.full_like(page[..., :1], opaque)], axis=-1)
    return page if page.shape[-1] == 4 else page[..., [0, 0, 0, 1]]
