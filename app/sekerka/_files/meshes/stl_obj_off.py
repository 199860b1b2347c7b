"""STL, OBJ and OFF.

VTK rounds ASCII coordinates to single precision, meshio knows only parts of OBJ and OFF, and both
return what they got from a file that was cut off. So these three simple formats are parsed here.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka._files.text import decode

_STL_HEADER = 84
_STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
# For each keyword of an ASCII STL file, those that may follow it.
_STL_GRAMMAR = {
    "solid": ("facet", "endsolid", "color"),
    "color": ("facet", "endsolid"),
    "facet": ("outer",),
    "outer": ("vertex",),
    "vertex": ("vertex", "endloop"),
    "endloop": ("endfacet",),
    "endfacet": ("facet", "endsolid"),
    "endsolid": ("solid",),
}
_OBJ_IGNORED = {"vt", "vn", "vp", "p", "g", "o", "s", "mg", "mtllib", "usemtl", "maplib", "usemap"}
_OBJ_IGNORED |= {"lod", "bevel", "c_interp", "d_interp", "shadow_obj", "trace_obj"}


def read_stl(content: bytes, path: Path) -> Contents:
    # The header of a binary file may begin with "solid" too, so that word decides nothing.
    count = int.from_bytes(content[80:_STL_HEADER], "little")
    size = _STL_HEADER + count * _STL_FACET.itemsize
    start = content[:2000].replace(b"\0", b"").lower()
    is_text = re.match(rb"\W*solid", start) and (b"facet" in start or b"\0" not in content[:2000])
    if size != len(content) and is_text:
        return _read_ascii_stl(decode(content, path))
    if not 0 <= len(content) - size < _STL_FACET.itemsize:  # some writers pad the end
        raise FormatError(
            f"it is cut off or damaged: it has {len(content):,} bytes, "
            f"but a binary file of its {count:,} triangles needs {size:,}"
        )
    corners = np.frombuffer(content, _STL_FACET, count, _STL_HEADER)["corners"]
    contents = Contents(corners.reshape(-1, 3).astype(np.float64))
    contents.add("polygon", np.arange(3 * count).reshape(-1, 3))
    return contents


def _read_ascii_stl(text: str) -> Contents:
    coordinates: list[float] = []
    ends, last = [0], "endsolid"
    for line, words in _lines(re.sub(r"(?m)^[ \t]*end (?=[slf])", "end", text.lower())):
        keyword = words[0]
        if keyword not in _STL_GRAMMAR[last]:
            raise FormatError(
                f"line {line} begins with {keyword[:20]!r}, where {_STL_GRAMMAR[last][0]!r} is due"
            )
        if keyword == "vertex":
            coordinates += _point(words[1:], line)
        elif keyword == "endloop":
            ends.append(len(coordinates) // 3)
        last = keyword
    if last != "endsolid":
        raise FormatError("it is cut off: the last 'endsolid' is missing")
    contents = Contents(np.reshape(coordinates, (-1, 3)))
    contents.add_ragged("polygon", np.diff(ends), np.arange(ends[-1]))
    return contents


def read_obj(content: bytes, path: Path) -> Contents:
    coordinates: list[float] = []
    sizes: dict[str, list[int]] = {"f": [], "l": []}
    vertices: dict[str, list[int]] = {"f": [], "l": []}
    for line, (keyword, *words) in _lines(decode(content, path)):
        if keyword == "v":
            coordinates += _point(words + ["0"] if len(words) == 2 else words, line)
        elif keyword in sizes:
            numbers = _integers([word.partition("/")[0] for word in words], line)
            if len(numbers) < 2:
                raise FormatError(f"line {line} is cut short")
            # Points count from 1, or backwards from the latest.
            vertices[keyword] += [n + len(coordinates) // 3 if n < 0 else n - 1 for n in numbers]
            sizes[keyword].append(len(numbers))
        elif keyword in ("cstype", "curv", "surf"):
            raise FormatError(f"line {line} starts a free-form curve or surface: export polygons")
        elif keyword not in _OBJ_IGNORED:
            raise FormatError(f"line {line} begins with {keyword[:20]!r}, which is no OBJ keyword")
    contents = Contents(np.reshape(coordinates, (-1, 3)))
    for keyword, kind in (("f", "polygon"), ("l", "polyline")):
        contents.add_ragged(kind, np.array(sizes[keyword], int), np.array(vertices[keyword], int))
    return contents


def read_off(content: bytes, path: Path) -> Contents:
    if re.match(rb"\w*OFF\s+BINARY", content):
        return _read_binary_off(content.partition(b"\n")[2])
    rows = list(_lines(re.sub(r"(?m)^[ \t]*(ST)?C?N?OFF", "", decode(content, path), count=1)))
    if not rows or len(rows[0][1]) < 2:
        raise FormatError("it does not begin with 'OFF' and the numbers of points and faces")
    points, faces = _integers(rows[0][1][:2], rows[0][0])
    if len(rows) != 1 + points + faces or min(points, faces) < 0:
        raise FormatError(
            f"it is cut off or damaged: it announces {points:,} points and {faces:,} faces, "
            f"but {len(rows) - 1:,} lines follow"
        )
    coordinates = [_point(words, line) for line, words in rows[1 : 1 + points]]
    sizes, vertices = [], []
    for line, words in rows[1 + points :]:
        (size,) = _integers(words[:1], line)
        if not 0 < size < len(words):
            raise FormatError(f"line {line} does not list the {size} points that it announces")
        sizes.append(size)
        vertices += _integers(words[1 : 1 + size], line)  # a colour may follow
    contents = Contents(np.reshape(coordinates, (-1, 3)))
    contents.add_ragged("polygon", np.array(sizes, int), np.array(vertices, int))
    return contents


def _read_binary_off(body: bytes) -> Contents:
    words = np.frombuffer(body, ">i4", len(body) // 4)
    points, faces = words[:2].tolist()
    contents = Contents(words[3 : 3 + 3 * points].view(">f4").reshape(points, 3).astype(float))
    rest = words[3 + 3 * points :].tolist()
    sizes, vertices, at = [], [], 0
    while at < len(rest) and 0 < (size := rest[at]) < len(rest) - at - 1:
        sizes.append(size)
        vertices += rest[at + 1 : at + 1 + size]
        at += 2 + size + max(rest[at + 1 + size], 0)  # each face ends with a list of colours
    if len(sizes) != faces:
        raise FormatError(f"it is cut off or damaged: it holds {len(sizes):,} of {faces:,} faces")
    contents.add_ragged("polygon", np.array(sizes, int), np.array(vertices, int))
    return contents


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that holds more than a comment."""
    carried: list[str] = []
    for number, line in enumerate(text.split("\n"), 1):
        words = carried + line.partition("#")[0].split()
        if words and words[-1] == "\\":
            carried = words[:-1]
        elif words:
            carried = []
            yield number, words


def _point(words: list[str], line: int) -> list[float]:
    try:
        # CAD programs write decimal commas under some locales.
        x, y, z = (float(word.replace(",", ".")) for word in words[:3])
    except ValueError:
        raise FormatError(
            f"line {line} has {' '.join(words)[:60]!r} where three coordinates are due"
        ) from None
    return [x, y, z]


def _integers(words: list[str], line: int) -> list[int]:
    try:
        return [int(word) for word in words]
    except ValueError:
        raise FormatError(
            f"line {line} has {' '.join(words)[:60]!r} where whole numbers are due"
        ) from None
