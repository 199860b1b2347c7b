"""Files whose interface ends on the wall, or whose enclosed phase covers it."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sekerka._case.entries import File
from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._files.memory import PREFIX
from sekerka._geometry.components import numbered
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.validate import build_front
from sekerka._geometry.weld import welded
from sekerka._setup.angles import KEY, may_meet_wall
from sekerka._setup.bodies import Body, check_file_vertices
from sekerka._setup.clipping import clipped
from sekerka._setup.region import torus_of
from sekerka._setup.resolution import FEWEST_CELLS
from sekerka._surgery.seam import tidy_seam
from sekerka_forms.kernel import Floats, Ints

_SNAPPED = 1.3e-6  # of the area: so little goes when a blurred rim is put on the wall
_NESTING = (
    "it ends on the wall, and its enclosed phase is taken to be the side with fewer of the box's "
    "corners, or else the smaller side; a closed shape that sticks out would leave no doubt"
)


def stated_boxes(entries: Iterable[tuple[int, File]]) -> list[Floats]:
    """The boxes of the runs that wrote these files, in the place and the units of the case."""
    from sekerka._files.meshes.run_snapshots import stated_box

    return [
        moved(entry, box, f"{entry.table}.{index}")
        for index, entry in entries
        if not entry.file.startswith(PREFIX)
        and (box := stated_box(Path(entry.file), of_any_run=True)) is not None
    ]


def own_body(case: Case, entry: File, name: str) -> Body | None:
    """That of a file of ours which needs a box, or else None."""
    from sekerka._files.choice import Choice
    from sekerka._files.meshes.run_snapshots import read_own

    if entry.file.startswith(PREFIX) or (found := read_own(Path(entry.file))) is None:
        return None
    points, cells, stated = found
    if loose_facets(cells).sum() > len(numbered(points, cells, stated).rim.cells):
        raise InputError(
            f"{name} is from a run with a scaffold, and lacks the part within that: export the run "
            "to an image, and start from its labels"
        )
    check_file_vertices(entry, points.shape[1], len(points), name)
    front = numbered(points, cells, stated)
    if not (front.is_open or front.fills_box):
        return None
    if not may_meet_wall(case):
        what = "meets the wall" if front.is_open else "has an enclosed phase that covers the wall"
        raise InputError(f"{name} is from a run in which it {what}: give {KEY}, as that run did")
    for key in (key for key in Choice._fields if getattr(entry, key) is not None):
        raise InputError(f"{name} is an interface already, and {key} is for an image or a mesh")
    return _body(case, entry, points, cells, name, by_nesting=False)


def open_body(case: Case, entry: File, points: Floats, cells: Ints, name: str) -> Body:
    """That of an open mesh from elsewhere."""
    if case.domain.box is None:
        raise InputError(f"{name} is open: give the domain.box on whose sides it ends")
    return _body(case, entry, points, cells, name, by_nesting=True)


def check_translate(entry: File, dim: int, name: str) -> None:
    if entry.translate and len(entry.translate) != dim:
        raise InputError(f"{name} is for {dim}d, but its translate is for {len(entry.translate)}d")


def moved(entry: File, points: Floats, name: str) -> Floats:
    check_translate(entry, points.shape[1], name)
    return entry.scale * points + (entry.translate or 0.0)


def _body(
    case: Case, entry: File, points: Floats, cells: Ints, name: str, *, by_nesting: bool
) -> Body:
    box = np.array(case.domain.box)
    if box.shape[1] != points.shape[1]:
        raise InputError(f"domain.box is for {box.shape[1]}d, but {name} is for {points.shape[1]}d")
    whole = numbered(moved(entry, points, name), cells, None)
    if (part := clipped(whole.points, whole.cells, box)) is None:
        raise InputError(f"{name} lies outside the domain")
    front = build_front(part.points, part.cells, name, box, by_nesting=by_nesting)
    notes = [_NESTING] * by_nesting
    if (gone := 1 - front.area / whole.area) > _SNAPPED:
        measure = "length" if front.dim == 2 else "area"
        notes.append(f"clipped to the box: {gone:.2%} of its {measure} went")
        fine = case.domain.fine or FEWEST_CELLS[front.dim]  # the default is not yet known
        front = tidy_seam(front.with_sources(part.sources), whole, np.ptp(box, axis=0).max() / fine)
    if (torus := torus_of(case)) is not None:
        front = welded(front, torus, name)
        front = build_front(front.points, front.cells, name, front.box, torus=torus)
    return Body(name, entry, front, tuple(notes))
