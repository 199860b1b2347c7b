"""Interfaces from users' files."""

from pathlib import Path

from sekerka._errors import InputError
from sekerka._files.contents import FormatError
from sekerka._files.extract import extract_interface
from sekerka._files.formats import MESH_SUFFIXES, read_mesh
from sekerka._files.outline import read_outline
from sekerka._files.phases import NO_CHOICE, Choice, enclosed_phase
from sekerka._files.text import TEXT_LIMIT, read_bytes
from sekerka_forms.kernel import Floats, Ints

TABLE_SUFFIXES = (".csv", ".tsv", ".dat", ".txt")


def read_interface(
    path: Path, choice: Choice = NO_CHOICE, warnings: list[str] | None = None
) -> tuple[Floats, Ints, list[str]]:
    """The points (K, d) and cells (J, d) in a file, and notes for the log.

    Duplicate points are merged, unused ones dropped, polygons split, and flaws with only one
    reading mended; otherwise points and cells keep their order. Nothing is known yet about
    closedness, winding or crossings. What may not be as the user meant is added to `warnings`.
    """
    suffix, warnings = path.suffix.lower(), [] if warnings is None else warnings
    if suffix in TABLE_SUFFIXES:
        for key in (key for key, value in choice._asdict().items() if value is not None):
            raise InputError(f"{path} is a table of points, and {key} is for a mesh or a grid")
        points, cells, notes = read_outline(path, warnings)
    elif suffix in MESH_SUFFIXES:
        contents = read_mesh(path)
        try:
            points, cells, notes = extract_interface(enclosed_phase(contents, choice, warnings))
        except FormatError as error:
            raise InputError(f"{path} describes no interface: {error}") from None
    else:
        if not path.is_file():
            read_bytes(path, TEXT_LIMIT)  # says what is there instead
        raise InputError(
            f"{path} has no suffix of a known format. Save the shape as a mesh "
            f"({', '.join(MESH_SUFFIXES)}) or as a table ({', '.join(TABLE_SUFFIXES)})"
        )
    return points, cells, [f"{path.name}: {note}" for note in notes]
