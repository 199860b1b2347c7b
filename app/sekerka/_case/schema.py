"""The case: what the user asks for, validated once and then immutable."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from sekerka._case.anisotropy import AnisotropyTable
from sekerka._case.boundary import Boundary
from sekerka._case.entries import AnyEntry
from sekerka._case.scaffold import AnyScaffold
from sekerka._case.source import anchor_paths, overridden, read_tables
from sekerka._case.tables import (
    PHASE_CONDUCTIVITIES,
    DomainTable,
    Initial,
    Material,
    Output,
    Scheme,
    Solver,
    Time,
)
from sekerka._case.unsupported import unsupported
from sekerka._case.values import KeyFault, Table, first_fault, is_list, shown, suggestion
from sekerka._errors import InputError
from sekerka._files import memory

_TABLES: dict[str, type[Table]] = {
    "domain": DomainTable,
    "time": Time,
    "anisotropy": AnisotropyTable,
    "material": Material,
    "initial": Initial,
    "boundary": Boundary,
    "scheme": Scheme,
    "solver": Solver,
    "output": Output,
}


def _entries(value: Any, table: str = "interface") -> tuple[Any, ...]:
    if isinstance(value, Mapping | Table) or memory.is_in_memory(value):
        return (value,)
    if not is_list(value) or (len(value) == 0 and table == "interface"):
        raise ValueError(f"must be one or more [[{table}]] tables, not {shown(value)}")
    return tuple(value)


class Case(Table):
    """A simulation as the user describes it, with the tables of a case file as attributes.

    Make one with `Case.from_file`, `Case.from_dict` or `Case(**tables)`. Each raises `InputError`,
    which names the key at fault. Meshes and outlines are not read until the case is run.
    """

    synonyms: ClassVar = {
        "mesh": "domain",
        "shape": "interface",
        **dict.fromkeys(("substrate", "support", "obstacle", "solid", "ceramic"), "scaffold"),
        **dict.fromkeys(("ic", "initial_condition", "initial_conditions"), "initial"),
        **dict.fromkeys(("bc", "wall", "walls"), "boundary"),
    }

    domain: DomainTable = Field(default_factory=DomainTable)
    interface: Annotated[tuple[AnyEntry, ...], BeforeValidator(lambda value: _entries(value))]
    scaffold: Annotated[
        tuple[AnyScaffold, ...] | None,
        BeforeValidator(lambda value: _entries(value, "scaffold") or None),
    ] = None
    anisotropy: AnisotropyTable | None = None
    material: Material = Field(default_factory=Material)
    initial: Initial | None = None
    boundary: Boundary | None = None
    time: Time
    scheme: Scheme = Field(default_factory=Scheme)
    solver: Solver = Field(default_factory=Solver)
    output: Output = Field(default_factory=Output)

    def __init__(self, /, **tables: Any) -> None:
        if tables.get("time") is None:
            tables["time"] = {}  # so that the message asks for time.end
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise InputError(unsupported(tables) or first_fault(error, _TABLES)) from None

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], overrides: Iterable[str] = ()) -> Self:
        """Read a TOML case file. `overrides` are strings like "time.end=0.5", as for `--set`."""
        path = Path(path)
        tables = overridden(read_tables(path), overrides)
        anchor_paths(tables, path.absolute().parent)
        try:
            return cls(**tables)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def from_dict(cls, tables: Mapping[str, Any], overrides: Iterable[str] = ()) -> Self:
        """The case with these tables. File names are relative to the working directory."""
        if not isinstance(tables, Mapping):
            raise InputError(f"a case must be a dict of tables, not {shown(tables)}")
        return cls(**{str(name): table for name, table in overridden(tables, overrides).items()})

    def to_dict(self) -> dict[str, Any]:
        """Plain tables, fit for JSON and for `from_dict`. Keys without a value are left out."""
        return self.model_dump(mode="json", exclude_none=True)

    @classmethod
    def _unknown(cls, key: str) -> str:
        meant = cls.synonyms.get(key.lower(), key)
        return f"is an unknown table; {suggestion(meant, cls.model_fields)}"

    @model_validator(mode="after")
    def _check_dimensions(self) -> Self:
        found = dimensions(self)
        for key, dim in found:
            if dim != found[0][1]:
                raise KeyFault(key, f"is for {dim}d, but {found[0][0]} is for {found[0][1]}d")
        return self

    @model_validator(mode="after")
    def _check_conductivities(self) -> Self:
        if len(set(self.material.conductivities)) == 1:
            return self
        reason = "cannot go with unequal conductivities: they need the cells split at the interface"
        if self.scheme.enrich is False:
            raise KeyFault("scheme.enrich", f"= false {reason}")
        if self.scheme.coupling == "lumped":
            raise KeyFault("scheme.coupling", f'= "lumped" {reason}, and so "exact" coupling')
        return self

    @model_validator(mode="after")
    def _check_bulk(self) -> Self:
        if self.material.has_bulk:
            return self
        needs = {
            "material.heat_capacity": self.material.heat_capacity,
            "boundary.value": self.boundary and self.boundary.value is not None,
        }
        for key in filter(needs.get, needs):
            raise KeyFault(key, "acts through the bulk, and there is none with a conductivity of 0")
        return self

    @model_validator(mode="after")
    def _check_scaffold(self) -> Self:
        if not self.scaffold:
            return self
        boundary, scheme = self.boundary, self.scheme
        angles = boundary.contact_angle if boundary else None
        refused = {
            "anisotropy": self.anisotropy is not None,
            "material.heat_capacity": self.material.heat_capacity > 0,
            "boundary.value": boundary is not None and boundary.value is not None,
            "scheme.order = 2": scheme.order == 2,
            'scheme.variant = "paper"': scheme.variant == "paper",
            'scheme.coupling = "lumped"': scheme.coupling == "lumped",
            "scheme.conserve_volume = false": not scheme.conserve_volume,
        }
        for key in filter(refused.get, refused):
            raise KeyFault("scaffold", f"cannot go with {key}")
        if set(angles.values() if isinstance(angles, dict) else [angles]) - {None, 90}:
            raise KeyFault(
                "scaffold",
                "cannot go with a boundary.contact_angle other than 90: cover such a side with a "
                'scaffold of the shape "box" instead',
            )
        return self

    @model_validator(mode="after")
    def _check_heat(self) -> Self:
        material, key = self.material, "material.heat_capacity"
        if not material.heat_capacity:
            if self.initial is not None:
                raise KeyFault("initial", f"needs {key}: without one, u has no initial value")
            return self
        if self.initial is None:
            raise KeyFault("initial.value", f"is required with {key}: it is u at t = 0")
        if not all(material.conductivities):
            raise KeyFault(
                key,
                f"cannot go with material.{PHASE_CONDUCTIVITIES[material.conductivities.index(0)]} "
                "= 0: u would jump wherever the interface turns back into that phase. Give it a "
                "small conductivity instead",
            )
        inside, outside = (
            material.heat_capacity * u / material.latent_heat for u in self.initial.values
        )
        if max(inside, -outside) >= 1 and not material.kinetic:
            name = (
                "value_inside"
                if -outside < 1 and self.initial.value_inside is not None
                else "value"
            )
            raise KeyFault(
                f"initial.{name}",
                f"is {max(inside, -outside):.3g} times latent_heat / heat_capacity from the "
                "melting point. From 1 on, latent heat cannot stop the interface, and its speed "
                "has no bound: give material.kinetic, or a smaller value",
            )
        return self


def is_enriched(case: Case) -> bool:
    scheme = (case if case.initial is None else enriched_for_growth(case)).scheme
    return scheme.enriched or len(set(case.material.conductivities)) > 1


def enriched_for_growth(case: Case) -> Case:
    """A growing tip would take the mesh's own anisotropy for the crystal's. Without enrichment that
    is of first order in h_f, and can outweigh a metal's."""
    if case.scheme.enrich is not None or case.scheme.coupling != "exact":
        return case
    return case.model_copy(update={"scheme": case.scheme.model_copy(update={"enrich": True})})


