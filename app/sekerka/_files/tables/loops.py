"""From the loops of a table to one outline: what is mended, refused or warned of."""

from typing import NamedTuple

import numpy as np

from sekerka._files.equal_rows import first_equal, multiplicities
from sekerka._files.faults import FormatError
from sekerka._files.repairs.pinches import parted
from sekerka._files.repairs.repeated_cells import without_doubles
from sekerka._geometry.crossing import find_crossing
from sekerka._geometry.front import Front
from sekerka._geometry.rays import ray_hits
from sekerka._geometry.validate import place
from sekerka_forms.kernel import Floats, Ints

_NUDGE = 1.001  # outlines of pixels hit whole ratios exactly
JUMP = 3 * _NUDGE  # a length that dwarfs the steps of a loop, in the longest of them
_IN_LINE = 1e-9  # the sine of an angle that counts as none
_MOST_NAMED = 5


class Loop(NamedTuple):
    """Points without repeats in a row, their lines in the file, and a name for messages.

    `ends` is "closed" if the table repeats the first point, and "implied" if it does not. Where the
    table says what it is, it is "declared" for a closed shape, and "cut" for an open one.
    """

    points: Floats
    lines: Ints
    name: str
    ends: str


def dwarfs(length: float | np.floating, chain: Floats) -> bool:
    return bool(length > JUMP * np.linalg.norm(np.diff(chain, axis=0), axis=1).max())


def open_loops(loops: list[Loop]) -> list[str]:
    """A warning for each loop that the table seems to leave open."""
    others_close, found = any(loop.ends == "closed" for loop in loops), []
    for points, _, name, ends in loops:
        gap = np.linalg.norm(points[-1] - points[0])
        if ends == "cut" or (ends == "implied" and (others_close or dwarfs(gap, points))):
            why = ", though others in the table close" if others_close else ""
            found.append(
                f"{name} is open{why}: a straight line of length {gap:.4g} closes it, from "
                f"{place(points[-1])} to {place(points[0])}. If the edge of an image cut it, that "
                "is not its shape; if the line is meant, repeat the first point at the end"
            )
    if len(found) > _MOST_NAMED + 1:
        names = "; ".join(text.partition(" is open")[0].strip(",") for text in found[_MOST_NAMED:])
        found[_MOST_NAMED:] = [f"{len(found) - _MOST_NAMED} more loops are open too: {names}"]
    return found


def outline_of(loops: list[Loop], notes: list[str]) -> tuple[Floats, Ints]:
    """Points and segments. Loops that neither touch nor cross are left just as they are."""
    mesh = _joined([loop.points for loop in loops])
    if find_crossing(mesh, mesh) is None:
        return mesh.points, mesh.cells
    for loop in loops:
        _refuse_hidden_loop(loop)
    trimmed = [_without_whiskers(loop.points) for loop in loops]
    if not any(len(points) >= 3 for points in trimmed):
        raise FormatError("its points lie along a line and back, and enclose nothing")
    if cut := [
        (loop, new) for loop, new in zip(loops, trimmed, strict=True) if new is not loop.points
    ]:
        count = sum(len(loop.points) - len(new) * (len(new) >= 3) for loop, new in cut)
        notes.append(
            f"{count:,} points on whiskers, which run out and back and enclose nothing, were "
            f"dropped, the first in {cut[0][0].name.strip(',')}"
        )
    mesh = _joined([points for points in trimmed if len(points) >= 3])
    cells = first_equal(mesh.points)[mesh.cells]
    if _do_overlap(mesh, cells):
        return mesh.points, mesh.cells  # to be refused, with the place
    cells = without_doubles(mesh.points, cells, notes, may_overlap=False)
    points, cells = parted(mesh.points, cells, notes, may_overlap=False)
    used, cells = np.unique(cells, return_inverse=True)
    return points[used], cells.reshape(-1, 2)


def _joined(loops: list[Floats]) -> Front:
    """Unchecked, with a label for each loop."""
    sizes = [len(points) for points in loops]
    ends = np.cumsum(sizes)
    following = np.arange(1, ends[-1] + 1)
    following[ends - 1] = ends - sizes
    cells = np.column_stack([np.arange(ends[-1]), following])
    return Front(np.vstack(loops), cells, np.repeat(np.arange(len(loops)), sizes))


def _refuse_hidden_loop(loop: Loop) -> None:
    """Rows that close up between two jumps are a loop of their own, rather than a lobe."""
    points, first = loop.points, first_equal(loop.points)
    for end in np.flatnonzero(first + 3 <= np.arange(len(points))):
        ring = points[first[end] : end + 1]
        before, after = points[first[end] - 1], points[(end + 1) % len(points)]
        jumps = np.linalg.norm([before - ring[0], after - ring[0]], axis=1)
        if (before != after).any() and dwarfs(jumps.min(), ring):
            raise FormatError(
                f"lines {loop.lines[first[end]]} to {loop.lines[end]} form a closed loop, but the "
                "other rows leave a loop open. Add a column named loop that numbers the loops"
            )


def _without_whiskers(points: Floats) -> Floats:
    """Without the points at which the loop turns straight back. Itself, if there are none."""
    while len(points) >= 3:
        ahead = np.roll(points, -1, axis=0) - points
        turns = (ahead @ [1, 1j]) * (np.roll(ahead, 1, axis=0) @ [1, -1j])
        is_tip = (turns.real < 0) & (np.abs(turns.imag) <= -_IN_LINE * turns.real)
        if not is_tip.any():
            break
        points = points[~is_tip]
        points = points[(points != np.roll(points, 1, axis=0)).any(axis=1)]
    return points


def _do_overlap(mesh: Front, merged: Ints) -> bool:
    """Whether a loop runs partly inside another. Their union and their difference would both do."""
    single = np.flatnonzero(multiplicities(merged) == 1)
    rays, hits = ray_hits(mesh, mesh.points[mesh.cells[single]].mean(axis=1))
    owners, count = mesh.component_of_cell, len(mesh.identities)
    pairs, times = np.unique(rays * count + owners[hits], return_counts=True)
    rays, others = np.divmod(pairs[times % 2 == 1], count)
    own = owners[single[rays]]
    pairs, inside = np.unique((own * count + others)[own != others], return_counts=True)
    return bool((inside < np.bincount(owners[single], minlength=count)[pairs // count]).any())
