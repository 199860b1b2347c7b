"""Closed polygons from a table of points, or particles from one of centres and sizes."""

from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sekerka._errors import InputError
from sekerka._files.faults import FormatError
from sekerka._files.meshes.read import LARGEST_COORDINATE
from sekerka._files.tables.column_names import (
    is_napari_axis,
    may_name_size,
    names_total,
    radii_in,
    surely_names_loop,
)
from sekerka._files.tables.columns import Columns, find_columns, loop_keys
from sekerka._files.tables.layouts import contour_blocks, ellipse_in, is_box, upright
from sekerka._files.tables.loops import Loop, open_loops, outline_of
from sekerka._files.tables.numerals import parse_numbers
from sekerka._files.tables.rows_and_header import TextTable, parse_table
from sekerka._files.text import read_text
from sekerka_forms.kernel import Floats, Ints

TABLE_SUFFIXES = (".csv", ".tsv", ".dat", ".txt")
_SAME = 1e-9  # the distance, in diagonals of a loop's bounding box, at which points coincide
_CLOSED_KINDS = ("ellipse", "rectangle", "polygon")


class Particles(NamedTuple):
    """Discs or balls, with their lines in the file, and the name of the column of their sizes."""

    centres: Floats
    radii: Floats
    lines: list[int]
    column: str


def read_table(path: Path, warnings: list[str]) -> tuple[Floats, Ints, list[str]] | Particles:
    """An outline has its points in the order of their rows, their segments, and notes."""
    text = read_text(path)
    try:
        table = upright(parse_table(text))
        columns = find_columns(table)
        if columns.size is not None:
            return _particles(table, [columns.x, columns.y, columns.z], columns.size)
        points = _numbers(table, [columns.x, columns.y])
        groups = _groups(points, table, columns)
        # A value names a loop only if no other loop has it.
        parts = [_split_where_closed(points, group) for group in groups]
        loops = [
            _loop(points, rows, table, columns, is_named=len(groups) > 1 and len(part) == 1)
            for part in parts
            for rows in part
        ]
        if len(loops) == 1 and loops[0].ends == "implied":
            _refuse_sizes(table, columns)
        outline = outline_of(loops, table.notes)
    except FormatError as error:
        raise InputError(f"{path}: {error}") from None
    warnings += open_loops(loops)
    return *outline, table.notes


def _loop(
    points: Floats, rows: Ints, table: TextTable, columns: Columns, *, is_named: bool
) -> Loop:
    first, kept = table.rows[rows[0]], _without_repeats(points, rows, table)
    label = " ".join(first[k] for k in columns.loop).strip() if is_named else ""
    line = table.lines[rows[0]]
    name = f"loop {label}, from line {line}," if label else f"the loop that starts in line {line}"
    ends = "closed" if _ends_where_it_began(points[rows]) else "implied"
    corners, lines = points[kept], np.array([table.lines[row] for row in kept])
    kind = "" if columns.kind is None else first[columns.kind].lower()
    is_napari = table.names is not None and is_napari_axis(table.names[columns.x])
    if is_napari and kind not in (*_CLOSED_KINDS, "path") and is_box(corners):
        raise FormatError(
            f"{name} is a box, as napari saves both a rectangle and an ellipse: say which, in a "
            "column named shape-type"
        )
    if kind == "ellipse" and (is_napari or len(corners) == 4):
        corners = ellipse_in(corners, name)
        lines = np.full(len(corners), line)
        table.notes.append(f"{name} is an ellipse, given by the corners of its box")
    if kind in _CLOSED_KINDS:
        ends = "declared"
    return Loop(corners, lines, name, "cut" if kind == "path" and ends == "implied" else ends)


def _ends_where_it_began(points: Floats) -> bool:
    gap, diagonal = np.linalg.norm([points[-1] - points[0], np.ptp(points, axis=0)], axis=1)
    return bool(gap <= _SAME * diagonal)


def _particles(table: TextTable, axes: list[int | None], size: int) -> Particles:
    values = _numbers(table, [k for k in (*axes, size) if k is not None])
    name = (table.names or [])[size]
    for row in np.flatnonzero(values[:, -1] <= 0):
        raise FormatError(
            f"by its column {name!r} it lists particles, but line {table.lines[row]} has a size "
            f"of {values[row, -1]:g}. If it is an outline, rename that column"
        )
    return Particles(values[:, :-1], values[:, -1] / (radii_in(name) or 1), table.lines, name)


def _refuse_sizes(table: TextTable, columns: Columns) -> None:
    """ImageJ, for one, lists the centre and the area of each particle."""
    for k, name in enumerate(table.names or ()):
        if may_name_size(name) and k not in (columns.x, columns.y) and any(table.column(k)):
            raise FormatError(
                f"by its column {name!r} it may list particles. If so, give their sizes in a "
                "column named radius; if it is an outline, repeat the first point at the end"
            )


