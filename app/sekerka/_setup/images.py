"""Entries that are images: the domain and wall that they imply, and their fronts."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from sekerka._case.entries import File
from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._files.faults import FormatError, listed
from sekerka._geometry.validate import build_front, place
from sekerka._setup.angles import KEY, may_meet_wall, with_right_angle
from sekerka._setup.bodies import Body, PixelGrid
from sekerka._setup.files import file_body, file_name, reading
from sekerka._setup.open_files import moved, stated_boxes
from sekerka._setup.particles import Packing, particle_body
from sekerka._setup.region import periodic_axes
from sekerka._setup.samples import Sample, check_sample
from sekerka_forms.kernel import Floats

if TYPE_CHECKING:
    from sekerka._files.images.pixels import Pixels
    from sekerka._files.meshes.contents import Contents


class Source(NamedTuple):
    """Entry number `key` of a table, with its `pixels` if it is an image, or else any `mesh` that
    had to be read to tell."""

    key: int
    entry: File
    pixels: "Pixels | None"
    mesh: "Contents | None" = None

    @staticmethod
    def read(index: int, entry: File) -> "Source":
        from sekerka._files.interface import find_image

        with reading(index, entry) as (path, choice):
            pixels, mesh = find_image(path, choice)
        if pixels is not None:
            _check_labels(index, entry)
            pixels = replace(pixels, box=moved(entry, pixels.box, file_name(index, entry)))
        return Source(index, entry, pixels, mesh)

    def body(self, case: Case, room: float) -> Body | Packing:
        """An image is refused if its run would clearly not fit into the `room`, in bytes."""
        if self.pixels is None:
            return file_body(self.key, self.entry, case, self.mesh)
        return _image_body(self.key, self.entry, self.pixels, case, room)


def with_implied(case: Case, sources: list[Source]) -> Case:
    """With the box and the wall that its files imply."""
    if case.domain.mesh or case.domain.radius:
        return case
    boxes = [source.pixels.box for source in sources if source.pixels is not None]
    stated = stated_boxes((source.key, source.entry) for source in sources)
    case = _with_box(case, boxes + stated)
    return with_right_angle(case) if boxes or (case.scaffold and case.domain.box) else case


def file_bodies(
    case: Case, sources: list[Source], room: float
) -> tuple[dict[int, Body], dict[int, Packing]]:
    """Those of the files, and their particles."""
    found = {source.key: source.body(case, room) for source in sources}
    bodies = {k: one if isinstance(one, Body) else particle_body(one) for k, one in found.items()}
    return bodies, {k: one for k, one in found.items() if isinstance(one, Packing)}


def other_labels(source: Source, taken: list[float | str]) -> Source:
    """With a note on the labels of the other phase, where there is more to it than the one rest."""
    if (pixels := source.pixels) is None or len(pixels.others) < 2:
        return source
    others = [x if isinstance(x, str) else f"{x:g}" for x in pixels.others if x not in taken]
    note = f"the other phase is where it is {listed(others)}" + (
        ". To keep one of them in place as a third phase, name it in [[scaffold]]" * (not taken)
    )
    return source._replace(pixels=replace(pixels, notes=[*pixels.notes, *[note] * bool(others)]))


def grid_on_record(bodies: list[Body]) -> dict[str, Any] | None:
    """The first image's pixels along each axis and their box, for `sekerka export`."""
    grid = next((body.grid for body in bodies if body.grid), None)
    return grid and {"pixels": list(grid.counts), "box": grid.box.tolist()}


def _check_labels(index: int, entry: File) -> None:
    """As labels, the colour [0, 0, 255] would pick the black and the white pixels."""
    labels = entry.phase or ()
    if len(labels) == 3 and set(labels) == {0, 255}:
        colour = bytes(int(label) for label in labels).hex()
        raise InputError(
            f'{entry.table}.{index}.phase is a list of labels: write that colour as "#{colour}"'
        )


def _with_box(case: Case, boxes: list[Floats]) -> Case:
    """The default domain is the smallest box that holds these."""
    if case.domain.box is not None or not boxes:
        return case
    corners = np.vstack([box for box in boxes if box.shape == boxes[0].shape])
    box = tuple(tuple(end.tolist()) for end in (corners.min(axis=0), corners.max(axis=0)))
    return case.model_copy(update={"domain": case.domain.model_copy(update={"box": box})})


def _image_body(index: int, entry: File, pixels: "Pixels", case: Case, room: float) -> Body:
    from sekerka._files.images.enlargement import original
    from sekerka._files.images.outline import Tracer

    name, dim = file_name(index, entry), pixels.excess.ndim
    box = None if case.domain.box is None else np.array(case.domain.box)
    if box is not None and box.shape[1] != dim:
        raise InputError(f"the domain is for {box.shape[1]}d, but {name} is for {dim}d")
    pixel = np.ptp(pixels.box, axis=0) / pixels.excess.shape
    if box is not None and (np.ptp(box, axis=0) < pixel).any():
        raise InputError(
            f"domain.box is narrower than one pixel of {name}, which measures {place(pixel)}: "
            f"set {entry.table}.{index}.spacing in the units of the box"
        )
    given, pixels = pixels, original(pixels, box)
    side = float((np.ptp(pixels.box, axis=0) / pixels.excess.shape).min())

    @contextmanager
    def tracing() -> Iterator[None]:
        try:
            yield
        except FormatError as error:
            raise InputError(f"{name} describes no interface: {error}") from None

    with tracing():
        tracer = Tracer(pixels, box, periodic_axes(case.domain, dim), name)
    extents = np.ptp(pixels.box if box is None else box, axis=0)
    sample = Sample(extents, side, tracer.area, tracer.volume)
    check_sample(sample, case, name, room)

    is_draft = entry.remesh is not False

    @cache
    def traced(spacing: float) -> Body:
        with tracing():
            front, volume, notes, warnings = tracer.outline(spacing, is_draft=is_draft)
        if not may_meet_wall(case):
            if front.is_open or front.fills_box:
                raise InputError(
                    f"{name} has an enclosed phase that meets the wall, and boundary.value holds u "
                    f"on all of that. Name the held sides in boundary.on, so that {KEY} applies to "
                    "the others, or give a larger domain.box"
                )
            front = replace(front, box=None)
        if not is_draft:  # or else the new mesh is checked
            front = build_front(front.points, front.cells, name, front.box, torus=front.torus)
        grid = PixelGrid(given.excess.shape, given.box, volume, side)
        notes, warnings = [*pixels.notes, *notes], [*pixels.warnings, *warnings]
        return Body(name, entry, front, tuple(notes), tuple(warnings), grid)

    def for_cells(cell_size: float) -> Body:
        return traced(sample.spacing(cell_size) if is_draft else side)

    return replace(for_cells(sample.finest_cell(case)), for_cells=for_cells)
