"""Physics that a case may ask for and Sekerka lacks, which is more than a slip in spelling.

Only a case that is refused anyway is searched, so no pattern here can turn a good one away.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sekerka._case.values import is_list


class Lack(NamedTuple):
    """`keys` and `texts` match a key or a value in lower case, with only its letters and digits."""

    what: str
    instead: str
    keys: str
    texts: str


PERIODIC = Lack(
    "a periodic box in another form",
    'set domain.periodic to true, or to some axes such as ["x"]',
    keys=r"periodic|^(pbcs?|periods?|cyclic|wrap(around)?)$",
    texts=r"periodic|^(pbcs?|cyclic|wrap(around)?)$",
)
THIRD_PHASE = Lack(
    "a third phase that moves",
    "all that the [[interface]] entries enclose is one phase. One that stays is a [[scaffold]]",
    keys=r"third|(three|multi|[3-9])phase|ternary|triple(junction|point|line)|junctions|"
    r"^(n|num|numberof)?(phases|materials)$|^(n|num)phase$|^phase(count|number|id|index)$|"
    r"phase([3-9]|c$)|^(conductivity|surfacetension|latentheat|material)\d*[3-9]$",
    texts=r"(third|three|multi|[3-9])phase|ternary",
)
HEAT_CAPACITY = Lack(
    "heat capacity in another form",
    "both phases have material.heat_capacity, and u starts at initial.value",
    keys=r"^(?!heatcapacity$).*capacit|specificheat|^(rho)?c[pv](in|out|inside|outside|solid|liquid)?$|"
    r"^rhoc$|stefan|thermal(inertia|mass)|^(transient|unsteady|parabolic|heatequation)|"
    r"^quasi(static|steady)|^initial(temperature|concentration|potential|u)$",
    texts=r"stefan|^(transient|unsteady|parabolic|heat(equation)?)$",
)
_LACKS = (PERIODIC, THIRD_PHASE, HEAT_CAPACITY)

# Their values are the user's own names, or PETSc's.
_FREE_TEXT = ("file", "mesh", "field", "group", "petsc")
_CONSTANTS = ("surface_tension", "conductivity", "latent_heat", "kinetic")
_DEEPEST = 4


def unsupported(tables: Mapping[str, Any]) -> str | None:
    """A sentence that starts with the first key that asks for what we lack."""
    for key, lack in (*_by_words(tables, ()), *_by_structure(tables)):
        return f"{key} asks for {lack.what}, which is not supported: {lack.instead}"
    return None


def _by_words(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, Lack]]:
    if len(path) > _DEEPEST:
        return
    if isinstance(value, str):
        yield from ((".".join(path), x) for x in _LACKS if re.search(x.texts, _bare(value)))
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            yield from _by_words(item, (*path, str(index)))
    elif isinstance(value, Mapping):
        for key, item in value.items():
            below = (*path, str(key))
            # Beside a file, `phases` is a slip for the labels to enclose; `on` may be a mesh's tag.
            if (
                key in _FREE_TEXT
                or item is None
                or (key == "phases" and ("file" in value or "scaffold" in path))
            ):
                continue
            if below == ("domain", "periodic"):
                continue
            yield from ((".".join(below), x) for x in _LACKS if re.search(x.keys, _bare(key)))
            if key != "on" or "value" not in value:
                yield from _by_words(item, below)


def _by_structure(tables: Mapping[str, Any]) -> Iterator[tuple[str, Lack]]:
    """Three of what each phase has one of, or entries of different stuff."""
    for key in ("material", "phase"):
        if sum(isinstance(part, Mapping) for part in _items(tables.get(key))) > 2:
            yield key, THIRD_PHASE
    if isinstance(material := tables.get("material"), Mapping):
        for key in _CONSTANTS:
            if len(_items(material.get(key))) > 2:
                yield f"material.{key}", THIRD_PHASE
    given = tables.get("interface")
    listed = [given] if isinstance(given, Mapping) else _items(given)
    entries = {k: entry for k, entry in enumerate(listed) if isinstance(entry, Mapping)}
    for key in ("phase", "material", "anisotropy", *_CONSTANTS):
        # In a file, `phase` picks the labels that are enclosed.
        own = {k: e.get(key) for k, e in entries.items() if key != "phase" or "file" not in e}
        if len(set(map(repr, own.values()))) > 1:
            last = max(k for k, value in own.items() if value is not None)
            yield f"interface.{last}.{key}", THIRD_PHASE
    for k, entry in entries.items():
        if "shape" in entry and isinstance(entry.get("phase"), int) and entry["phase"] > 1:
            yield f"interface.{k}.phase", THIRD_PHASE


def _items(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return list(value.values())
    return list(value) if is_list(value) else []


def _bare(word: Any) -> str:
    return re.sub(r"[^a-z0-9]", "", str(word).lower())
