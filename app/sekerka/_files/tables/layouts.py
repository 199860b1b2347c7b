"""Tables whose rows are not simply the points of an outline."""

from dataclasses import replace

import numpy as np

from sekerka._files.faults import FormatError, listed
from sekerka._files.tables.loops import dwarfs
from sekerka._files.tables.numerals import is_number
from sekerka._files.tables.rows_and_header import TextTable
from sekerka_forms.kernel import Floats, Ints

ELLIPSE_VERTICES = 256
_FEWEST_OPEN = 10  # points in a contour matrix of which no loop closes


def upright(table: TextTable) -> TextTable:
    """Two long rows of numbers, as MATLAB saves a contour matrix, are two columns."""
    rows = table.rows
    if len(rows) != 2 or len(rows[0]) < 5 or table.names or not all(map(is_number, sum(rows, []))):
        return table
    table.notes.append("its two rows are taken as x and y")
    pairs = [list(pair) for pair in zip(*rows, strict=True)]
    return replace(table, rows=pairs, lines=[table.lines[0]] * len(pairs), breaks=[])


def contour_blocks(points: Floats, table: TextTable) -> list[Ints]:
    """The rows of each loop, if each follows a row with its level and its number of points."""
    blocks: list[Ints] = []
    at = 0
    while at < len(points) and points[at, 1] % 1 == 0 and 2 <= points[at, 1] < len(points) - at:
        blocks.append(at + 1 + np.arange(int(points[at, 1])))
        at = blocks[-1][-1] + 1
    if at < len(points) or np.array_equal(points[0], points[1]):
        return []
    # The counts may add up by chance, in an outline of whole pixels.
    closes = any(len(rows) > 3 and (points[rows[0]] == points[rows[-1]]).all() for rows in blocks)
    stands_apart = len(points) > _FEWEST_OPEN and all(
        dwarfs(np.linalg.norm(points[end] - points[rows[0] - 1]), points[rows])
        for rows in blocks
        for end in (rows[0], rows[-1])
    )
    if not closes and not stands_apart:
        return []
    levels = np.unique([points[rows[0] - 1, 0] for rows in blocks])
    if len(levels) > 1:
        raise FormatError(
            f"it is a contour matrix with the levels {listed([f'{x:g}' for x in levels])}, and an "
            "interface has one: save only that, as with contourc(Z, [0.5 0.5])"
        )
    table.notes.append(
        f"it is a contour matrix at the level {levels[0]:g}: the level and the count before each "
        "loop are no point"
    )
    return blocks


def is_box(corners: Floats) -> bool:
    size = np.ptp(corners, axis=0).max()
    return len(corners) == 4 and np.abs([1, -1, 1, -1] @ corners).max() <= 1e-3 * size


def ellipse_in(corners: Floats, name: str) -> Floats:
    """A polygon with the area of the ellipse within a box, which may be turned."""
    if not is_box(corners):
        raise FormatError(f"{name} is marked as an ellipse, but is not the four corners of a box")
    step = 2 * np.pi / ELLIPSE_VERTICES
    angles = step * np.arange(ELLIPSE_VERTICES)
    circle = np.sqrt(step / np.sin(step)) * np.column_stack([np.cos(angles), np.sin(angles)])
    return corners.mean(axis=0) + circle @ (np.diff(corners[:3], axis=0) / 2)
