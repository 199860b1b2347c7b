"""Pixels as text: a line for each row, as ImageJ, MATLAB, NumPy and spreadsheets save them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sekerka._files.choice import NO_CHOICE, Choice
from sekerka._files.faults import FormatError
from sekerka._files.images.axes import at_hand, pick_of, stack_of
from sekerka._files.images.stack import Stack
from sekerka._files.tables.column_names import axis_of, is_napari_axis
from sekerka._files.tables.numerals import is_number, parse_numbers
from sekerka._files.tables.rows_and_header import TextTable, parse_table
from sekerka._files.text import decode, read_head, read_text
from sekerka_forms.kernel import Floats

# An outline without a header has at most four columns that vary: x, y, an index and a loop number.
_MOST_OF_OUTLINE = 4
_FEWEST_UNASKED = 8  # rows and columns of an image that no key declares to be one
_NUMERAL = re.compile(r"(?i)\d[\d.]*(?:e[+-]?\d+)?|\btrue\b|\bfalse\b")
_PROBES = 20


def is_numerals(path: Path) -> bool:
    """Whether a file that may also be binary begins with numbers as text."""
    try:
        text = decode(read_head(path))
    except FormatError:
        return False
    return bool(re.fullmatch(r"(?s)[^\x00-\x08]*\d[\s,;]+[-+]?\d[^\x00-\x08]*", text))


def open_matrix(path: Path, choice: Choice) -> Stack | None:
    """None if the text is to be read as a table of points."""
    text = read_text(path)
    if choice.voxels:
        return _listed(text, choice)
    lines = text.split("\n")
    probes = lines[:: 1 + len(lines) // _PROBES] + lines[len(lines) // 2 :][:_PROBES]
    if max(len(_NUMERAL.findall(line[:2000])) for line in probes) <= _MOST_OF_OUTLINE:
        return None
    try:
        table = parse_table(re.sub(r"(?i)\btrue\b", "1", re.sub(r"(?i)\bfalse\b", "0", text)))
    except FormatError:
        return None  # the reader of tables says why
    if not _is_matrix(table, is_declared=choice != NO_CHOICE):
        return None
    notes = ["it has no columns x and y, and so is read as an image", *table.notes]
    values, first = _without_margins(table, notes)
    warnings: list[str] = []
    pages = _pages([row - first for row in table.breaks if row > first], len(values), warnings)
    stack = stack_of(at_hand(values.reshape(pages, -1, values.shape[1])), "ZYX", pick_of(choice))
    return replace(stack, notes=notes, warnings=warnings)


def _listed(text: str, choice: Choice) -> Stack:
    """The values one after another, however they are broken into lines."""
    voxels = tuple(choice.voxels or ())
    rows = [re.findall(r"[^\s,;]+", line.partition("#")[0]) for line in text.split("\n")]
    if (count := sum(map(len, rows))) != math.prod(voxels):
        raise FormatError(
            f"it has {count:,} values, but voxels = {list(voxels)} are {math.prod(voxels):,}"
        )
    values = _values(rows, range(1, len(rows) + 1), " ").reshape(voxels[::-1])
    return stack_of(at_hand(values), "ZYX"[-len(voxels) :], pick_of(choice))


def _is_matrix(table: TextTable, *, is_declared: bool) -> bool:
    fewest = _MOST_OF_OUTLINE + 1 if is_declared else _FEWEST_UNASKED
    names = [n for n in table.names or () if axis_of(n) in ("x", "y") or is_napari_axis(n)]
    if 0 < len(names) <= _MOST_OF_OUTLINE or min(len(table.rows), len(table.rows[0])) < fewest:
        return False
    varying = sum(len(set(column)) > 1 for column in zip(*table.rows, strict=True))
    return is_declared or not 2 <= varying <= _MOST_OF_OUTLINE


def _without_margins(table: TextTable, notes: list[str]) -> tuple[Floats, int]:
    """The pixels and the first row of them, without the numbers or names of rows and columns."""
    rows, lines = table.rows, table.lines
    width = max(k + 1 for k in range(len(rows[0])) if any(row[k] for row in rows))
    left = next((k for k in range(width) if not _names_rows(table.column(k)[1:])), 0)
    # A header may have no field above the numbers of the rows.
    head, below = ([field for field in row[left + 1 :] if field] for row in rows[:2])
    top = int(_counts(head) and not _counts(below))
    first, second = ([row[k] for row in rows[top:]] for k in (left, left + 1))
    is_index = _counts(first) and not _counts(second)
    notes += [f"line {lines[0]} is taken to number the columns"] * top
    notes += ["the first column is taken to number the rows"] * is_index
    rows = [row[left + is_index : width] for row in rows[top:]]
    return _values(rows, lines[top:], table.separator).reshape(len(rows), -1), top


def _names_rows(fields: list[str]) -> bool:
    """Or is empty. A column of NaN is neither, and is refused."""
    return not any(fields) or (len(set(fields)) == len(fields) and not any(map(is_number, fields)))


def _counts(fields: list[str]) -> bool:
    """Whether these rise or fall evenly, as numbers of rows or their coordinates do."""
    try:
        steps = np.diff([float(field.replace(",", ".")) for field in fields])
    except ValueError:
        return False
    return bool(len(steps) and np.ptp(steps) < 0.5 * abs(steps.mean()))


def _values(rows: list[list[str]], lines: Sequence[int], separator: str) -> Floats:
    """An image has few different values, so each is parsed once."""
    found: dict[str, int] = {}
    for row, line in zip(rows, lines, strict=True):
        found.update((field, line) for field in dict.fromkeys(row) if field not in found)
    numbers = parse_numbers(list(found), list(found.values()), separator)
    value_of = dict(zip(found, numbers.tolist(), strict=True))
    return np.fromiter((value_of[field] for row in rows for field in row), np.float64)


def _pages(breaks: list[int], count: int, warnings: list[str]) -> int:
    """Empty lines or comments that divide the rows evenly divide them into pages."""
    *blocks, last = np.diff([0, *breaks, count]).tolist()
    if not blocks or max(blocks) < _FEWEST_UNASKED // 2:
        return 1
    if len(blocks) < 2 or len(set(blocks)) > 1 or last > blocks[0]:
        warnings.append("its rows are read as one page, though there are breaks between them")
        return 1
    if last < blocks[0]:
        raise FormatError(
            f"it seems cut off: its blocks have {blocks[0]} rows, and the last has {last}. If it "
            "is one page, remove the lines between them"
        )
    warnings.append(f"its {len(blocks) + 1} blocks of {last} rows are taken as pages of a stack")
    return len(blocks) + 1
