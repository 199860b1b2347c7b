"""The `[[interface]]` entries of a case: one table for each shape, and one for a file."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Tag, model_validator

from sekerka._case.phase_keys import PHASE_SYNONYMS, PhaseKeys, Source
from sekerka._case.values import (
    Extents,
    KeyFault,
    NonNegative,
    Number,
    Point,
    Positive,
    Table,
    list_of,
    one_of,
    shown,
    suggestion,
    whole,
    wrong_choice,
)
from sekerka._files import memory

CurveVertices = Annotated[int, whole(3)]
SurfaceVertices = Annotated[int, whole(12)]


def _remesh(value: Any) -> Any:
    if not (isinstance(value, bool) or (isinstance(value, str) and value == "auto")):
        raise ValueError(f'must be true, false or "auto", not {shown(value)}')
    return value


class Entry(Table):
    """What every entry takes. A point x goes to `scale` x + `translate`."""

    synonyms: ClassVar = {"position": "center", "points": "vertices", "path": "file"}
    fixed_dim: ClassVar[int | None] = None
    table: ClassVar[str] = "interface"

    scale: Positive = 1.0
    translate: Point | None = None
    remesh: Annotated[Literal["auto"] | bool, BeforeValidator(_remesh)] = "auto"

    def dimensions(self) -> list[tuple[str, int]]:
        """Each key that implies a dimension, with that dimension."""
        found = [("shape", self.fixed_dim)] if self.fixed_dim else []
        vectors = ((key, getattr(self, key, None)) for key in ("size", "center", "translate"))
        return found + [(key, len(vector)) for key, vector in vectors if vector]


class File(PhaseKeys, Entry):
    synonyms: ClassVar = {
        **PHASE_SYNONYMS,
        **dict.fromkeys(("path", "image", "data"), "file"),
        **dict.fromkeys(("center", "position", "origin"), "translate"),
    }

    vertices: ClassVar[None] = None  # no key: the particles in a table get the default

    file: Source


class Round(Entry):
    """A circle or sphere, with an optional perturbation."""

    shape: str
    radius: Positive
    center: Point | None = None
    vertices: CurveVertices | None = None
    mode: Annotated[int, whole(1, 1000)] | None = None
    amplitude: Number | None = None

    @model_validator(mode="after")
    def _check_perturbation(self) -> Self:
        if self.mode is None and self.amplitude is not None:
            raise KeyFault("mode", "is required with amplitude")
        if self.amplitude is None and self.mode is not None:
            raise KeyFault("amplitude", "is required with mode")
        if abs(self.amplitude or 0) >= 1:
            raise KeyFault("amplitude", "is relative to the radius, and must lie between -1 and 1")
        return self


class Circle(Round):
    fixed_dim: ClassVar = 2
    shape: Literal["circle"]


class Sphere(Round):
    fixed_dim: ClassVar = 3
    shape: Literal["sphere"]
    vertices: SurfaceVertices | None = None


class Sized(Entry):
    """A shape given by its full extents along the axes."""

    synonyms: ClassVar = {**Entry.synonyms, "radius": "size", "radii": "size", "axes": "size"}

    shape: str
    size: Extents
    center: Point | None = None
    vertices: CurveVertices | None = None

    @model_validator(mode="after")
    def _check_vertices(self) -> Self:
        if len(self.size) == 3 and self.vertices is not None and self.vertices < 12:
            raise KeyFault("vertices", f"must be at least 12, not {self.vertices}")
        return self


class Ellipse(Sized):
    fixed_dim: ClassVar = 2
    shape: Literal["ellipse"]


class Ellipsoid(Sized):
    fixed_dim: ClassVar = 3
    shape: Literal["ellipsoid"]


class Capsule(Sized):
    shape: Literal["capsule"]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if len(self.size) == 3 and not math.isclose(*sorted(self.size)[:2]):
            raise KeyFault("size", "of a capsule needs two equal smaller extents, as in [7, 1, 1]")
        return self


class RoundedDisc(Sized):
    fixed_dim: ClassVar = 3
    shape: Literal["rounded_disc"]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if len(self.size) == 3 and not math.isclose(*sorted(self.size)[1:]):
            raise KeyFault("size", "of a disc needs two equal larger extents, as in [6, 6, 1]")
        return self


class Polygon(Entry):
    synonyms: ClassVar = {"points": "corners", "center": "translate"}
    fixed_dim: ClassVar = 2

    shape: Literal["polygon"]
    corners: Annotated[
        tuple[Annotated[tuple[Number, ...], list_of("2 numbers", 2, 2)], ...],
        list_of("3 or more points [x, y]", 3),
    ]
    vertices: CurveVertices | None = None

    @property
    def distinct_corners(self) -> tuple[tuple[float, ...], ...]:
        """The corners, without a repeat of the first at the end."""
        return self.corners[:-1] if self.corners[0] == self.corners[-1] else self.corners

    @model_validator(mode="after")
    def _check_corners(self) -> Self:
        corners = self.distinct_corners
        if len(set(corners)) < 3:
            raise KeyFault("corners", "must hold 3 or more different points")
        for k, corner in enumerate(corners):
            if corner == corners[k - 1]:
                raise KeyFault("corners", f"holds {list(corner)} twice in a row")
        if self.vertices is not None and self.vertices < len(corners):
            raise KeyFault("vertices", f"must be at least the number of corners, {len(corners)}")
        return self


class RandomParticles(Entry):
    synonyms: ClassVar = {"number": "count", "n": "count", "sigma": "spread", "std": "spread"}

    shape: Literal["random_particles"]
    count: Annotated[int, whole(1)]
    fraction: Positive
    distribution: Annotated[str, one_of("lognormal", "normal", "uniform", "lsw")] = "lognormal"
    spread: NonNegative = 0.2
    seed: Annotated[int, whole(0)] = 0
    gap: Positive | None = None
    vertices: Annotated[int, whole(8)] | None = None

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        if self.fraction >= 1:
            raise KeyFault("fraction", f"must be below 1, not {self.fraction:g}")
        if self.distribution == "lsw" and self.spread != type(self).model_fields["spread"].default:
            raise KeyFault("spread", 'cannot go with distribution = "lsw", which has its own')
        widest = 1.0 if self.distribution == "lognormal" else 0.5
        if self.spread > widest:
            raise KeyFault(
                "spread",
                f"is the radii's standard deviation over their mean, and must be at most "
                f"{widest:g} for a {self.distribution} distribution, not {self.spread:g}",
            )
        return self


SHAPES = (
    *("circle", "sphere", "ellipse", "ellipsoid", "capsule"),
    *("rounded_disc", "polygon", "random_particles"),
)


def check_kind(entry: Any, table: str = "interface", shapes: tuple[str, ...] = SHAPES) -> Any:
    if isinstance(entry, Entry):
        return entry if entry.table == table else entry.model_dump(exclude_none=True)
    entry = {"file": entry} if memory.is_in_memory(entry) else entry
    if not isinstance(entry, Mapping):
        raise ValueError(f"must be a table, not {shown(entry)}")
    shape, file = entry.get("shape"), entry.get("file")
    if shape is not None and file is not None:
        raise ValueError(f"has both shape and file: give each its own [[{table}]]")
    if shape is None and file is None:
        for key in map(str, entry):
            if (hint := suggestion(key, ("shape", "file"))).endswith("?") and key != "scale":
                raise KeyFault(key, f"is an unknown key; {hint}")
        raise ValueError(f"needs a file or a shape ({', '.join(shapes)})")
    if file is None and not (isinstance(shape, str) and shape in shapes):
        raise KeyFault("shape", wrong_choice(shape, shapes))
    return entry


def _tag(entry: Any) -> str:
    shape = entry.get("shape") if isinstance(entry, Mapping) else getattr(entry, "shape", None)
    return f"<{shape or 'file'}>"


AnyEntry = Annotated[
    Annotated[File, Tag("<file>")]
    | Annotated[Circle, Tag("<circle>")]
    | Annotated[Sphere, Tag("<sphere>")]
    | Annotated[Ellipse, Tag("<ellipse>")]
    | Annotated[Ellipsoid, Tag("<ellipsoid>")]
    | Annotated[Capsule, Tag("<capsule>")]
    | Annotated[RoundedDisc, Tag("<rounded_disc>")]
    | Annotated[Polygon, Tag("<polygon>")]
    | Annotated[RandomParticles, Tag("<random_particles>")],
    Discriminator(_tag),
    BeforeValidator(lambda entry: check_kind(entry)),
]
