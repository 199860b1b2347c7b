"""A stack whose slices are numbered files."""

import re
from collections.abc import Callable
from fnmatch import fnmatchcase
from itertools import pairwise
from pathlib import Path

from sekerka._files.faults import FormatError, listed
from sekerka._files.images.slices import joined, named
from sekerka._files.images.stack import Stack

PICTURE_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp")
_PLACEHOLDER = re.compile(r"%\d*d|#+")


def is_series(path: Path) -> bool:
    """A folder, or a name with a wildcard that no file has."""
    if path.exists():
        return path.is_dir()
    return bool(re.search(r"[*?]", path.name) or _PLACEHOLDER.search(path.name))


def slice_files(path: Path, warnings: list[str] | None = None) -> list[Path]:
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
    names = _one_series(names, [] if warnings is None else warnings)
    numbers = [tuple(map(int, re.findall(r"\d+", name))) for name in names]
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


def _one_series(names: list[str], warnings: list[str]) -> list[str]:
    """The names that differ only in numbers. A scanner leaves single files beside its slices."""
    families: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        families.setdefault(tuple(re.split(r"\d+", name.lower())), []).append(name)
    series, *others = sorted(families.values(), key=len, reverse=True)
    if others and (len(others[0]) > 1 or len(series) <= len(others)):
        pattern = re.sub(r"\d+(?=\D*$)", "#", series[0])
        raise FormatError(
            f"{series[0]} and {others[0][0]} are not of one numbered series. Name its slices by a "
            f'pattern, such as "{pattern}"'
        )
    if others:
        left = listed([name for (name,) in others])
        warnings.append(f"left out, as not numbered like the slices: {left}")
    return series


def open_series(path: Path, open_file: Callable[[Path], Stack]) -> Stack:
    warnings: list[str] = []
    files = slice_files(path, warnings)
    names = [file.name for file in files]
    stack = joined([named(file.name, open_file, file) for file in files], names)
    stack.notes.insert(0, f"its {len(files):,} slices run from {names[0]} to {names[-1]}")
    stack.warnings += warnings
    return stack
