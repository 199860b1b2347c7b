"""Interfaces from users' files."""

from pathlib import Path

from sekerka._errors import InputError
from sekerka._files.extract import extract_interface
from sekerka._files.formats import MESH_SUFFIXES, read_mesh
from sekerka._files.outline import read_outline
from sekerka._files.text import TEXT_LIMIT, read_bytes
from sekerka_forms.kernel import Floats, Ints

TABLE_SUFFIXES = (".csv", ".tsv", ".dat", ".txt")


def read_interface(path: Path) -> tuple[Floats, Ints, list[str]]:
    """The points (K, d) and cells (J, d) in a file, and notes for the log.

    Duplicate points are merged, unused ones dropped and polygons split; otherwise points and cells
    keep their order. Nothing is known yet about closedness, winding or crossings.
    """
    suffix = path.suffix.lower()
    if suffix in TABLE_SUFFIXES:
        points, cells, notes = read_outline(path)
    elif suffix in MESH_SUFFIXES:
        points, cells, notes = extract_interface(read_mesh(path), path)
    else:
        if not path.is_file():
            read_bytes(path, TEXT_LIMIT)  # says what is there instead
        raise InputError(
            f"{path} has no suffix of a known format. Save the shape as a mesh "
            f"({', '.join(MESH_SUFFIXES)}) or as a table ({', '.join(TABLE_SUFFIXES)})"
        )
    return points, cells, [f"{path.name}: {note}" for note in notes]
