"""Arrays and PyVista meshes in place of files.

Each is saved as the file that it could have been, and that content stands in the case as text. So
a case stays immutable and fit for JSON, and one reader serves files and objects alike.
"""

import base64
import io
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sekerka._errors import InputError

PREFIX = "data:"
_SUFFIXES = {"PolyData": ".vtp", "ImageData": ".vti"}
_NAMES = ("array.npy", "mesh.vtp", "mesh.vti", "mesh.vtu")


def is_in_memory(value: Any) -> bool:
    pyvista = sys.modules.get("pyvista")  # whoever has a mesh has imported it
    return isinstance(value, np.ndarray) or bool(pyvista and isinstance(value, pyvista.DataSet))


def as_text(value: Any) -> str:
    """Raises ValueError, with a phrase that follows the key's name."""
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "biuf" or np.ma.is_masked(value):
            raise ValueError("must be an array of real numbers, with none masked")
        if value.ndim == 2 and value.shape[1] == 2:
            raise ValueError(
                'is an array of two columns, which is no image: for points, give shape = "polygon" '
                "and corners"
            )
        name, stream = "array.npy", io.BytesIO()
        np.save(stream, np.asarray(value), allow_pickle=False)
        content = stream.getvalue()
    else:
        kinds = {kind.__name__ for kind in type(value).__mro__}
        name = "mesh" + next((s for kind, s in _SUFFIXES.items() if kind in kinds), ".vtu")
        with tempfile.TemporaryDirectory() as folder:
            mesh = value.cast_to_unstructured_grid() if name == "mesh.vtu" else value
            mesh.save(Path(folder, name))
            content = Path(folder, name).read_bytes()
    return f"{PREFIX}{name},{base64.b64encode(zlib.compress(content, 1)).decode()}"


def without_content(file: str) -> str:
    return file.partition(",")[0] if file.startswith(PREFIX) else file


def short_name(file: str) -> str:
    if file.startswith(PREFIX):
        return Path(without_content(file).removeprefix(PREFIX)).stem
    return Path(file).name


@contextmanager
def as_file(file: str) -> Iterator[Path]:
    """The path of a file, which for an object lasts while this does."""
    if not file.startswith(PREFIX):
        yield Path(file)
        return
    name, _, text = file.removeprefix(PREFIX).partition(",")
    try:
        content = zlib.decompress(base64.b64decode(text)) if name in _NAMES else b""
    except (ValueError, zlib.error):
        content = b""
    if not content:
        raise InputError(
            "it stands for an array or a mesh from Python, of which a run's folder keeps only the "
            "interface. Give that object again"
        )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(content)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), f"the {path.stem}")) from None