def is_fast(case: Case) -> bool:
    """Whether its scheme is the variant "fast": by default, unless its steps are fixed and it
    has neither a heat capacity nor a scaffold."""
    if case.scheme.variant is not None:
        return case.scheme.variant == "fast"
    is_adaptive = case.time.step is None or case.time.tolerance is not None
    return is_adaptive or case.initial is not None or bool(case.scaffold)


def follows(case: Case) -> bool:
    """Whether h_f grows with the structure: by default, if it is fast and leaves h_f to us."""
    if case.domain.follow is not None:
        return case.domain.follow
    return is_fast(case) and case.domain.fine is None


def on_record(case: Case) -> dict[str, Any]:
    """The tables for a run's folder, which needs no copy of an array or a mesh from Python."""
    tables = case.to_dict()
    for entry in (e for e in tables["interface"] + tables.get("scaffold", []) if "file" in e):
        entry["file"] = memory.without_content(entry["file"])
    return tables


def dimensions(case: Case) -> list[tuple[str, int]]:
    """Each key that implies a dimension, with that dimension. Files are not opened."""
    found = [("domain.box", len(case.domain.box[0]))] if case.domain.box else []
    if case.domain.periodic not in (None, True, False) and "z" in case.domain.periodic:  # type: ignore[operator]
        found.append(("domain.periodic", 3))
    if case.domain.center:
        found.append(("domain.center", len(case.domain.center)))
    for index, entry in (*enumerate(case.interface), *enumerate(case.scaffold or ())):
        found += [(f"{entry.table}.{index}.{key}", dim) for key, dim in entry.dimensions()]
    if case.anisotropy:
        found += [(f"anisotropy.{key}", dim) for key, dim in case.anisotropy.dimensions()]
    return found
