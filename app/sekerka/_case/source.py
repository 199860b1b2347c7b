"""From the text of a case file, and from `--set` strings, to plain tables."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from sekerka._errors import InputError, spelled

LISTS = ("interface", "scaffold")  # the tables that may be repeated
LARGEST_CASE_BYTES = 16 * 2**20

# A quote after a backslash is a part of the name if another quote follows, before any comment.
_QUOTED_PATH = re.compile(r'(\b(?:file|mesh)[ \t]*=[ \t]*")((?:\\"(?=[^#\n]*")|\\\\|[^"\n])*)"')
_SEPARATOR = re.compile(r'\\\\|\\(?!"|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')


def read_tables(path: Path) -> dict[str, Any]:
    try:
        return _parsed(path)
    except InputError:
        from sekerka._files.images.opening import IMAGE_SUFFIXES
        from sekerka._files.meshes.read import MESH_SUFFIXES

        is_shape = path.suffix.lower() in (*MESH_SUFFIXES, *IMAGE_SUFFIXES, ".csv", ".tsv")
        if not (is_shape and os.path.isfile(path)):  # noqa: PTH113
            raise
        raise InputError(
            f"{path} is not a case file. To start from it, write a TOML file with these lines:\n"
            f'  [[interface]]\n  file = "{path.name}"\n  [time]\n  end = 1'
        ) from None


def _parsed(path: Path) -> dict[str, Any]:
    from sekerka._files.text import read_text

    if os.path.isfile(path) and path.stat().st_size > LARGEST_CASE_BYTES:  # noqa: PTH113
        raise InputError(
            f"{path} is too large for a case file (the limit is {LARGEST_CASE_BYTES >> 20} MB); "
            'a mesh or an outline is named in a case, by file = "..."'
        )
    # TOML would read the Windows path "data\new.csv" as holding a line break.
    text = _QUOTED_PATH.sub(lambda m: f'{m[1]}{_SEPARATOR.sub("/", m[2])}"', read_text(path))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: its brackets nest too deeply") from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def plain(value: Any) -> Any:
    """A copy in which tables are dicts and sequences are lists."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else value


def overridden(tables: Mapping[str, Any], overrides: Iterable[str]) -> dict[str, Any]:
    """A copy of `tables` with each "table.key=value" applied in turn."""
    tables = plain(tables)
    output = tables.get("output")
    replaceable = {"every", "times"} & {*output} if isinstance(output, dict) else set()
    tables |= {name: [tables[name]] for name in LISTS if isinstance(tables.get(name), dict)}
    for override in [overrides] if isinstance(overrides, str) else overrides:
        told = spelled(f"--set {override}", f"the override {override!r}")
        name, equals, text = str(override).partition("=")
        path = [part.strip() for part in name.split(".")]
        if not equals or len(path) < 2 or not all(path) or not text.strip():
            raise InputError(f"{told}: expected table.key=value, as in time.end=0.5")
        if path[:2] in (["output", "every"], ["output", "times"]):  # one takes the other's place
            for key in replaceable - {path[1]}:
                del tables["output"][key]
            replaceable = set()
        try:
            _assign(tables, path, _value(text.strip(), is_path=path[-1] in ("file", "mesh")))
        except ValueError as error:
            raise InputError(f"{told}: {error}") from None
    return tables


def _value(text: str, is_path: bool = False) -> Any:
    """A TOML value. A shell strips quotes, so bare words are text, also within a list."""
    if is_path and text[0] not in "\"'":
        return text
    quoted = re.sub(
        r"(?<=[\[,=])\s*(?!true\b|false\b)([A-Za-z_][\w-]*)\s*(?=[,\]}])", r'"\1"', text
    )
    for candidate in (text, quoted):
        try:
            parsed = tomllib.loads(f"value = {candidate}")
        except (ValueError, RecursionError):
            continue
        if len(parsed) == 1:
            return parsed["value"]
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)  # such as .5, which TOML lacks
    if text[0] in "[{\"'":
        raise ValueError("the value is not valid TOML")
    return text


def _assign(tables: Any, path: list[str], value: Any) -> None:
    if path[0] in LISTS:
        entries = tables.setdefault(path[0], [{}])
        if isinstance(entries, list) and not path[1].isdecimal():
            if len(entries) != 1:
                raise ValueError(f"say which entry, as in {path[0]}.0.{path[1]}")
            path = [path[0], "0", *path[1:]]
    holder = tables
    for depth, part in enumerate(path):
        key: str | int = part
        above = ".".join(path[:depth])
        if isinstance(holder, list):
            if not part.isdecimal() or int(part) >= len(holder):
                raise ValueError(f"{above} has the entries 0 to {len(holder) - 1}, not {part}")
            key = int(part)
        elif not isinstance(holder, dict):
            raise ValueError(f"{above} is not a table")
        elif holder.get(key) is None:
            holder[key] = {}
        if depth == len(path) - 1:
            holder[key] = value
        holder = holder[key]


def anchor_paths(tables: dict[str, Any], folder: Path) -> None:
    """Make the file names in `tables` relative to `folder`, in place."""
    lists = (tables[name] for name in LISTS if isinstance(tables.get(name), list))
    places = [(entry, "file") for entries in lists for entry in entries]
    for table, key in [*places, (tables.get("domain"), "mesh")]:
        if isinstance(table, dict) and isinstance(name := table.get(key), str) and name.strip():
            table[key] = str(folder / os.path.expanduser(name.replace("\\", "/")))  # noqa: PTH111