def _numbers(table: TextTable, columns: list[int]) -> Floats:
    fields = [row[k] for row in table.rows for k in columns]
    lines = np.repeat(table.lines, len(columns)).tolist()
    values = parse_numbers(fields, lines, table.separator)
    if (wild := np.flatnonzero(np.abs(values) >= LARGEST_COORDINATE)).size:
        raise FormatError(f"line {lines[wild[0]]} has {fields[wild[0]]!r}, which is too large")
    for row, line in zip(table.rows[-6:], table.lines[-6:], strict=True):
        for field in filter(names_total, row):
            raise FormatError(f"line {line} is marked {field!r}, so it is no point: remove it")
    return values.reshape(-1, len(columns))


def _groups(points: Floats, table: TextTable, columns: Columns) -> list[Ints]:
    """The rows of each loop, as far as the table says which they are."""
    rows = np.arange(len(points))
    if columns.loop:
        members: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(loop_keys(table, columns.loop)):
            members.setdefault(key, []).append(row)
        if len(members) > 1:
            groups = [np.array(group) for group in members.values()]
            is_sure = any(table.names and surely_names_loop(table.names[k]) for k in columns.loop)
            if not is_sure and columns.kind is None:
                _refuse_marked_arcs(points, table, groups, columns.loop[0])
            return groups
    if blocks := contour_blocks(points, table):
        return blocks
    if columns.counter is not None:
        keys = loop_keys(table, [columns.counter])
        if restarts := [row for row in rows[1:-1] if keys[row] == keys[0]]:
            return np.split(rows, restarts)
    if points[0].sum() == len(points) - 1 > 0 and points[0].min() > 2 * np.abs(points[1:]).max():
        # Lednicer's airfoil format: two counts, then each side from the leading edge backwards.
        upper = int(points[0, 0])
        table.notes.append(f"line {table.lines[0]} counts the points on an airfoil's two sides")
        return [np.concatenate([rows[upper:0:-1], rows[upper + 1 :]])]
    if len(_split_where_closed(points, rows)) == 1:
        _refuse_unmarked_loops(points, table, table.breaks, "after a break")
        for k in columns.hints:
            keys = loop_keys(table, [k])
            changes = [row for row in range(1, len(keys)) if keys[row] != keys[row - 1]]
            _refuse_unmarked_loops(points, table, changes, f"where column {k + 1} changes")
    return [rows]


def _refuse_unmarked_loops(points: Floats, table: TextTable, starts: list[int], where: str) -> None:
    """Blocks of rows are one outline unless they close up better than they join up."""
    if not starts or min(b - a for a, b in pairwise([0, *starts, len(points)])) < 3:
        return
    if _closing_over_joining(points, [0, *starts], [*(row - 1 for row in starts), -1]) < 0.999:
        raise FormatError(
            f"line {table.lines[starts[0]]}, {where}, may start a new loop or continue the one "
            "above. Add a column named loop that numbers the loops; for a single loop, remove "
            "what divides the rows"
        )


def _refuse_marked_arcs(points: Floats, table: TextTable, groups: list[Ints], column: int) -> None:
    """A column such as "part" may also tell the upper side of one outline from the lower."""
    firsts, lasts = ([int(group[end]) for group in groups] for end in (0, -1))
    if _closing_over_joining(points, firsts, lasts) > 1.999:
        raise FormatError(
            f"line {table.lines[firsts[1]]}, where column {column + 1} changes, may start a new "
            "loop or continue the one above. Name that column loop, or remove it"
        )


def _closing_over_joining(points: Floats, firsts: list[int], lasts: list[int]) -> float:
    """The length that closes each block of rows, over the length that joins them to one loop."""
    closing = np.linalg.norm(points[firsts] - points[lasts], axis=1).sum()
    joining = np.linalg.norm(points[np.roll(firsts, -1)] - points[lasts], axis=1).sum()
    return closing / joining if joining else np.inf


def _split_where_closed(points: Floats, rows: Ints) -> list[Ints]:
    """A loop ends where it returns to its first point, if every loop of the group does so."""
    places = [tuple(point) for point in points[rows].tolist()]
    ends, start = [], 0
    for k, place in enumerate(places):
        if k >= start + 3 and place == places[start] and places[k + 1 : k + 2] != [place]:
            ends.append(start := k + 1)
    return np.split(rows, ends[:-1]) if start == len(rows) else [rows]


def _without_repeats(points: Floats, rows: Ints, table: TextTable) -> Ints:
    loop, line = points[rows], table.lines[rows[0]]
    reach = _SAME * np.linalg.norm(np.ptp(loop, axis=0))
    rows = rows[np.r_[True, np.linalg.norm(np.diff(loop, axis=0), axis=1) > reach]]
    if np.linalg.norm(points[rows[-1]] - loop[0]) <= reach:
        rows = rows[: max(len(rows) - 1, 1)]
    if len(rows) < 3:
        raise FormatError(
            f"the loop that starts in line {line} has {len(rows)} different "
            f"point{'s' * (len(rows) > 1)}, and an outline needs at least 3"
        )
    return rows
