"""The sections of a Gmsh file, and the numbers in them, whether ASCII or binary."""

import codecs
import re

import numpy as np

from sekerka._files.faults import FormatError
from sekerka_forms.kernel import Ints


class SectionReader:
    """The numbers of one section, taken in turn. A kind is "int", "size" or "double"."""

    def __init__(self, name: str, body: bytes, kinds: dict[str, str] | None) -> None:
        """`kinds` has NumPy's name for each kind in a binary file, and is None for ASCII."""
        self.name, self.body, self.kinds, self.at = name, body, kinds, 0
        self.words: np.ndarray | None = None

    def line(self) -> bytes:
        """A line of text, as even binary sections have before their numbers."""
        line, _, self.body = self.body.partition(b"\n")
        return line.strip()

    def table(self, count: int, *columns: tuple[str, int]) -> list[np.ndarray]:
        """`count` records, as an array (count, width) for each pair of kind and width."""
        widths = [width for _, width in columns]
        if self.kinds is None:
            flat = self._advance(self.rest(), count * sum(widths)).reshape(count, sum(widths))
            parts = np.split(flat, np.cumsum(widths)[:-1], axis=1)
        else:
            layout = np.dtype([("", self.kinds[kind], (width,)) for kind, width in columns])
            raw = self._advance(np.frombuffer(self.body, "u1")[self.at :], count * layout.itemsize)
            parts = [raw.view(layout)[name] for name in layout.names or ()]
        return [
            part.astype(np.float64 if kind == "double" else np.int64)
            for (kind, _), part in zip(columns, parts, strict=True)
        ]

    def take(self, kind: str, count: int) -> list:
        return self.table(count, (kind, 1))[0].ravel().tolist()

    def counted(self) -> list[int]:
        """A length, and then so many whole numbers."""
        return self.take("int", *self.take("size", 1))

    def rest(self) -> np.ndarray:
        """The numbers that are left in an ASCII section."""
        if self.words is None:
            self.words = np.fromstring(self.body, sep=" ") if self.body.strip() else np.empty(0)
        return self.words[self.at :]

    def finish(self) -> None:
        if len(self.rest() if self.kinds is None else self.body[self.at :].strip()):
            raise FormatError(f"its ${self.name} section holds more than it announces")

    def _advance(self, left: np.ndarray, count: int) -> np.ndarray:
        if not 0 <= count <= len(left):
            raise FormatError(f"its ${self.name} section holds less than it announces")
        self.at += count
        return left[:count]


def split_sections(content: bytes) -> tuple[bool, dict[str, list[SectionReader]]]:
    """Whether the version is 4.1 rather than 2.2, and the sections by their names."""
    bodies: dict[str, list[bytes]] = {}
    content, at = content.removeprefix(codecs.BOM_UTF8), 0
    opening = re.compile(rb"\s*\$(\w+)[ \t\r]*\n")
    while found := opening.match(content, at):
        name = found[1].decode()
        end = content.find(b"$End" + found[1], found.end())
        if end < 0:
            raise FormatError(f"it is cut off: $End{name} is missing")
        bodies.setdefault(name, []).append(content[found.end() : end])
        at = end + len("$End" + name)
    for name in ("MeshFormat", "ParametricNodes" if "ParametricNodes" in bodies else "Nodes"):
        _check_once(bodies, name)
    _check_once(bodies, "Elements")
    header, _, one = bodies["MeshFormat"][0].partition(b"\n")
    version, is_binary, size = header.decode("latin-1").split()[:3]
    if version != "4.1" and not version.startswith("2"):
        raise FormatError(f"it has version {version}: save it as version 4.1 or 2.2")
    order = "<" if one.startswith(b"\1") else ">"
    kinds = {"int": f"{order}i4", "size": f"{order}u{int(size)}", "double": f"{order}f8"}
    return version == "4.1", {
        name: [SectionReader(name, body, kinds if is_binary == "1" else None) for body in found]
        for name, found in bodies.items()
    }


def _check_once(bodies: dict[str, list[bytes]], name: str) -> None:
    if name not in bodies:
        raise FormatError(f"it is cut off, or is not from Gmsh: it has no ${name} section")
    if len(bodies[name]) > 1:
        raise FormatError(f"it has several ${name} sections: save it again from Gmsh")


def places_of(wanted: Ints, tags: Ints, order: Ints) -> Ints:
    """Where the wanted tags stand among `tags`, which `order` sorts, or −1."""
    if not len(tags):
        return np.full_like(wanted, -1)
    places = order[np.minimum(np.searchsorted(tags, wanted, sorter=order), len(tags) - 1)]
    return np.where(tags[places] == wanted, places, -1)
