"""Which columns of a table hold x, y, an index and the loop that a point belongs to."""

import re
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.tables.column_names import (
    axis_of,
    is_bare_axis,
    is_napari_axis,
    names_angle,
    names_loop,
    names_shape_type,
    radii_in,
)
from sekerka._files.tables.numerals import is_number, parse_numbers
from sekerka._files.tables.rows_and_header import TextTable


class Columns(NamedTuple):
    """`loop` columns say which loop a row is in, and `counter` is the index column.

    `hints` are other columns whose values come in long runs, as if they marked loops. `kind` is
    napari's column that says whether the rows are a polygon, an ellipse and so on. With a
    column for their `size`, the rows are discs or balls, and only those may have a `z`.
    """

    x: int
    y: int
    loop: list[int]
    counter: int | None
    hints: list[int]
    kind: int | None = None
    size: int | None = None
    z: int | None = None


def find_columns(table: TextTable) -> Columns:
    columns = {k: table.column(k) for k in range(len(table.rows[0]))}
    columns = {k: values for k, values in columns.items() if any(values)}
    names = table.names or [""] * len(table.rows[0])
    kind = next((k for k in columns if names_shape_type(names[k])), None)
    axes = sorted((name[-1], k) for k, name in enumerate(names) if is_napari_axis(name))
    if kind is not None and len(axes) >= 2:
        return _napari_columns(table, kind, [k for _, k in axes])
    named = [k for k in columns if names_loop(names[k]) and not axis_of(names[k])]
    x, y, z = (_named_axis(names, axis) for axis in "xyz")
    if (x is None) != (y is None) and z is None:
        found, missing = ("x", "y") if y is None else ("y", "x")
        raise FormatError(f"its header names a column {found}, but none {missing}: name both")
    if x is None or y is None:
        x, y = _unnamed_axes(table, {k: columns[k] for k in columns if k not in named})
    z = z if z in columns and z not in (x, y) else None
    size = _size_column({k: name for k, name in enumerate(names) if k not in (x, y)})
    lengths = (x, y) if size is None else (x, y, z, size)
    units = {names[k]: unit for k, unit in table.units.items() if k in lengths}
    if len(set(units.values())) > 1:
        told = ", ".join(f"{name!r} is in {unit}" for name, unit in units.items())
        raise FormatError(f"its columns differ in their units: {told}. Convert them to one")
    if size is not None:
        return Columns(x, y, [], None, [], size=size, z=z)
    if z is not None:
        _check_planar(table, z, (x, y))
    others = {k: values for k, values in columns.items() if k not in (x, y, z)}
    index = next((k for k, values in others.items() if _is_index(values)), None)
    in_runs = [k for k, values in others.items() if _is_in_runs(_filled_down(values))]
    # An "id" that differs from row to row names points, not loops.
    loop = [k for k in named if k != index and not _names_points(columns[k])]
    if not table.names:
        loop = [k for k in in_runs if all(columns[k])]
    return Columns(x, y, loop, index, [k for k in in_runs if k not in loop], kind)


def loop_keys(table: TextTable, columns: list[int]) -> list[tuple[str, ...]]:
    """For each row, its values in the columns, spelled alike."""
    return list(zip(*(_filled_down(table.column(k)) for k in columns), strict=True))


def _napari_columns(table: TextTable, kind: int, axes: list[int]) -> Columns:
    """A shape lies in the two axes that vary. Its vertices are counted from 0."""
    names = table.names or []
    varying = [k for k in axes if not _is_constant(table.column(k))]
    x, y = (varying if len(varying) >= 2 else axes)[-2:]
    for z in varying[:-2]:
        _check_planar(table, z, (x, y))
    table.notes.append(f"{names[x]!r} and {names[y]!r} are taken as x and y")
    loop = [k for k, name in enumerate(names) if name.lower() == "index"]
    counter = next((k for k, name in enumerate(names) if "vertex" in name.lower()), None)
    return Columns(x, y, loop, counter, [], kind)


def _named_axis(names: list[str], axis: str) -> int | None:
    found = [k for k, name in enumerate(names) if axis_of(name) == axis]
    found = [k for k in found if is_bare_axis(names[k])] or found
    if len(found) > 1:
        raise FormatError(
            f"the columns {names[found[0]]!r} and {names[found[1]]!r} could both be {axis}: keep "
            "one. Several loops go below one another, with a column named loop"
        )
    return found[0] if found else None


