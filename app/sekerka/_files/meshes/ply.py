"""PLY, ASCII and binary.

VTK rounds PLY coordinates to single precision, and meshio refuses edges and strips.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sekerka._files.faults import FormatError
from sekerka._files.meshes.contents import Contents
from sekerka_forms.kernel import Ints

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "float32": "f4", "float64": "f8"}
_TYPES |= {f"{sign}int{8 * n}": f"{sign or 'i'}{n}" for sign in ("", "u") for n in (1, 2, 4, 8)}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
# Properties that are there for the geometry or for rendering.
_NO_FIELD = re.compile(r"n?[xyz]|[stuv]|texture_.*|.*(red|green|blue|alpha)|flags")


class _Property(NamedTuple):
    name: str
    value: np.dtype
    length: np.dtype | None  # for a list


class _Column(NamedTuple):
    sizes: Ints
    values: np.ndarray


def read_ply(content: bytes, path: Path) -> Contents:
    header = re.match(rb"(?is)\W*ply\s(.*?)end_header[ \t]*\r?\n", content)
    if not header:
        raise FormatError("it has no header from 'ply' to 'end_header'")
    is_ascii, elements = _parse_header(header[1].decode("latin-1"))
    body = content[header.end() :]
    if is_ascii:  # from here on, it is a binary file in which everything is a double
        body = np.array([float(word) for word in body.decode("latin-1").split()]).tobytes()
    found, at = {}, 0
    for name, count, properties in elements:
        try:
            found[name], at = _read_element(body, at, count, properties)
        except ValueError:
            raise FormatError(
                f"it is cut off or damaged within its {count:,} {name!r} entries"
            ) from None
    if body[at:] if is_ascii else body[at:].strip(b"\0\r\n "):
        raise FormatError("it holds more data than its header announces")
    return _assemble(found)


def _parse_header(header: str) -> tuple[bool, list[tuple[str, int, list[_Property]]]]:
    """Whether the file is ASCII, and the name, count and properties of each element."""
    order = None
    elements: list[tuple[str, int, list[_Property]]] = []

    def stored(name: str) -> np.dtype:
        return np.dtype(order + _TYPES[name] if order else "f8")

    for line in header.split("\n"):
        match line.lower().split():
            case ["format", name, _] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, count] if count.isdecimal() and order is not None:
                elements.append((name, int(count), []))
            case ["property", "list", size, value, name] if elements and {size, value} <= {*_TYPES}:
                elements[-1][2].append(_Property(name, stored(value), stored(size)))
            case ["property", value, name] if elements and value in _TYPES:
                elements[-1][2].append(_Property(name, stored(value), None))
            case ["format" | "element" | "property", *_]:
                raise FormatError(f"its header has the line {line.strip()[:60]!r}")
    return not order, elements


def _read_element(
    body: bytes, at: int, count: int, properties: list[_Property]
) -> tuple[dict[str, _Column], int]:
    """The columns of `count` entries from byte `at` on, and where they end."""
    if not count or not properties:
        return {}, at
    # Mostly every list is as long as the first, and then one record type reads them all.
    first, end = _read_entry(body, at, properties)
    if at + count * (end - at) <= len(body):
        layout: list[tuple] = []
        for p, values in zip(properties, first, strict=True):
            layout += [(f"{p.name} size", p.length)] if p.length is not None else []
            layout += [(p.name, p.value, (len(values),))]
        table = np.frombuffer(body, np.dtype(layout), count, at)
        lists = [p.name for p in properties if p.length is not None]
        if all((table[f"{name} size"] == table[name].shape[1]).all() for name in lists):
            return {
                p.name: _Column(np.full(count, table[p.name].shape[1]), table[p.name].ravel())
                for p in properties
            }, at + table.nbytes
    entries = []
    for _ in range(count):
        entry, at = _read_entry(body, at, properties)
        entries.append(entry)
    return {
        p.name: _Column(np.array([len(values) for values in column]), np.concatenate(column))
        for p, column in zip(properties, zip(*entries, strict=True), strict=True)
    }, at


def _read_entry(body: bytes, at: int, properties: list[_Property]) -> tuple[list[np.ndarray], int]:
    entry = []
    for p in properties:
        size = 1
        if p.length is not None:
            size = int(np.frombuffer(body, p.length, 1, at)[0])
            at += p.length.itemsize
        if size < 0:
            raise ValueError
        entry.append(np.frombuffer(body, p.value, size, at))
        at += entry[-1].nbytes
    return entry, at


def _assemble(found: dict[str, dict[str, _Column]]) -> Contents:
    vertex = found.get("vertex", {})
    if not {"x", "y"} <= vertex.keys():
        raise FormatError("it has no vertices with the properties x and y")
    x, y = vertex["x"].values, vertex["y"].values
    z = vertex["z"].values if "z" in vertex else np.zeros(len(x))
    contents = Contents(np.column_stack([x, y, z]).astype(np.float64))
    for name in ("vertex_indices", "vertex_index"):
        if faces := found.get("face", {}).get(name):
            contents.add_ragged("polygon", faces.sizes, _indices(faces))
        if strips := found.get("tristrips", {}).get(name):
            vertices = np.insert(_indices(strips), np.cumsum(strips.sizes), -1)  # -1 ends a strip
            sizes = np.diff(np.flatnonzero(vertices == -1), prepend=-1) - 1
            contents.add_ragged("strip", sizes, vertices[vertices != -1])
    if {"vertex1", "vertex2"} <= (edge := found.get("edge", {})).keys():
        contents.add("line", np.column_stack([_indices(edge[f"vertex{k}"]) for k in (1, 2)]))
    for element, count in (("vertex", len(x)), ("face", contents.count)):
        for name, column in found.get(element, {}).items():
            if len(column.values) == len(column.sizes) == count and not _NO_FIELD.fullmatch(name):
                contents.add_field(name, column.values, on_cells=element == "face")
    return contents


def _indices(column: _Column) -> Ints:
    indices = column.values.astype(np.int64)
    if (indices != column.values).any():
        raise FormatError("a cell refers to a point by something other than a whole number")
    return indices
