"""Interfaces from users' files."""

from pathlib import Path

from sekerka._errors import InputError
from sekerka._files.choice import NO_CHOICE, Choice
from sekerka._files.faults import FormatError
from sekerka._files.fields.phases import enclosed_phase
from sekerka._files.images.grids import read_even_grid
from sekerka._files.images.opening import IMAGE_SUFFIXES
from sekerka._files.images.pixels import Pixels
from sekerka._files.images.read import read_image
from sekerka._files.meshes.contents import Contents
from sekerka._files.meshes.interface_cells import extract_interface
from sekerka._files.meshes.read import MESH_SUFFIXES, read_mesh
from sekerka._files.tables.read import TABLE_SUFFIXES, Particles, read_table
from sekerka._files.text import TEXT_LIMIT, read_bytes
from sekerka_forms.kernel import Floats, Ints

_GRID_SUFFIXES = (".vtk", ".vti", ".vtu", ".vtr", ".vts", ".msh", ".xdmf", ".xmf")


def find_image(path: Path, choice: Choice) -> tuple[Pixels | None, Contents | None]:
    """The pixels, if the file is an image; and its mesh, if that had to be read to tell."""
    if (pixels := read_image(path, choice)) or path.suffix.lower() not in _GRID_SUFFIXES:
        return pixels, None
    contents = read_mesh(path)
    try:
        return read_even_grid(contents, choice), contents
    except FormatError as error:
        raise InputError(f"{path} cannot be read as an image: {error}") from None


def read_interface(
    path: Path,
    choice: Choice = NO_CHOICE,
    warnings: list[str] | None = None,
    contents: Contents | None = None,
    *,
    may_be_film: bool = False,
) -> tuple[Floats, Ints, list[str]] | Particles:
    """The points (K, d) and cells (J, d) in a file, and notes for the log; or its particles.

    Duplicate points are merged, unused ones dropped, polygons split, and flaws with only one
    reading mended; otherwise points and cells keep their order. Nothing is known yet about
    closedness, winding or crossings. What may not be as the user meant is added to `warnings`.
    `contents` are those of a mesh that has been read already. See `extract_interface` for the rest.
    """
    suffix, warnings = path.suffix.lower(), [] if warnings is None else warnings
    if suffix in TABLE_SUFFIXES:
        for key in (key for key, value in choice._asdict().items() if value is not None):
            raise InputError(f"{path} is a table of points, and {key} is for an image or a mesh")
        if isinstance(found := read_table(path, warnings), Particles):
            return found
        points, cells, notes = found
    elif suffix in MESH_SUFFIXES:
        contents = contents or read_mesh(path)
        try:
            phase = enclosed_phase(contents, choice, warnings)
            points, cells, notes = extract_interface(phase, may_be_film=may_be_film)
        except FormatError as error:
            raise InputError(f"{path} describes no interface: {error}") from None
    else:
        if not path.is_file():
            read_bytes(path, TEXT_LIMIT)  # says what is there instead
        raise InputError(
            f"{path} has no suffix of a known format. Save the shape as a mesh "
            f"({', '.join(MESH_SUFFIXES)}), a table ({', '.join(TABLE_SUFFIXES)}) or an image "
            f"({', '.join(IMAGE_SUFFIXES)}). For a volume without a header, give voxels"
        )
    return points, cells, [f"{path.name}: {note}" for note in notes]