def _size_column(names: dict[int, str]) -> int | None:
    """That of the radii or diameters. Beside g and b, r is red."""
    has_colours = {"g", "b"} <= {name.lower() for name in names.values()}
    found = [k for k in names if radii_in(names[k]) and not (has_colours and names[k] in "rR")]
    if len(found) > 1:
        raise FormatError(
            f"the columns {names[found[0]]!r} and {names[found[1]]!r} could both give the size of "
            "a particle: keep one"
        )
    return found[0] if found else None


def _unnamed_axes(table: TextTable, columns: dict[int, list[str]]) -> tuple[int, int]:
    """The two columns of numbers that are left when those with another plain use are set aside."""
    left = [k for k, values in columns.items() if 2 * sum(map(is_number, values)) > len(values)]
    for has_other_use in (_is_constant, _is_index, _is_loop_number):
        found = [k for k in left if has_other_use(columns[k])]
        if len(left) - len(found) >= 2:
            left = [k for k in left if k not in found]
    if len(left) != 2:
        raise FormatError(
            f"it is not clear which columns are x and y in line {table.lines[0]}, "
            f"{' | '.join(table.rows[0])[:60]}: add a header that names them x and y, and loop "
            "for an id. With decimal commas, separate the columns by semicolons"
        )
    x, y = left
    if table.names:
        first, second = table.names[x], table.names[y]
        if names_angle(first) or names_angle(second):
            raise FormatError(f"{first!r} and {second!r} are polar coordinates: give x and y")
        table.notes.append(f"{table.names[x]!r} and {table.names[y]!r} are taken as x and y")
    elif len(columns) > 2:
        table.notes.append(f"columns {x + 1} and {y + 1} are taken as x and y")
    elif table.rows[0] == ["0", "1"] and not any(map(str.isdigit, chain(*table.rows[1:]))):
        raise FormatError(
            f"line {table.lines[0]}, '0 1', may be a point or the numbers of the columns: "
            "put a header x,y in its place, or above it if it is a point"
        )
    return x, y


def _check_planar(table: TextTable, z: int, axes: tuple[int, int]) -> None:
    heights, *others = (
        parse_numbers(table.column(k), table.lines, table.separator) for k in (z, *axes)
    )
    is_off = np.abs(heights - heights[0]) > 1e-6 * np.ptp(others, axis=1).max()
    if is_off.any():
        row = int(is_off.argmax())
        raise FormatError(
            f"z is {table.rows[0][z]} in line {table.lines[0]} but {table.rows[row][z]} in line "
            f"{table.lines[row]}. A table holds a planar outline: give a surface as a mesh file"
        )


def _whole(field: str) -> int | None:
    found = re.fullmatch(r"([+-]?\d{1,18})([.,]0*)?", field)
    if found:
        return int(found[1])
    # NumPy's savetxt writes 1 as 1.000000000000000000e+00.
    is_float = re.fullmatch(r"\d[.,]\d+[eE]\+0\d", field)
    value = float(field.replace(",", ".")) if is_float else 0.5
    return int(value) if value.is_integer() else None


def _filled_down(values: list[str]) -> list[str]:
    """An id may stand on the first row of its loop only, as with merged cells."""
    spelled = {v: v.casefold() if (n := _whole(v)) is None else str(n) for v in set(values)}
    filled = [spelled[values[0]]]
    for value in values[1:]:
        filled.append(spelled[value] or filled[-1])
    return filled


def _is_constant(values: list[str]) -> bool:
    return len(set(_filled_down(values))) == 1


def _is_index(values: list[str]) -> bool:
    """Whole numbers that count up, mostly by one, and may start again after three or more."""
    if any(_whole(value) is None for value in values):
        return False
    numbers = [_whole(value) or 0 for value in values]
    steps = np.diff(numbers)
    restarts = np.flatnonzero(steps <= 0) + 1
    if restarts[-1:].tolist() == [len(numbers) - 1] and numbers[-1] == numbers[0]:
        restarts = restarts[:-1]  # the first row was copied to the end
    return (
        all(numbers[row] == numbers[0] for row in restarts)
        and all(end - start >= 3 for start, end in pairwise([0, *restarts, len(numbers)]))
        and 2 * (steps == 1).sum() > len(steps)
    )


def _is_in_runs(values: list[str]) -> bool:
    """Whether each value fills one run of rows that is long enough for a loop."""
    runs = [len(list(run)) for _, run in groupby(values)]
    return len(runs) == len(set(values)) and min(runs) >= 3


def _is_loop_number(values: list[str]) -> bool:
    filled = _filled_down(values)
    return all(_whole(value) is not None for value in set(filled)) and _is_in_runs(filled)


def _names_points(values: list[str]) -> bool:
    return 2 * len(set(values)) > len(values) and all(values)
