"""Entries that are tables of points or meshes."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sekerka._case import entries
from sekerka._case.schema import Case
from sekerka._errors import InputError
from sekerka._files import memory
from sekerka._geometry.rim import loose_facets
from sekerka._geometry.validate import build_front
from sekerka._setup.angles import may_meet_wall
from sekerka._setup.bodies import Body, check_file_vertices, placed
from sekerka._setup.open_files import check_translate, open_body, own_body
from sekerka._setup.particle_lists import listed_packing
from sekerka._setup.particles import Packing

if TYPE_CHECKING:
    from sekerka._files.choice import Choice
    from sekerka._files.meshes.contents import Contents


def file_name(index: int, entry: entries.File) -> str:
    return f"{entry.table}.{index} ({memory.short_name(entry.file)})"


@contextmanager
def reading(index: int, entry: entries.File) -> Iterator[tuple[Path, "Choice"]]:
    """The entry's file and what to read from it. An InputError gets the entry's name."""
    from sekerka._files.choice import Choice

    try:
        with memory.as_file(entry.file) as path:
            yield path, Choice(*(getattr(entry, key) for key in Choice._fields))
    except InputError as error:
        raise InputError(f"{entry.table}.{index}.file: {error}") from None


def file_body(
    index: int, entry: entries.File, case: Case, contents: "Contents | None"
) -> Body | Packing:
    """Of a table or a mesh, whose `contents` may have been read."""
    from sekerka._files.interface import read_interface
    from sekerka._files.tables.read import Particles

    name = file_name(index, entry)
    warnings: list[str] = []
    if (own := own_body(case, entry, name)) is not None:
        return own
    may_be_film = may_meet_wall(case) and len((case.domain.box or [()])[0]) == 3
    with reading(index, entry) as (path, choice):
        found = read_interface(path, choice, warnings, contents, may_be_film=may_be_film)
    if isinstance(found, Particles):
        return listed_packing(case, entry, found, name)
    points, cells, notes = found
    dim = points.shape[1]
    check_file_vertices(entry, dim, len(points), name)
    check_translate(entry, dim, name)
    if may_meet_wall(case) and loose_facets(cells).any():
        body = open_body(case, entry, points, cells, name)
        return Body(name, entry, body.front, (*notes, *body.notes), tuple(warnings))
    # Checked before it is moved, so that a fault's place is in the file's own coordinates.
    try:
        front = build_front(points, cells, name)
    except InputError as error:  # a loop that was left open may well be the cause
        causes = warnings[:1] if "crosses" in str(error) else []
        raise InputError(". Note that ".join([str(error), *causes])) from None
    if entry.scale != 1 or entry.translate:
        front = placed(entry, front.points, front.cells, f"{name}, scaled and translated,")
    return Body(name, entry, front, tuple(notes), tuple(warnings))
