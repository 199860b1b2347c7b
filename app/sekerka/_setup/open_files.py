"""Files whose interface ends on the wall, or whose enclosed phase covers it."""

from pathlib import Path

import numpy as np

from sekerka._case.entries import File
from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._files.memory import PREFIX
from sekerka._geometry.components import numbered
from sekerka._geometry.front import Front
from sekerka._geometry.validate import build_front
from sekerka._setup.angles import KEY, may_meet_wall
from sekerka._setup.clipping import clipped
from sekerka_forms.kernel import Floats, Ints

NESTING = (
    "it ends on the wall, and its enclosed phase is taken to be the side with fewer of the box's "
    "corners, or else the smaller side; a closed shape that sticks out would leave no doubt"
)


def own_front(case: Case, entry: File, name: str) -> Front | None:
    """The front in a file of ours that needs a box, or else None."""
    from sekerka._files.own import read_own

    if entry.file.startswith(PREFIX) or (found := read_own(Path(entry.file))) is None:
        return None
    points, cells, stated = found
    front = numbered(points, cells, stated)
    if not (front.is_open or front.fills_box):
        return None
    if not may_meet_wall(case):
        what = "meets the wall" if front.is_open else "has an enclosed phase that covers the wall"
        raise InputError(f"{name} is from a run in which it {what}: give {KEY}, as that run did")
    box = np.array(case.domain.box) if case.domain.box else _moved(entry, stated, name)
    part = _part(entry, points, cells, box, name)
    return build_front(part.points, part.cells, name, box)


def open_front(case: Case, entry: File, points: Floats, cells: Ints, name: str) -> Front:
    """The front in an open mesh from elsewhere."""
    if case.domain.box is None:
        raise InputError(f"{name} is open: give the domain.box on whose sides it ends")
    part = _part(entry, points, cells, np.array(case.domain.box), name)
    return build_front(part.points, part.cells, name, part.box, by_nesting=True)


def _moved(entry: File, points: Floats, name: str) -> Floats:
    if entry.translate and len(entry.translate) != points.shape[1]:
        raise InputError(f"{name} is for {points.shape[1]}d, but its translate is not")
    return entry.scale * points + (entry.translate or 0.0)


def _part(entry: File, points: Floats, cells: Ints, box: Floats, name: str) -> Front:
    if box.shape[1] != points.shape[1]:
        raise InputError(f"domain.box is for {box.shape[1]}d, but {name} is for {points.shape[1]}d")
    if (part := clipped(_moved(entry, points, name), cells, box)) is None:
        raise InputError(f"{name} lies outside the domain")
    return part
