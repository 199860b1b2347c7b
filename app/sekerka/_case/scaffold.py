"""The `[[scaffold]]` entries of a case: any shape or file, or labels of the interface's image."""

from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Discriminator, Tag

from sekerka._case import entries
from sekerka._case.boundary import angle_in_degrees
from sekerka._case.phase_keys import PHASE_SYNONYMS, Labels
from sekerka._case.values import Flag, KeyFault, Number, Table, suggestion

_SYNONYMS = dict.fromkeys(("angle", "theta", "wetting"), "contact_angle") | {"invert": "outside"}
_SHAPES = (*entries.SHAPES, "box")


class ScaffoldKeys(Table):
    table: ClassVar[str] = "scaffold"

    contact_angle: Annotated[float, BeforeValidator(angle_in_degrees)] = 90.0
    outside: Flag = False


class OwnLabels(ScaffoldKeys):
    """Of the first interface's image."""

    synonyms: ClassVar = {**PHASE_SYNONYMS, **_SYNONYMS}

    phase: Labels | None = None
    threshold: Number | None = None

    def dimensions(self) -> list[tuple[str, int]]:
        return []


class Box(entries.Sized):
    shape: Literal["box"]


def _with_keys(base: type[entries.Entry]) -> type:
    own = {"synonyms": {**base.synonyms, **_SYNONYMS}, "__module__": __name__}
    return type(base.__name__, (ScaffoldKeys, base), own | {"__qualname__": f"_{base.__name__}"})


def _check_kind(entry: Any) -> Any:
    if isinstance(entry, OwnLabels):
        return entry
    if isinstance(entry, Mapping) and entry.get("shape") is None and entry.get("file") is None:
        chosen = [key for key in ("phase", "threshold") if entry.get(key) is not None]
        if len(chosen) > 1:
            raise ValueError("has both phase and threshold: give one of them")
        if chosen or any(str(key).lower() in PHASE_SYNONYMS for key in entry):
            return entry
        for key in map(str, entry):
            if (
                key not in OwnLabels.model_fields
                and "phase" in (hint := suggestion(key, ("phase", "shape", "file")))
                and hint.endswith("?")
            ):
                raise KeyFault(key, f"is an unknown key; {hint}")
        if set(entry) <= set(OwnLabels.model_fields):
            raise ValueError("needs a phase of the interface's image, a file or a shape")
    return entries.check_kind(entry, "scaffold", _SHAPES)


def _tag(entry: Any) -> str:
    keys = entry if isinstance(entry, Mapping) else vars(entry)
    return f"<{keys.get('shape') or ('labels' if keys.get('file') is None else 'file')}>"


# Pickle finds a class by its name, and the ranks send cases to each other.
_File = _with_keys(entries.File)
_Circle, _Sphere = _with_keys(entries.Circle), _with_keys(entries.Sphere)
_Ellipse, _Ellipsoid = _with_keys(entries.Ellipse), _with_keys(entries.Ellipsoid)
_Capsule, _RoundedDisc = _with_keys(entries.Capsule), _with_keys(entries.RoundedDisc)
_Polygon, _RandomParticles = _with_keys(entries.Polygon), _with_keys(entries.RandomParticles)
_Box = _with_keys(Box)
_KINDS = (
    *(_Circle, _Sphere, _Ellipse, _Ellipsoid, _Capsule, _RoundedDisc, _Polygon, _RandomParticles),
    *(_Box, _File, OwnLabels),
)

if TYPE_CHECKING:
    AnyScaffold = Any
else:
    _TAGGED = zip(_KINDS, (*_SHAPES, "file", "labels"), strict=True)
    AnyScaffold = Annotated[
        reduce(or_, (Annotated[kind, Tag(f"<{name}>")] for kind, name in _TAGGED)),
        Discriminator(_tag),
        BeforeValidator(_check_kind),
    ]


def labels_as_file(own: OwnLabels, image: entries.File) -> entries.File:
    """The entry that reads these labels from this image."""
    keys = image.model_dump(exclude={"phase", "threshold", "remesh"}) | own.model_dump()
    return _File(**keys)
