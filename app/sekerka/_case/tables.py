"""The tables of a case that describe the domain, the material and the method."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sekerka._case.values import (
    LARGEST_NUMBER,
    FileName,
    Flag,
    KeyFault,
    NonNegative,
    Number,
    Point,
    Positive,
    Table,
    is_list,
    list_of,
    one_of,
    shown,
    whole,
)

AXES = "xyz"
PHASE_CONDUCTIVITIES = ("conductivity_inside", "conductivity_outside")


def _axes(value: Any) -> bool | tuple[str, ...]:
    if isinstance(value, bool):
        return value
    names = tuple(value) if is_list(value) else (value,)
    if not all(isinstance(name, str) and name.lower() in tuple(AXES) for name in names):
        raise ValueError(f'must be true, false or some axes, as ["x", "y"], not {shown(value)}')
    return tuple(sorted({name.lower() for name in names})) or False


class DomainTable(Table):
    synonyms: ClassVar = {
        "n_f": "fine",
        "nf": "fine",
        "n_c": "coarse",
        "file": "mesh",
    } | dict.fromkeys(("pbc", "period", "periodicity", "cyclic", "wrap"), "periodic")

    box: Annotated[tuple[Point, ...], list_of("two corners, as [[0, 0], [1, 1]]", 2, 2)] | None = (
        None
    )
    mesh: FileName | None = None
    radius: Positive | None = None
    center: Point | None = None
    coarse: Annotated[int, whole(1)] | None = None
    fine: Annotated[int, whole(1)] | None = None
    follow: Flag | None = None
    periodic: Annotated[bool | tuple[str, ...], BeforeValidator(_axes)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds = [key for key in ("box", "mesh", "radius") if getattr(self, key) is not None]
        if len(kinds) > 1:
            raise KeyFault(kinds[0], f"and domain.{kinds[1]} exclude each other: give one")
        if self.periodic and kinds not in ([], ["box"]):
            raise KeyFault("periodic", f"needs a box, and cannot go with domain.{kinds[0]}")
        if self.center is not None and self.radius is None:
            raise KeyFault("center", "is the centre of a disc or ball, and needs domain.radius")
        if self.box is not None:
            lower, upper = self.box
            if len(lower) != len(upper):
                raise KeyFault("box", "has one corner in 2d and one in 3d")
            for axis, low, high in zip("xyz", lower, upper, strict=False):
                if low >= high:
                    raise KeyFault(
                        "box",
                        f"must be [lower corner, upper corner], but {axis} runs from {low:g} to "
                        f"{high:g}",
                    )
        if self.fine is not None and self.coarse is not None and self.fine < self.coarse:
            raise KeyFault("fine", f"= {self.fine} must be at least domain.coarse = {self.coarse}")
        return self


class Material(Table):
    synonyms: ClassVar = {
        "alpha": "surface_tension",
        "sigma": "surface_tension",
        "gamma": "surface_tension",
        "d": "conductivity",
        "diffusivity": "conductivity",
        "diffusivity_inside": "conductivity_inside",
        "diffusivity_outside": "conductivity_outside",
        **dict.fromkeys(
            ("b", "mullins", "surface_diffusivity", "surface_mobility"), "surface_diffusion"
        ),
        "lambda": "latent_heat",
        "beta": "kinetic",
        "kinetic_coefficient": "kinetic",
        "theta": "heat_capacity",
    }

    surface_tension: Positive = 1.0
    conductivity: NonNegative = 1.0
    conductivity_inside: NonNegative | None = None
    conductivity_outside: NonNegative | None = None
    surface_diffusion: NonNegative = 0.0
    latent_heat: Positive = 1.0
    kinetic: NonNegative = 0.0
    heat_capacity: NonNegative = 0.0

    @property
    def conductivities(self) -> tuple[float, float]:
        """Those of the enclosed phase and of the other."""
        given = self.conductivity_inside, self.conductivity_outside
        inside, outside = (self.conductivity if value is None else value for value in given)
        return inside, outside

    @property
    def has_bulk(self) -> bool:
        return any(self.conductivities)

    @property
    def power(self) -> int:
        """Times go like lengths to this power. With both transports, the largest lengths do."""
        return 3 if self.has_bulk else 4

    @classmethod
    def _unknown(cls, key: str) -> str:
        # The nearest spelling to conductivity_in is conductivity, which would set both phases.
        if key.lower().startswith("conductivity_"):
            return "is an unknown key; the phases have conductivity_inside and conductivity_outside"
        return super()._unknown(key)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.has_bulk or self.surface_diffusion):
            if not {*PHASE_CONDUCTIVITIES} <= self.model_fields_set:
                raise KeyFault(
                    "conductivity", "is 0, so nothing could move without material.surface_diffusion"
                )
            raise KeyFault(
                "conductivity_inside",
                "and material.conductivity_outside are both 0, so nothing could move",
            )
        for key, other in (PHASE_CONDUCTIVITIES, PHASE_CONDUCTIVITIES[::-1]):
            if getattr(self, key) and not {other, "conductivity"} & self.model_fields_set:
                raise KeyFault(
                    other, f"is required with material.{key}: 0 if that phase does not conduct"
                )
        for key in "heat_capacity", "surface_diffusion":
            if 0 < getattr(self, key) < 1 / LARGEST_NUMBER:
                raise KeyFault(key, f"must be 0, or at least {1 / LARGEST_NUMBER:g}")
        if 0 < (largest := max(self.conductivities)) < 1 / LARGEST_NUMBER:
            key = PHASE_CONDUCTIVITIES[self.conductivities.index(largest)]
            key = "conductivity" if getattr(self, key) is None else key
            raise KeyFault(key, f"must be at least {1 / LARGEST_NUMBER:g}, not {largest}")
        return self


class Initial(Table):
    synonyms: ClassVar = {
        **dict.fromkeys(("u", "temperature", "value_outside"), "value"),
        **dict.fromkeys(("inside", "u_inside"), "value_inside"),
    }

    value: Number
    value_inside: Number | None = None

    @property
    def values(self) -> tuple[float, float]:
        """u at t = 0 in the enclosed phase, and in the other."""
        return self.value if self.value_inside is None else self.value_inside, self.value


class Time(Table):
    synonyms: ClassVar = {"dt": "step", "tau": "step", "t": "end", "final": "end", "stop": "end"}

    end: Positive
    step: Positive | None = None
    tolerance: Positive | None = None
    measure: Annotated[Literal["worst", "typical"], one_of("worst", "typical")] | None = None
    min_step: Positive | None = None
    max_step: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        least, most = self.min_step or 0.0, self.max_step or math.inf
        if least > most:
            raise KeyFault("min_step", f"= {least:g} must be at most time.max_step = {most:g}")
        if self.step is not None and self.tolerance is None:
            for key in ("min_step", "max_step", "measure"):
                if getattr(self, key) is not None:
                    raise KeyFault(key, "bounds adaptive steps: set time.tolerance, or drop it")
        if self.step is not None and not least <= self.step <= most:
            raise KeyFault("step", f"= {self.step:g} must lie between min_step and max_step")
        return self


class Scheme(Table):
    variant: Annotated[Literal["fast", "paper"], one_of("fast", "paper")] | None = None
    conserve_volume: Flag = True
    coupling: Annotated[Literal["exact", "lumped"], one_of("exact", "lumped")] = "exact"
    order: Annotated[int, whole(1, 2)] = 1
    enrich: Flag | None = None
    remesh: Flag = True
    topology: Flag = True

    @property
    def enriched(self) -> bool:
        return self.order == 2 if self.enrich is None else self.enrich

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.order == 2 and self.coupling == "lumped":
            raise KeyFault(
                "order",
                '= 2 needs scheme.coupling = "exact": lumped coupling has an error of first order',
            )
        if self.order == 2 and not self.conserve_volume:
            raise KeyFault(
                "order",
                "= 2 needs scheme.conserve_volume = true: it steps the exact volumes that the "
                "vertices sweep, which the linear scheme has to first order only",
            )
        if self.order == 2 and not self.enriched:
            raise KeyFault(
                "order",
                "= 2 cannot have scheme.enrich = false: without enrichment the bulk mesh misses "
                "the kink of u at the interface, and the error stays of first order",
            )
        if self.enriched and self.coupling == "lumped":
            raise KeyFault(
                "enrich",
                'needs scheme.coupling = "exact": lumped coupling sees u at the vertices only, '
                "and its error outweighs what enrichment gains",
            )
        return self


def _petsc_options(options: Any) -> dict[str, Any]:
    if not isinstance(options, Mapping):
        raise ValueError(f"must be a table of PETSc options, not {shown(options)}")
    for name, value in options.items():
        if not isinstance(name, str) or len(name.lstrip("-").split()) != 1 or "\0" in name:
            raise ValueError(f'has "{name}", which is not the name of an option')
        if not isinstance(value, str | int | float):
            raise KeyFault(name, f"must be text, a number, true or false, not {shown(value)}")
        if isinstance(value, float) and not math.isfinite(value):
            raise KeyFault(name, f"must be a finite number, not {value}")
    return {name.strip().lstrip("-"): value for name, value in options.items()}


class Solver(Table):
    preset: Annotated[
        Literal["auto", "schur", "direct", "paper"], one_of("auto", "schur", "direct", "paper")
    ] = "auto"
    tolerance: Positive = 1e-10
    max_iterations: Annotated[int, whole(1)] = 200
    petsc: Annotated[dict[str, Any], BeforeValidator(_petsc_options)] = Field(default_factory=dict)


class Output(Table):
    synonyms: ClassVar = {"interval": "every", "frequency": "every", "at": "times"}

    every: Positive | None = None
    times: (
        Annotated[
            tuple[NonNegative, ...],
            list_of("times, as [0.1, 1, 10]"),
            AfterValidator(lambda times: tuple(sorted(set(times)))),
        ]
        | None
    ) = None
    bulk: Flag = True
    checkpoint_seconds: NonNegative | None = None

    def longest_gap(self, end: float) -> float:
        """Between the times on which steps must land, in a run up to `end`."""
        stops = [0, *(time for time in self.times or () if time < end), end]
        return min(self.every or end, max(b - a for a, b in pairwise(stops)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.every and self.times:
            raise KeyFault("times", "and output.every both say when to take snapshots: give one")
        return self
