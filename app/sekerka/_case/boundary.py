"""The `[boundary]` table: where u is held, and at which angle the interface meets the wall."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, model_validator

from sekerka._case.values import KeyFault, Number, Table, is_list, shown


def _sides(value: Any) -> tuple[str | int, ...]:
    sides = tuple(value) if is_list(value) else (value,)
    if not sides:
        raise ValueError("is empty: leave it out for the whole wall, or drop [boundary] for none")
    for side in sides:
        if isinstance(side, bool) or not isinstance(side, str | Integral):
            raise ValueError(f"must hold names of sides, or mesh tags, not {shown(side)}")
    return tuple(side if isinstance(side, str) else int(side) for side in sides)


def _angles(value: Any) -> float | dict[str, float]:
    if not isinstance(value, Mapping):
        return angle_in_degrees(value)
    angles = {}
    for side, angle in value.items():
        try:
            angles[str(side)] = angle_in_degrees(angle)
        except ValueError as error:
            raise KeyFault(str(side), str(error)) from None
    return angles


def angle_in_degrees(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be an angle in degrees, not {shown(value)}")
    if not 0 < value < 180:  # type: ignore[operator]
        why = ": at those angles one phase spreads without end" if value in (0, 180) else ""
        raise ValueError(f"must lie strictly between 0 and 180 degrees, not {shown(value)}{why}")
    return float(value)


class Boundary(Table):
    synonyms: ClassVar = {
        "u": "value",
        "sides": "on",
        "tags": "on",
        "angle": "contact_angle",
        "theta": "contact_angle",
        "wetting": "contact_angle",
    }

    value: Number | None = None
    on: Annotated[tuple[str | int, ...], BeforeValidator(_sides)] | None = None
    contact_angle: Annotated[float | dict[str, float], BeforeValidator(_angles)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.value is None and self.on is not None:
            raise KeyFault(
                "value",
                "is required, as boundary.on names where it is held"
                + (". For angles by side, write contact_angle = { ymin = 60 }")
                * (self.contact_angle is not None),
            )
        if self.value is None and self.contact_angle is None:
            raise KeyFault("value", "is required, or else boundary.contact_angle")
        if self.value is not None and self.on is None and self.contact_angle is not None:
            raise KeyFault(
                "contact_angle",
                "is for insulated sides, and boundary.value holds u on the whole wall: name the "
                "sides that it holds in boundary.on",
            )
        return self
